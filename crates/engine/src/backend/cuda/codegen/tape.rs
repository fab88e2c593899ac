//! A step of a tape as an instruction, which `kernels/choices.cu` or `kernels/adjoint.cu` runs.

use super::bytecode::{FIRST_BINARY, FIRST_UNARY};
use crate::choices::{Input, Operation, Step};

/// The instructions that are not operators. Those have the codes that they have in the bytecode.
const NAMES: [&str; 9] = ["LOAD", "STORE", "PATH", "SELECT", "MUL_ADD", "INCREMENT", "LOOKUP", "SUM", "SCATTER"];

/// The CUDA definitions of their codes.
pub fn operations() -> String {
    NAMES.iter().enumerate().map(|(code, name)| format!("#define TAPE_{name} {code}\n")).collect()
}

/// Its first word is its code, with its register above the low byte. A load is multiplied by the number at `multiplier`.
pub fn instruction(Step { to, operation }: Step, multiplier: usize) -> [i32; 4] {
    let (code, [a, b, c]) = match operation {
        Operation::Load(row) => (0, [row as i32, input(Input::Number(multiplier as u32)), 0]),
        Operation::Store(row, value) => (1, [row as i32, input(value), 0]),
        Operation::Path => (2, [0; 3]),
        Operation::Select(inputs) => (3, inputs.map(input)),
        Operation::MulAdd(inputs) => (4, inputs.map(input)),
        Operation::Increment(row) => (5, [row as i32, 0, 0]),
        Operation::Lookup(first, width, row) => (6, [first as i32, width as i32, input(row)]),
        Operation::Sum(total, a, b) => (7, [total as i32, input(a), input(b)]),
        // It has no result, so its width stands in the place of a register.
        Operation::Scatter(first, width, row, value) => {
            return [8 | (width as i32) << 8, first as i32, input(row), input(value)];
        }
        Operation::Unary(operator, a) => (FIRST_UNARY + operator as i32, [input(a), 0, 0]),
        Operation::Binary(operator, a, b) => (FIRST_BINARY + operator as i32, [input(a), input(b), 0]),
    };
    [code | (to as i32) << 8, a, b, c]
}

/// A register, or the bitwise complement of a number's position.
pub fn input(input: Input) -> i32 {
    match input {
        Input::Register(register) => register as i32,
        Input::Number(position) => !(position as i32),
    }
}
