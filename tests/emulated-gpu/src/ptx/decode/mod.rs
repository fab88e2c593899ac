//! From statements to instructions: the operation that each opcode stands for.

mod operands;

use std::collections::HashMap;

use super::opcode::Opcode;
use super::symbols::{Symbol, Symbols};
use super::tokens::{Operand, Parsed};
use super::{
    Access, Call, Cost, Direction, Exchange, ExchangeKind, Function, Guard, Instruction, Operation, Shuffle, Space,
    Type, Vote, ZERO, convert, float, integer, layout,
};
use crate::lanes::{Lanewise, Operands, Register};

const CARRY: Register = 2;
/// Takes the results that are thrown away.
const SINK: Register = 3;
pub const FIRST_DECLARED_REGISTER: Register = 4;

const UNKNOWN: &str = "unknown instruction";
const BAD_OPERANDS: &str = "unknown form of operands for";

const SPACES: [(&str, Space); 5] = [
    ("global", Space::Global),
    ("const", Space::Constant),
    ("shared", Space::Shared),
    ("local", Space::Local),
    ("param", Space::Parameter),
];
const CACHE_HINTS: [&str; 8] = ["nc", "ca", "cg", "cs", "lu", "cv", "wb", "wt"];
const ORDERINGS: [&str; 11] =
    ["volatile", "weak", "relaxed", "acquire", "release", "acq_rel", "sc", "cta", "gl", "gpu", "sys"];

pub struct Statement<'a> {
    pub scope: usize,
    pub line: u32,
    pub guard: Option<Operand<'a>>,
    pub opcode: &'a str,
    pub operands: Vec<Operand<'a>>,
}

/// Fills in a function's code, constants and special registers.
pub fn decode(function: &mut Function, statements: &[Statement], symbols: &Symbols) -> Parsed<()> {
    let constants = HashMap::from([(0, ZERO)]);
    let mut decoder = Decoder { function, symbols, constants, scope: 0, operations: Vec::new() };
    let mut code = Vec::new();
    let mut starts = Vec::new();
    for statement in statements {
        starts.push(code.len());
        let instructions = decoder.statement(statement);
        code.extend(
            instructions.map_err(|problem| format!("line {}: {problem} `{}`", statement.line, statement.opcode))?,
        );
    }
    starts.push(code.len());
    code.push(Instruction::free(Operation::Return));
    for target in code.iter_mut().flat_map(|instruction| instruction.operation.targets()) {
        *target = starts[*target];
    }
    function.constants = decoder.constants.into_iter().map(|(value, register)| (register, value)).collect();
    function.code = layout::arrange(code);
    Ok(())
}

struct Decoder<'a> {
    function: &'a mut Function,
    symbols: &'a Symbols<'a>,
    constants: HashMap<u64, Register>,
    scope: usize,
    /// What the current statement has decoded to so far.
    operations: Vec<Operation>,
}

impl<'a> Decoder<'a> {
    fn statement(&mut self, statement: &Statement) -> Parsed<Vec<Instruction>> {
        self.scope = statement.scope;
        let guard = match &statement.guard {
            Some(Operand::Not(name)) => Some(Guard { predicate: self.register(name)?, negated: true }),
            Some(predicate) => Some(Guard { predicate: self.result(predicate)?, negated: false }),
            None => None,
        };
        let mut opcode = Opcode::new(statement.opcode);
        self.operation(&mut opcode, &statement.operands)?;
        if !opcode.is_understood() {
            return Err(UNKNOWN.into());
        }
        let only_moves = matches!(opcode.name, "mov" | "ld" | "ldu" | "st" | "selp");
        let is_double = !only_moves && opcode.types.iter().any(|ty| ty.is_float() && ty.bits == 64);
        let costs =
            [if is_double { Cost::Double } else { Cost::Ordinary }].into_iter().chain([Cost::Free].into_iter().cycle());
        let instruction = |(operation, cost)| Instruction { guard, cost, line: statement.line, operation };
        Ok(self.operations.drain(..).zip(costs).map(instruction).collect())
    }

    fn operation(&mut self, opcode: &mut Opcode, operands: &[Operand]) -> Parsed<()> {
        let operation = match (opcode.name, operands) {
            ("ld" | "ldu", [values, address]) => self.transfer(opcode, Direction::Load, address, values)?,
            ("st", [address, values]) => self.transfer(opcode, Direction::Store, address, values)?,
            ("atom", [result, address, sources @ ..]) => return self.atomic(opcode, Some(result), address, sources),
            ("red", [address, sources @ ..]) => return self.atomic(opcode, None, address, sources),
            ("mov", [Operand::List(parts), whole]) => return self.unpack(opcode, parts, whole),
            ("mov", [whole, Operand::List(parts)]) => return self.pack(opcode, whole, parts),
            ("shfl" | "vote", [result, sources @ ..]) if opcode.take("sync") => {
                self.exchange(opcode, result, sources)?
            }
            ("activemask", [result]) => Operation::ActiveMask(self.result(result)?),
            ("bra", [Operand::Name(label, 0)]) => Operation::Branch(self.label(label)?),
            ("brx", [index, Operand::Name(table, 0)]) if opcode.take("idx") => self.switch(index, table)?,
            ("call", _) => self.call(operands)?,
            ("ret", []) => Operation::Return,
            ("exit", []) => Operation::Exit,
            ("trap", []) => Operation::Trap,
            ("bar", [_]) if opcode.take("warp") && opcode.take("sync") => Operation::Nothing,
            ("bar" | "barrier", [_]) if opcode.take("sync") => {
                opcode.ignore(&["cta", "aligned"]);
                Operation::Barrier
            }
            ("membar" | "fence", []) => {
                opcode.ignore(&ORDERINGS);
                Operation::Nothing
            }
            (_, [result, sources @ ..]) => return self.compute(opcode, result, sources),
            _ => return Err(UNKNOWN.into()),
        };
        if matches!(opcode.name, "bra" | "brx" | "call" | "ret") {
            opcode.ignore(&["uni"]);
        }
        self.operations.push(operation);
        Ok(())
    }

    fn compute(&mut self, opcode: &mut Opcode, result: &Operand, sources: &[Operand]) -> Parsed<()> {
        let ty = last_type(opcode)?;
        let has_carry_out = opcode.take("cc");
        if has_carry_out || matches!(opcode.name, "addc" | "subc" | "madc") {
            let (value, carry) = integer::with_carry(opcode, ty).ok_or(UNKNOWN)?;
            let mut sources = self.sources(sources, ty.bits)?;
            sources[3] = if opcode.name.ends_with('c') { CARRY } else { ZERO };
            let results = [(value, self.result(result)?), (carry, if has_carry_out { CARRY } else { SINK })];
            self.emit_both(results, sources);
            return Ok(());
        }
        if let ("setp", Operand::List(results)) = (opcode.name, result) {
            let [holds, fails] = &results[..] else { return Err(BAD_OPERANDS.into()) };
            let [when_true, when_false] = convert::comparisons(opcode, ty).ok_or(UNKNOWN)?;
            let sources = self.sources(sources, ty.bits)?;
            self.emit_both([(when_true, self.result(holds)?), (when_false, self.result(fails)?)], sources);
            return Ok(());
        }
        let lanewise = match opcode.name {
            "mov" => Some(copy()),
            "cvta" => {
                opcode.take("to");
                opcode.choose(&SPACES).map(|_| copy())
            }
            "selp" => Some(Lanewise::new(|[a, b, choice, _]| if choice & 1 == 1 { a } else { b })),
            "cvt" => convert::conversion(opcode),
            "set" | "setp" => convert::comparisons(opcode, ty).map(|[when_true, _]| when_true),
            _ if ty.is_float() => float::operation(opcode, ty),
            _ => integer::operation(opcode, ty),
        };
        let lanewise = lanewise.ok_or(UNKNOWN)?;
        let sources = self.sources(sources, ty.bits)?;
        self.emit(lanewise, self.result(result)?, sources);
        Ok(())
    }

    fn emit(&mut self, lanewise: Lanewise, result: Register, sources: [Register; 4]) {
        self.operations.push(Operation::Compute(lanewise, Operands { result, sources }));
    }

    /// The first result is held back, since it may overwrite a source of the second.
    fn emit_both(&mut self, [first, second]: [(Lanewise, Register); 2], sources: [Register; 4]) {
        let held = self.temporary();
        self.emit(first.0, held, sources);
        self.emit(second.0, second.1, sources);
        self.emit(copy(), first.1, [held; 4]);
    }

    fn pack(&mut self, opcode: &Opcode, whole: &Operand, parts: &[Operand]) -> Parsed<()> {
        let width = part_width(opcode, parts)?;
        let sources = self.sources(parts, width)?;
        let place = move |part: u64, index: u32| (part & ((1 << width) - 1)).unbounded_shl(index * width);
        let join = Lanewise::new(move |[a, b, c, d]| place(a, 0) | place(b, 1) | place(c, 2) | place(d, 3));
        self.emit(join, self.result(whole)?, sources);
        Ok(())
    }

    fn unpack(&mut self, opcode: &Opcode, parts: &[Operand], whole: &Operand) -> Parsed<()> {
        let width = part_width(opcode, parts)?;
        let whole = self.source(whole, last_type(opcode)?.bits)?;
        for (part, index) in parts.iter().zip(0..) {
            self.emit(Lanewise::new(move |[a, ..]| a >> (index * width)), self.result(part)?, [whole; 4]);
        }
        Ok(())
    }

    fn transfer(
        &mut self,
        opcode: &mut Opcode,
        way: Direction,
        address: &Operand,
        values: &Operand,
    ) -> Parsed<Operation> {
        let count = opcode.choose(&[("v2", 2), ("v4", 4)]).unwrap_or(1);
        let bits = last_type(opcode)?.bits;
        if items(values).len() != count {
            return Err(BAD_OPERANDS.into());
        }
        let register =
            |value| if matches!(way, Direction::Load) { self.result(value) } else { self.source(value, bits) };
        let values = items(values).iter().map(register).collect::<Parsed<_>>()?;
        self.access(opcode, way, address, values)
    }

    fn atomic(
        &mut self,
        opcode: &mut Opcode,
        result: Option<&Operand>,
        at: &Operand,
        sources: &[Operand],
    ) -> Parsed<()> {
        let ty = last_type(opcode)?;
        opcode.name = opcode.take_any(&["add", "min", "max", "and", "or", "xor", "exch", "cas"]).ok_or(UNKNOWN)?;
        let update = match opcode.name {
            "exch" => Some(Lanewise::new(|[_, new, ..]| new)),
            "cas" => {
                Some(Lanewise::new(move |[old, seen, new, _]| if ty.rank(old) == ty.rank(seen) { new } else { old }))
            }
            _ if ty.is_float() => float::operation(opcode, ty),
            _ => integer::operation(opcode, ty),
        };
        let [a, b, ..] = self.sources(sources, ty.bits)?;
        let old = self.temporary();
        let new = self.temporary();
        let direction = Direction::Atomic(update.ok_or(UNKNOWN)?, Operands { result: new, sources: [old, a, b, ZERO] });
        let access = self.access(opcode, direction, at, vec![old])?;
        self.operations.push(access);
        if let Some(result) = result {
            self.emit(copy(), self.result(result)?, [old; 4]);
        }
        Ok(())
    }

    fn access(
        &mut self,
        opcode: &mut Opcode,
        direction: Direction,
        at: &Operand,
        values: Vec<Register>,
    ) -> Parsed<Operation> {
        opcode.ignore(&CACHE_HINTS);
        opcode.ignore(&ORDERINGS);
        let space = opcode.choose(&SPACES).unwrap_or(Space::Generic);
        let Operand::Address(address) = at else { return Err(BAD_OPERANDS.into()) };
        let (base, offset) = self.base_and_offset(address, 64)?;
        Ok(Operation::Memory(Box::new(Access { direction, space, element: last_type(opcode)?, base, offset, values })))
    }

    fn exchange(&mut self, opcode: &mut Opcode, result: &Operand, sources: &[Operand]) -> Parsed<Operation> {
        let [value, second, segment, fourth] = self.sources(sources, 32)?;
        let (result, in_range) = match items(result) {
            [result] => (self.result(result)?, SINK),
            [result, in_range] => (self.result(result)?, self.result(in_range)?),
            _ => return Err(BAD_OPERANDS.into()),
        };
        let (kind, members) = if opcode.name == "vote" {
            let votes = [("all", Vote::All), ("any", Vote::Any), ("uni", Vote::Uniform), ("ballot", Vote::Ballot)];
            (ExchangeKind::Vote(opcode.choose(&votes).ok_or(UNKNOWN)?), second)
        } else {
            let modes =
                [("idx", Shuffle::Index), ("bfly", Shuffle::Butterfly), ("down", Shuffle::Down), ("up", Shuffle::Up)];
            let mode = opcode.choose(&modes).ok_or(UNKNOWN)?;
            (ExchangeKind::Shuffle { mode, selector: second, segment, in_range }, fourth)
        };
        Ok(Operation::Exchange(Box::new(Exchange { kind, result, value, members })))
    }

    fn switch(&mut self, index: &Operand, table: &str) -> Parsed<Operation> {
        let Symbol::Targets(labels) = self.find(table)? else { return Err(BAD_OPERANDS.into()) };
        let targets = labels.iter().map(|label| self.label(label)).collect::<Parsed<_>>()?;
        Ok(Operation::Switch { index: self.source(index, 32)?, targets })
    }

    fn call(&self, operands: &[Operand]) -> Parsed<Operation> {
        let (results, rest) = match operands {
            [Operand::List(results), rest @ ..] => (&results[..], rest),
            _ => (&[][..], operands),
        };
        let (name, arguments) = match rest {
            [Operand::Name(name, 0)] => (name, &[][..]),
            [Operand::Name(name, 0), Operand::List(arguments)] => (name, &arguments[..]),
            _ => return Err(BAD_OPERANDS.into()),
        };
        let Symbol::Function(function) = self.find(name)? else { return Err(BAD_OPERANDS.into()) };
        Ok(Operation::Call(Box::new(Call {
            function,
            arguments: self.spans(arguments)?,
            results: self.spans(results)?,
        })))
    }
}

fn copy() -> Lanewise {
    Lanewise::new(|[a, ..]| a)
}

fn last_type(opcode: &Opcode) -> Parsed<Type> {
    Ok(*opcode.types.last().ok_or(UNKNOWN)?)
}

fn part_width(opcode: &Opcode, parts: &[Operand]) -> Parsed<u32> {
    if matches!(parts.len(), 2 | 4) {
        Ok(last_type(opcode)?.bits / parts.len() as u32)
    } else {
        Err(BAD_OPERANDS.into())
    }
}

fn items<'o, 'a>(operand: &'o Operand<'a>) -> &'o [Operand<'a>] {
    match operand {
        Operand::List(items) => items,
        single => std::slice::from_ref(single),
    }
}
