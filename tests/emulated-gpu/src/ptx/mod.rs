//! From the text of a PTX module to the form that `machine` runs.
//!
//! `tokens` splits the text and `parse` reads its declarations. `decode` turns each statement into instructions, with
//! the arithmetic from `integer`, `float` and `convert`. `layout` then orders the code so that lanes reconverge.

mod convert;
mod decode;
mod float;
mod integer;
mod layout;
mod opcode;
mod parse;
mod rounding;
mod symbols;
mod tokens;

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

pub use opcode::Type;
pub use parse::parse;

use crate::lanes::{Lanewise, Operands, Register};
use crate::memory::Allocation;

/// The state spaces are windows in one range of addresses, so `cvta` changes nothing. Global memory lies above them.
pub mod window {
    pub const PARAMETERS: u64 = 0x1000_0000;
    pub const LOCAL: u64 = 0x2000_0000;
    pub const SHARED: u64 = 0x4000_0000;
    pub const END: u64 = 0x8000_0000;
    /// The distance between shared arrays. The first is the one sized at launch.
    pub const SHARED_STRIDE: u64 = 1 << 18;
}

/// Always holds zero.
pub const ZERO: Register = 0;
/// Holds the address of the function's local memory.
pub const FRAME_ADDRESS: Register = 1;

#[derive(Default)]
pub struct Program {
    pub functions: Vec<Function>,
    pub variables: HashMap<String, Arc<Allocation>>,
    /// The size of each shared array but the dynamic one, by address.
    pub shared_arrays: HashMap<u64, u64>,
}

#[derive(Default)]
pub struct Function {
    pub name: String,
    pub is_kernel: bool,
    /// In the launch's parameters for a kernel, and in local memory for a device function.
    pub parameters: Vec<Span>,
    pub results: Vec<Span>,
    pub max_threads: Option<u64>,
    pub local_bytes: usize,
    pub register_count: usize,
    pub constants: Vec<(Register, u64)>,
    pub specials: Vec<(Register, Special)>,
    /// The addresses of the shared arrays that it names.
    pub shared_arrays: BTreeSet<u64>,
    pub code: Vec<Instruction>,
}

#[derive(Clone, Copy)]
pub struct Span {
    pub offset: usize,
    pub bytes: usize,
}

/// A read-only register; the number is an axis.
#[derive(Clone, Copy, PartialEq)]
pub enum Special {
    ThreadIndex(usize),
    BlockSize(usize),
    BlockIndex(usize),
    GridSize(usize),
    Lane,
}

pub struct Instruction {
    pub guard: Option<Guard>,
    pub cost: Cost,
    pub line: u32,
    pub operation: Operation,
}

#[derive(Clone, Copy)]
pub struct Guard {
    pub predicate: Register,
    pub negated: bool,
}

/// How an instruction is counted. One statement may decode to several, of which all but one are free.
#[derive(Clone, Copy)]
pub enum Cost {
    Free,
    Ordinary,
    Double,
}

pub enum Operation {
    Compute(Lanewise, Operands),
    Memory(Box<Access>),
    Exchange(Box<Exchange>),
    ActiveMask(Register),
    Branch(usize),
    Switch {
        index: Register,
        targets: Vec<usize>,
    },
    Call(Box<Call>),
    Return,
    Exit,
    Trap,
    Barrier,
    /// A fence or a warp barrier: lanes in lock step over coherent memory have nothing to wait for.
    Nothing,
}

pub struct Call {
    pub function: usize,
    pub arguments: Vec<Span>,
    pub results: Vec<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Space {
    Generic,
    Global,
    Constant,
    Shared,
    Local,
    Parameter,
}

pub struct Access {
    pub direction: Direction,
    pub space: Space,
    pub element: Type,
    pub base: Register,
    pub offset: u64,
    /// One for each element of a vector.
    pub values: Vec<Register>,
}

pub enum Direction {
    Load,
    Store,
    /// Loads into the result of the operands, runs the operation on them, and stores its result.
    Atomic(Lanewise, Operands),
}

/// An instruction in which lanes read one another's registers.
pub struct Exchange {
    pub kind: ExchangeKind,
    pub result: Register,
    pub value: Register,
    pub members: Register,
}

pub enum ExchangeKind {
    Shuffle { mode: Shuffle, selector: Register, segment: Register, in_range: Register },
    Vote(Vote),
}

#[derive(Clone, Copy)]
pub enum Shuffle {
    Index,
    Butterfly,
    Down,
    Up,
}

#[derive(Clone, Copy)]
pub enum Vote {
    All,
    Any,
    Uniform,
    Ballot,
}

impl Program {
    /// The addresses and sizes of the static shared arrays of a kernel and of all that it calls.
    pub fn shared_arrays_of(&self, kernel: usize) -> Vec<(u64, u64)> {
        let mut seen = BTreeSet::from([kernel]);
        let mut pending = vec![kernel];
        while let Some(function) = pending.pop() {
            pending.extend(self.functions[function].callees().filter(|&callee| seen.insert(callee)));
        }
        let addresses: BTreeSet<_> =
            seen.iter().flat_map(|&function| &self.functions[function].shared_arrays).collect();
        addresses.into_iter().map(|address| (*address, self.shared_arrays[address])).collect()
    }
}

impl Function {
    fn callees(&self) -> impl Iterator<Item = usize> {
        self.code.iter().filter_map(|instruction| match &instruction.operation {
            Operation::Call(call) => Some(call.function),
            _ => None,
        })
    }
}

impl Instruction {
    fn free(operation: Operation) -> Self {
        Self { guard: None, cost: Cost::Free, line: 0, operation }
    }
}

impl Operation {
    fn targets(&mut self) -> &mut [usize] {
        match self {
            Self::Branch(target) => std::slice::from_mut(target),
            Self::Switch { targets, .. } => targets,
            _ => &mut [],
        }
    }
}
