//! Runs the steps of a tape on a block of paths.
//!
//! A step is a few vector instructions for each strand, so a call would cost more than the step. The whole loop is
//! therefore compiled as one piece for each instruction set.

use payoffd_contract::operators::{Binary, Unary, choose};

use super::isa::Isa;
use super::math::Arithmetic;
use super::operators::Values;
use super::paths::PathTable;
use super::real::{Real, Strand};
use crate::choices::{Input, Operation, Step};
use crate::paths::Multipliers;
use crate::{REPLICATES, STRAND};

/// So many strands come before the registers. A step spreads each number that it reads over one of them.
const SPARE: usize = 3;

/// A tape's registers, for one block.
pub struct Registers<T> {
    isa: Isa,
    /// The spare ones, and then register after register.
    strands: Vec<Strand<T>>,
    width: usize,
    /// What the steps that sum have added up: all the totals of one replicate, and then those of the next.
    pub totals: Vec<f64>,
}

/// The paths that a tape loads from and stores to.
pub struct Rows<'r, T> {
    pub table: &'r mut PathTable<T>,
    /// What they are multiplied by as they are read.
    pub multipliers: Option<&'r Multipliers>,
}

impl<T: Real> Registers<T> {
    pub fn new(isa: Isa, width: usize) -> Registers<T> {
        Registers { isa, strands: vec![Strand::splat(T::zero()); SPARE], width, totals: Vec::new() }
    }

    /// Makes room for so many.
    pub fn reserve(&mut self, registers: usize) {
        self.strands.resize(self.strands.len().max(SPARE + registers * self.width), Strand::splat(T::zero()));
    }

    /// The value of an input on each path.
    pub fn values(&self, input: Input, numbers: &[f64]) -> Values<'_, T> {
        match input {
            Input::Number(position) => Values::Shared(T::of(numbers[position as usize])),
            Input::Register(number) => {
                Values::Each(&self.strands[SPARE + number as usize * self.width..][..self.width])
            }
        }
    }

    /// Runs `steps` for the block that starts at this strand. Only a step that loads or stores needs its `rows`.
    pub fn run(&mut self, steps: &[Step], numbers: &[f64], first_strand: usize, mut rows: Option<Rows<T>>) {
        let Registers { isa, strands, width, totals } = self;
        isa.run(
            #[inline(always)]
            |math| {
                let mut block = Block { math, strands, width: *width, numbers, totals, first_strand };
                for step in steps {
                    block.take(*step, &mut rows);
                }
            },
        );
    }
}

/// The registers while a tape runs.
struct Block<'b, T> {
    math: Arithmetic,
    strands: &'b mut [Strand<T>],
    width: usize,
    numbers: &'b [f64],
    totals: &'b mut [f64],
    first_strand: usize,
}

/// Where an input's strands are. Those of a number are all one.
#[derive(Clone, Copy)]
struct Operand {
    first: usize,
    stride: usize,
}

impl<T: Real> Block<'_, T> {
    #[inline(always)]
    fn take(&mut self, Step { to, operation }: Step, rows: &mut Option<Rows<T>>) {
        match operation {
            Operation::MulAdd(inputs) => self.set_paths(
                to,
                inputs,
                #[inline(always)]
                |a, b, c| a * b + c,
            ),
            Operation::Select(inputs) => self.set_paths(to, inputs, choose),
            Operation::Binary(operator, a, b) => self.binary(to, operator, a, b),
            Operation::Unary(operator, x) => self.unary(to, operator, x),
            Operation::Lookup(first, row_width, row) => self.look_up(to, first, row_width, row),
            Operation::Sum(total, a, b) => self.sum(total, a, b),
            Operation::Scatter(first, row_width, row, value) => self.scatter(first, row_width, row, value),
            Operation::Path => {
                let numbers = (self.first_strand * STRAND) as i32..;
                let paths = Strand::flat_mut(self.register(to)).iter_mut();
                paths.zip(numbers).for_each(|(value, number)| *value = T::whole(number));
            }
            Operation::Load(_) | Operation::Increment(_) | Operation::Store(..) => match rows {
                Some(rows) => self.with_table(to, operation, rows),
                None => self.register(to).fill(Strand::splat(T::nan())),
            },
        }
    }

    #[inline(always)]
    fn with_table(&mut self, to: u32, operation: Operation, Rows { table, multipliers }: &mut Rows<T>) {
        match operation {
            Operation::Load(row) => {
                table.make_plain(self.math.isa, row as usize);
                let multiplier = Strand::splat(T::of(multipliers.map_or(1.0, |it| it.of(row as usize))));
                for (to, from) in self.register(to).iter_mut().zip(table.row(row as usize)) {
                    *to = *from * multiplier;
                }
            }
            Operation::Increment(row) => self.register(to).copy_from_slice(table.increments(row as usize)),
            Operation::Store(row, input) => {
                let input = self.operand(input, 0);
                for (strand, to) in table.plain_row(row as usize).iter_mut().enumerate() {
                    *to = *self.strand(input, strand);
                }
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn unary(&mut self, to: u32, operator: Unary, x: Input) {
        let x = self.operand(x, 0);
        macro_rules! cases {
            ($($case:ident),*) => {
                match operator {
                    $(Unary::$case => self.set_from(to, [x; 3], #[inline(always)] |x, _, _| Unary::$case.apply(x)),)*
                    Unary::Exp => {
                        for strand in 0..self.width {
                            self.register(to)[strand] = self.math.exp(self.strand(x, strand));
                        }
                    }
                    Unary::Log => {
                        for strand in 0..self.width {
                            let numbers = *self.strand(x, strand);
                            self.math.logs(&numbers.0, &mut self.register(to)[strand].0);
                        }
                    }
                }
            };
        }
        cases!(Neg, Not, Abs, Floor, Ncdf, Sqrt)
    }

    #[inline(always)]
    fn binary(&mut self, to: u32, operator: Binary, a: Input, b: Input) {
        let a = self.operand(a, 0);
        let b = self.operand(b, 1);
        macro_rules! cases {
            ($($case:ident),*) => {
                match operator {
                    $(Binary::$case => self.set_from(to, [a, b, b], #[inline(always)] |a, b, _| Binary::$case.apply(a, b)),)*
                }
            };
        }
        cases!(
            Add,
            Sub,
            Mul,
            Div,
            Min,
            Max,
            Pow,
            Less,
            LessEqual,
            Greater,
            GreaterEqual,
            Equal,
            NotEqual,
            And,
            Or,
            Scale
        )
    }

    #[inline(always)]
    fn look_up(&mut self, to: u32, first: u32, row_width: u32, row: Input) {
        let table = &self.numbers[first as usize..];
        let row = self.operand(row, 0);
        for strand in 0..self.width {
            let positions = positions_of(self.strand(row, strand), row_width);
            for (value, position) in self.register(to)[strand].0.iter_mut().zip(&positions) {
                *value = table.get(*position as usize).map_or(T::nan(), |number| T::of(*number));
            }
        }
    }

    /// Adds each strand's sum of `a × b` to a total of its replicate. Where `b` is 0, `a` may be undefined.
    #[inline(always)]
    fn sum(&mut self, total: u32, a: Input, b: Input) {
        let a = self.operand(a, 0);
        let b = self.operand(b, 1);
        for strand in 0..self.width {
            let left = self.strand(a, strand);
            let right = self.strand(b, strand);
            let sum = Strand::each(|path| Binary::Scale.apply(left.0[path], right.0[path])).sum();
            self.totals_of(strand)[total as usize] += sum;
        }
    }

    /// Adds each path's value to the total of its row.
    #[inline(always)]
    fn scatter(&mut self, first: u32, row_width: u32, row: Input, value: Input) {
        let row = self.operand(row, 0);
        let value = self.operand(value, 1);
        for strand in 0..self.width {
            let positions = positions_of(self.strand(row, strand), row_width);
            let values = *self.strand(value, strand);
            let totals = &mut self.totals_of(strand)[first as usize..];
            for (position, value) in positions.iter().zip(&values.0) {
                // Only a row that is undefined can lie beyond them, and the price is then undefined too.
                if let Some(total) = totals.get_mut(*position as usize) {
                    *total += value.wide();
                }
            }
        }
    }

    #[inline(always)]
    fn set_paths(&mut self, to: u32, [a, b, c]: [Input; 3], of_path: impl Fn(T, T, T) -> T) {
        let operands = [self.operand(a, 0), self.operand(b, 1), self.operand(c, 2)];
        self.set_from(to, operands, of_path);
    }

    #[inline(always)]
    fn set_from(&mut self, to: u32, [a, b, c]: [Operand; 3], of_path: impl Fn(T, T, T) -> T) {
        for strand in 0..self.width {
            let a = self.strand(a, strand);
            let b = self.strand(b, strand);
            let c = self.strand(c, strand);
            let result = Strand::each(
                #[inline(always)]
                |path| of_path(a.0[path], b.0[path], c.0[path]),
            );
            self.strands[SPARE + to as usize * self.width + strand] = result;
        }
    }

    /// A number is put in the `spare` strand.
    #[inline(always)]
    fn operand(&mut self, input: Input, spare: usize) -> Operand {
        match input {
            Input::Register(number) => Operand { first: SPARE + number as usize * self.width, stride: 1 },
            Input::Number(position) => {
                self.strands[spare] = Strand::splat(T::of(self.numbers[position as usize]));
                Operand { first: spare, stride: 0 }
            }
        }
    }

    #[inline(always)]
    fn strand(&self, operand: Operand, strand: usize) -> &Strand<T> {
        &self.strands[operand.first + operand.stride * strand]
    }

    #[inline(always)]
    fn register(&mut self, number: u32) -> &mut [Strand<T>] {
        &mut self.strands[SPARE + number as usize * self.width..][..self.width]
    }

    /// Those of the replicate that a strand of the block belongs to.
    #[inline(always)]
    fn totals_of(&mut self, strand: usize) -> &mut [f64] {
        let count = self.totals.len() / REPLICATES;
        &mut self.totals[(self.first_strand + strand) % REPLICATES * count..][..count]
    }
}

/// Where each path's row of a table begins. Its number is rounded down.
#[inline(always)]
fn positions_of<T: Real>(rows: &Strand<T>, row_width: u32) -> [u32; STRAND] {
    let mut positions = [0; STRAND];
    for (position, row) in positions.iter_mut().zip(&rows.0) {
        *position = row_width.wrapping_mul((row.floor() + T::ROUNDER).rounded());
    }
    positions
}
