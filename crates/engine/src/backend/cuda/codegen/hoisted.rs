//! What a payoff kernel works out once for all of a thread's paths.
//!
//! NVRTC cannot move a load out of a branch, so it would fetch every argument and look up every cell again for each
//! path. Each thing that is kept takes registers, so only the first few of each kind are.

use indexmap::IndexSet;
use payoffd_contract::operators::Binary;
use payoffd_contract::program::{Action, Block, Operand, Statement, Value};

/// The statements of a transfer's worth: three reads and three products.
const LONGEST_WORTH: usize = 6;

/// A kind of thing that is kept.
#[derive(Clone, Copy)]
pub enum Kept {
    Argument,
    /// A number of days that depends on `tenv`.
    Base,
    /// Where a series' entries are, for reads on a day that moves.
    Column,
    /// Where one cell is.
    Entry,
    /// What one unit of a transfer is worth, if all paths agree on that, and else NaN.
    Worth,
}

impl Kept {
    const ALL: [Kept; 5] = [Kept::Argument, Kept::Base, Kept::Column, Kept::Entry, Kept::Worth];

    /// These keep every shipped instrument within 64 registers.
    fn most(self) -> usize {
        match self {
            Kept::Argument => 4,
            Kept::Base | Kept::Worth => 2,
            Kept::Column | Kept::Entry => 3,
        }
    }

    fn c_type(self) -> &'static str {
        match self {
            Kept::Argument | Kept::Worth => "T",
            Kept::Base => "int",
            Kept::Column => "Column",
            Kept::Entry => "Entry<T>",
        }
    }

    fn name(self, number: usize) -> String {
        format!("{}{number}", ["argument", "base", "column", "entry", "worth"][self as usize])
    }
}

/// The expressions that are kept, by kind. One may use those of an earlier kind.
#[derive(Default)]
pub struct Hoisted {
    by_kind: [IndexSet<String>; 5],
    is_full: bool,
}

impl Hoisted {
    /// One that keeps nothing.
    pub fn full() -> Hoisted {
        Hoisted { is_full: true, ..Hoisted::default() }
    }

    /// The name of the member that holds `expression`, unless there is no room for it.
    pub fn keep(&mut self, kind: Kept, expression: &str) -> Option<String> {
        let kept = &mut self.by_kind[kind as usize];
        let has_room = (!self.is_full && kept.len() < kind.most()) || kept.contains(expression);
        has_room.then(|| kind.name(kept.insert_full(expression.to_owned()).0))
    }

    /// That name, or else the expression itself.
    pub fn or_inline(&mut self, kind: Kept, expression: String) -> String {
        self.keep(kind, &expression).unwrap_or(expression)
    }

    /// The members of the struct `Payoff`, and its constructor.
    pub fn members(&self) -> String {
        let mut declarations = String::new();
        let mut assignments = String::new();
        for kind in Kept::ALL {
            for (number, expression) in self.by_kind[kind as usize].iter().enumerate() {
                declarations += &format!("    {} {};\n", kind.c_type(), kind.name(number));
                assignments += &format!("        {} = {expression};\n", kind.name(number));
            }
        }
        format!("{declarations}\n    INLINE Payoff(const Job<T>& job) {{\n{assignments}    }}\n")
    }
}

/// Whether `block` only multiplies discount factors, delivered prices, exchange rates and signs of its own: it is then
/// the worth of a transfer. Those are mostly known, and so the same on all paths.
pub fn is_worth(block: &Block) -> bool {
    let mut own = Vec::new();
    let is_own = |operand: &Operand, own: &[u32]| match operand {
        Operand::Register(register) => own.contains(register),
        Operand::Number(_) | Operand::Argument(_) => true,
    };
    for Statement { to, action } in &block.statements {
        match action {
            Action::Set(Value::Read(kind, Operand::Number(_), _)) if !kind.is_observed() => {}
            Action::Set(Value::Binary(Binary::Scale, a, b)) if is_own(a, &own) && is_own(b, &own) => {}
            _ => return false,
        }
        own.push(*to);
    }
    (1..=LONGEST_WORTH).contains(&own.len()) && is_own(&block.result, &own)
}
