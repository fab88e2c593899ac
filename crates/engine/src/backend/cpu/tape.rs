//! Runs the steps of a tape on a block of paths.

use payoffd_contract::operators::Binary;

use super::isa::Isa;
use super::operators::{self, Values};
use super::paths::PathTable;
use super::real::{Real, Strand};
use crate::choices::{Input, Operation, Step};
use crate::paths::Multipliers;
use crate::{REPLICATES, STRAND, Sums};

/// A tape's registers, for one block.
pub struct Registers<T> {
    isa: Isa,
    /// Register after register.
    strands: Vec<Strand<T>>,
    width: usize,
    /// What the steps that sum have added up.
    pub totals: Vec<Sums>,
}

/// The paths that a tape loads from and stores to.
pub struct Rows<'r, T> {
    pub table: &'r mut PathTable<T>,
    /// What they are multiplied by as they are read.
    pub multipliers: Option<&'r Multipliers>,
}

/// All the registers but the one that a step sets.
struct Others<'o, T> {
    before: &'o [Strand<T>],
    after: &'o [Strand<T>],
    width: usize,
    numbers: &'o [f64],
}

impl<T: Real> Others<'_, T> {
    #[inline(always)]
    fn of(&self, input: Input) -> Values<'_, T> {
        match input {
            Input::Number(position) => Values::Shared(T::of(self.numbers[position as usize])),
            Input::Register(register) => {
                let first = register as usize * self.width;
                let own = self.before.get(first..).filter(|own| !own.is_empty());
                Values::Each(
                    &own.unwrap_or_else(|| &self.after[first - self.before.len() - self.width..])[..self.width],
                )
            }
        }
    }
}

impl<T: Real> Registers<T> {
    pub fn new(isa: Isa, width: usize) -> Registers<T> {
        Registers { isa, strands: Vec::new(), width, totals: Vec::new() }
    }

    /// Makes room for so many.
    pub fn reserve(&mut self, registers: usize) {
        self.strands.resize(self.strands.len().max(registers * self.width), Strand::splat(T::zero()));
    }

    /// The value of an input on each path.
    pub fn values(&self, input: Input, numbers: &[f64]) -> Values<'_, T> {
        match input {
            Input::Number(position) => Values::Shared(T::of(numbers[position as usize])),
            Input::Register(register) => Values::Each(&self.strands[register as usize * self.width..][..self.width]),
        }
    }

    /// Runs `steps` for the block that starts at this strand. Only a step that loads or stores needs its `rows`.
    pub fn run(&mut self, steps: &[Step], numbers: &[f64], first_strand: usize, mut rows: Option<Rows<T>>) {
        let &mut Registers { isa, width, .. } = self;
        for &Step { to, operation } in steps {
            if let (Operation::Store(row, input), Some(rows)) = (operation, &mut rows) {
                operators::copy(self.values(input, numbers), rows.table.plain_row(row as usize));
                continue;
            }
            let (before, rest) = self.strands.split_at_mut(to as usize * width);
            let (result, after) = rest.split_at_mut(width);
            let others = Others { before, after, width, numbers };
            match (operation, &mut rows) {
                (Operation::Load(row), Some(Rows { table, multipliers })) => {
                    table.make_plain(isa, row as usize);
                    let multiplier = T::of(multipliers.map_or(1.0, |it| it.of(row as usize)));
                    operators::binary(
                        isa,
                        Binary::Mul,
                        Values::Each(table.row(row as usize)),
                        Values::Shared(multiplier),
                        result,
                    );
                }
                (Operation::Increment(row), Some(rows)) => result.copy_from_slice(rows.table.increments(row as usize)),
                (Operation::Lookup(first, row_width, row), _) => {
                    operators::copy(others.of(row), result);
                    operators::look_up(isa, &numbers[first as usize..], row_width, result);
                }
                (Operation::Sum(total, a, b), _) => {
                    let sums = &mut self.totals[total as usize][first_strand % REPLICATES..][..width];
                    operators::add_products(isa, others.of(a), others.of(b), sums);
                }
                (Operation::Scatter(first, row_width, row, value), _) => {
                    let [rows, values] = [row, value].map(|input| others.of(input));
                    operators::scatter(
                        rows,
                        values,
                        row_width,
                        &mut self.totals[first as usize..],
                        first_strand % REPLICATES,
                        width,
                    );
                }
                (Operation::Load(_) | Operation::Increment(_) | Operation::Store(..), _) => {
                    result.fill(Strand::splat(T::nan()))
                }
                (Operation::Path, _) => {
                    let paths = Strand::flat_mut(result).iter_mut().zip((first_strand * STRAND) as i32..);
                    paths.for_each(|(value, path)| *value = T::whole(path));
                }
                (Operation::Unary(operator, x), _) => match others.of(x) {
                    Values::Shared(x) => result.fill(Strand::splat(operator.apply(x))),
                    Values::Each(x) => operators::unary(isa, operator, x, result),
                },
                (Operation::Binary(operator, a, b), _) => {
                    operators::binary(isa, operator, others.of(a), others.of(b), result)
                }
                (Operation::Select([condition, a, b]), _) => {
                    operators::select(isa, others.of(condition), [others.of(a), others.of(b)], result);
                }
                (Operation::MulAdd(inputs), _) => operators::mul_add(isa, inputs.map(|input| others.of(input)), result),
            }
        }
    }
}
