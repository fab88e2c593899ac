//! Shares registers between values that are never alive together, so that a program's registers stay in cache.

use payoffd_base::stack::deeper;

use super::{Action, Block, Operand, Register};

/// How long a value is needed.
pub struct Lifetime {
    /// The depth of the block that sets it.
    pub depth: usize,
    /// The last statement of that block to read it. One past the end is the block's result.
    pub last_use: usize,
}

/// Renumbers `body`, in which each value has a register of its own. Returns how many registers it then uses.
pub fn allocate(body: &mut Block, lifetimes: &[Lifetime]) -> usize {
    let mut allocator = Allocator { lifetimes, assigned: vec![0; lifetimes.len()], free: Vec::new(), count: 0 };
    allocator.block(body, &mut Vec::new());
    allocator.count as usize
}

struct Allocator<'l> {
    lifetimes: &'l [Lifetime],
    assigned: Vec<Register>,
    free: Vec<Register>,
    count: Register,
}

impl Allocator<'_> {
    /// Adds the register of the block's result to `outliving`, for the caller to free.
    fn block(&mut self, block: &mut Block, outliving: &mut Vec<Register>) {
        let mut ending: Vec<Vec<Register>> = vec![Vec::new(); block.statements.len() + 1];
        for (at, statement) in block.statements.iter_mut().enumerate() {
            let register = self.free.pop().unwrap_or_else(|| {
                self.count += 1;
                self.count - 1
            });
            ending[self.lifetimes[statement.to as usize].last_use].push(register);
            self.assigned[statement.to as usize] = register;
            statement.to = register;
            deeper(|| self.action(&mut statement.action, &mut ending[at]));
            self.free.append(&mut ending[at]);
        }
        self.rename(&mut block.result);
        outliving.append(&mut ending[block.statements.len()]);
    }

    fn action(&mut self, action: &mut Action, ending: &mut Vec<Register>) {
        action.operands().into_iter().for_each(|operand| self.rename(operand));
        let blocks = match action {
            Action::Set(_) | Action::Record { .. } | Action::Store { .. } => vec![],
            Action::At { body, .. } => vec![body],
            Action::If { then, otherwise, .. } => vec![then, otherwise],
            Action::Loop(repeat) => {
                self.block(&mut repeat.body, ending);
                for (register, next) in &mut repeat.carried {
                    *register = self.assigned[*register as usize];
                    self.rename(next);
                }
                vec![]
            }
            Action::Search { condition, then, otherwise, .. } => vec![condition, then, otherwise],
            Action::Accumulate { first, step, .. } => vec![first, step],
        };
        blocks.into_iter().for_each(|block| self.block(block, ending));
    }

    fn rename(&self, operand: &mut Operand) {
        if let Operand::Register(register) = operand {
            *register = self.assigned[*register as usize];
        }
    }
}
