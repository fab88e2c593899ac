//! From operands to registers, labels and addresses.

use super::{BAD_OPERANDS, Decoder, SINK};
use crate::lanes::{Lanewise, Register, WARP_SIZE};
use crate::ptx::symbols::Symbol;
use crate::ptx::tokens::{Operand, Parsed};
use crate::ptx::{FRAME_ADDRESS, Span, Special, ZERO, window};

impl<'a> Decoder<'a> {
    pub(super) fn spans(&self, parameters: &[Operand]) -> Parsed<Vec<Span>> {
        let span = |parameter: &Operand| {
            let Operand::Name(name, 0) = parameter else { return Err(BAD_OPERANDS.into()) };
            let Symbol::Local(span) = self.find(name)? else { return Err(BAD_OPERANDS.into()) };
            Ok(span)
        };
        parameters.iter().map(span).collect()
    }

    pub(super) fn find(&self, name: &str) -> Parsed<Symbol<'a>> {
        self.symbols.find(self.scope, name).map_err(|problem| format!("{problem} in"))
    }

    pub(super) fn label(&self, name: &str) -> Parsed<usize> {
        let Symbol::Label(statement) = self.find(name)? else { return Err(BAD_OPERANDS.into()) };
        Ok(statement)
    }

    pub(super) fn register(&self, name: &str) -> Parsed<Register> {
        let Symbol::Register(register) = self.find(name)? else { return Err(BAD_OPERANDS.into()) };
        Ok(register)
    }

    pub(super) fn result(&self, operand: &Operand) -> Parsed<Register> {
        match operand {
            Operand::Name("_", 0) => Ok(SINK),
            Operand::Name(name, 0) => self.register(name),
            _ => Err(BAD_OPERANDS.into()),
        }
    }

    pub(super) fn sources(&mut self, operands: &[Operand], width: u32) -> Parsed<[Register; 4]> {
        let mut registers = [ZERO; 4];
        for (index, operand) in operands.iter().enumerate() {
            *registers.get_mut(index).ok_or(BAD_OPERANDS)? = self.source(operand, width)?;
        }
        Ok(registers)
    }

    pub(super) fn source(&mut self, operand: &Operand, width: u32) -> Parsed<Register> {
        if let Operand::Not(name) = operand {
            let negated = self.temporary();
            self.emit(Lanewise::new(|[a, ..]| !a), negated, [self.register(name)?; 4]);
            return Ok(negated);
        }
        Ok(match self.base_and_offset(operand, width)? {
            (ZERO, value) => self.constant(value),
            (register, 0) => register,
            (base, offset) => {
                let sum = self.temporary();
                self.emit(Lanewise::new(move |[a, ..]| a.wrapping_add(offset)), sum, [base; 4]);
                sum
            }
        })
    }

    pub(super) fn base_and_offset(&mut self, operand: &Operand, width: u32) -> Parsed<(Register, u64)> {
        let (name, offset) = match *operand {
            Operand::Literal(literal) => return Ok((ZERO, literal.bits(width))),
            Operand::Name("WARP_SZ", 0) => return Ok((ZERO, WARP_SIZE as u64)),
            Operand::Name(name, offset) => (name, offset),
            _ => return Err(BAD_OPERANDS.into()),
        };
        if let Some(special) = special(name) {
            return Ok((self.special(special), offset));
        }
        match self.find(name)? {
            Symbol::Register(register) => Ok((register, offset)),
            Symbol::Local(span) => Ok((FRAME_ADDRESS, offset.wrapping_add(span.offset as u64))),
            Symbol::Address(address) => {
                if (window::SHARED + 1..window::END).contains(&address) {
                    self.function.shared_arrays.insert(address);
                }
                Ok((ZERO, address.wrapping_add(offset)))
            }
            _ => Err(BAD_OPERANDS.into()),
        }
    }

    pub(super) fn temporary(&mut self) -> Register {
        self.function.register_count += 1;
        self.function.register_count - 1
    }

    fn constant(&mut self, value: u64) -> Register {
        let register = self.constants.get(&value).copied().unwrap_or_else(|| self.temporary());
        self.constants.insert(value, register);
        register
    }

    fn special(&mut self, special: Special) -> Register {
        if let Some(&(register, _)) = self.function.specials.iter().find(|known| known.1 == special) {
            return register;
        }
        let register = self.temporary();
        self.function.specials.push((register, special));
        register
    }
}

fn special(name: &str) -> Option<Special> {
    if name == "%laneid" {
        return Some(Special::Lane);
    }
    let (register, axis) = name.split_once('.')?;
    let axis = ["x", "y", "z"].iter().position(|&known| known == axis)?;
    match register {
        "%tid" => Some(Special::ThreadIndex(axis)),
        "%ntid" => Some(Special::BlockSize(axis)),
        "%ctaid" => Some(Special::BlockIndex(axis)),
        "%nctaid" => Some(Special::GridSize(axis)),
        _ => None,
    }
}
