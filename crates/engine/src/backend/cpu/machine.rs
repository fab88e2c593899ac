//! Runs a program on a block of paths at once.
//!
//! Where paths part ways, both sides run for all of them and the results are merged: no read can fail, and a path
//! that is not there records nothing. What all paths share is computed once, as a plain number.

use super::barrier::{Barrier, LogLevel};
use super::isa::Isa;
use super::ledger::{Account, Ledger};
use super::operators::{self, Test, Values};
use super::paths::PathTable;
use super::real::{Real, Strand};
use super::steps::Form;
use crate::STRAND;
use crate::market::ContractDay;
use crate::paths::Multipliers;
use crate::plan::{Entry, Simulation};
use payoffd_base::stack::deeper;
use payoffd_contract::operators::Binary;
use payoffd_contract::program::{
    Action, Arguments, Block, ListNumber, Loop, Operand, Program, Register, Series, Statement, Value,
};

/// Where a value is.
#[derive(Clone, Copy)]
enum Place<T> {
    Shared(T),
    /// In the path table, from which it need not be copied.
    Row(usize),
    Buffer(Register),
}

/// The day that each path is on: a `common` one, and on top of that its own `delays`, if paths differ.
#[derive(Clone, Copy)]
struct Day<'s> {
    common: ContractDay,
    delays: Option<&'s [i32]>,
}

impl Day<'_> {
    fn plus(self, days: i32) -> Self {
        Day { common: self.common + days, ..self }
    }
}

pub struct Machine<'s, T> {
    isa: Isa,
    simulation: &'s Simulation,
    pub table: PathTable<T>,
    /// What the table's rows are multiplied by as they are read.
    pub multipliers: Option<&'s Multipliers>,
    pub ledger: Ledger,
    /// Those of the program's registers, and then of the items of its lists, which are registers too.
    places: Vec<Place<T>>,
    first_item: usize,
    list_room: usize,
    buffers: Vec<Vec<Strand<T>>>,
    /// Buffers that searches borrow, so that the path loop allocates nothing once it is warm.
    spare_buffers: Vec<Vec<Strand<T>>>,
    spare_delays: Vec<Vec<i32>>,
}

impl<'s, T: Real> Machine<'s, T> {
    /// A machine for programs of up to so many `registers`.
    pub fn new(isa: Isa, table: PathTable<T>, registers: usize, simulation: &'s Simulation) -> Machine<'s, T> {
        Machine {
            isa,
            simulation,
            table,
            multipliers: None,
            ledger: Ledger::default(),
            places: vec![Place::Shared(T::nan()); registers],
            first_item: 0,
            list_room: 0,
            buffers: vec![Vec::new(); registers],
            spare_buffers: Vec::new(),
            spare_delays: Vec::new(),
        }
    }

    /// Adds the payoff of the table's paths to `sums`, which has a place for each strand.
    pub fn add_payoffs(&mut self, program: &Program, simulation: &'s Simulation, sums: &mut [f64]) {
        self.simulation = simulation;
        self.first_item = program.registers;
        self.list_room = program.lists.room(&simulation.arguments);
        let payoff = self.block(&program.body, Day { common: ContractDay::ZERO, delays: None });
        operators::add_up(self.isa, self.values(payoff), sums);
        self.ledger.close_block();
    }

    #[inline(always)]
    fn block(&mut self, block: &Block, on: Day) -> Place<T> {
        if !block.statements.is_empty() {
            self.statements(&block.statements, on);
        }
        self.place(block.result)
    }

    fn statements(&mut self, statements: &[Statement], on: Day) {
        for &Statement { to, ref action } in statements {
            // Apart from the calls below, the place of a plain value never goes through the stack.
            if let Action::Set(value) = action {
                self.places[to as usize] = self.value(to, value, on);
                continue;
            }
            self.places[to as usize] = match action {
                // A guard of `cutPayoff`, among others. With nothing nested, it needs no check of the stack.
                Action::If { condition, otherwise, .. }
                    if self.place(*condition).shared() == Some(0.0)
                        && otherwise.statements.iter().all(|it| matches!(it.action, Action::Set(_))) =>
                {
                    self.block_into(to, otherwise, on)
                }
                &Action::Store { list, index, value } => self.store(list, index, value),
                compound => deeper(|| self.compound(to, compound, on)),
            };
        }
    }

    fn compound(&mut self, to: Register, action: &Action, on: Day) -> Place<T> {
        let days = &self.simulation.arguments.days;
        match action {
            Action::Set(value) => self.value(to, value, on),
            Action::If { condition, then, otherwise } => self.branch(to, *condition, [then, otherwise], on),
            Action::Search { condition, window, then, otherwise } => {
                self.search(to, condition, days.of(*window), [then, otherwise], on)
            }
            Action::Accumulate { first, window, step } => {
                let window = days.of(*window);
                (1 - window..=0).fold(self.block_into(to, first, on.plus(-window)), |so_far, day| {
                    self.places[to as usize] = so_far;
                    self.block_into(to, step, on.plus(day))
                })
            }
            Action::Loop(looped) => self.iterate(to, looped, on),
            Action::At { day, body } => {
                let common = ContractDay(self.place(*day).shared().unwrap_or_default() as i32);
                self.block_into(to, body, Day { common, delays: None })
            }
            &Action::Store { list, index, value } => self.store(list, index, value),
            &Action::Record { asset, time, amount, worth } => {
                self.record(asset, [amount, worth], on.plus(days.of(time)));
                self.copy(to, self.place(worth))
            }
        }
    }

    #[inline(always)]
    fn value(&mut self, to: Register, value: &Value, on: Day) -> Place<T> {
        let Simulation { arguments, cells, now, .. } = self.simulation;
        let Arguments { days, items, .. } = &**arguments;
        match *value {
            Value::Copy(operand) => self.copy(to, self.place(operand)),
            Value::Item(position) => Place::Shared(T::of(items[self.position(position)])),
            Value::Element(list, index) => self.places[self.item(list, index)],
            Value::PositionAfter { start, length, day } => {
                let day = self.place(day).shared().unwrap_or_default();
                Place::Shared(T::whole(arguments.position_after(start, length, day) as i32))
            }
            Value::Day(time) => Place::Shared(T::whole((on.common + days.of(time)).0)),
            Value::Read(kind, label, time) => {
                let series = Series { kind, label: self.position(label) as u32 };
                let day = on.common + days.of(time);
                match (on.delays, cells.get(series, day)) {
                    (Some(delays), _) => self.gather(to, series, day, delays),
                    (None, Entry::Row(row)) => {
                        self.table.make_plain(self.isa, row);
                        match self.multiplier(row) {
                            1.0 => Place::Row(row),
                            factor => self.binary(to, Binary::Mul, Place::Row(row), Place::Shared(T::of(factor))),
                        }
                    }
                    (None, Entry::Shared(value)) => Place::Shared(T::of(value)),
                }
            }
            Value::Past(time) => match (*now - on.common - days.of(time), on.delays) {
                (..=0, _) => Place::Shared(T::zero()),
                (_, None) => Place::Shared(T::one()),
                (until_now, Some(delays)) => self.fill(to, |_, buffer| {
                    let is_past = |delay: &i32| T::whole((*delay < until_now).into());
                    Strand::flat_mut(buffer).iter_mut().zip(delays).for_each(|(to, delay)| *to = is_past(delay));
                }),
            },
            Value::Unary(operator, operand) => match self.place(operand) {
                Place::Shared(x) => Place::Shared(operator.apply(x)),
                x => self.fill(to, |this, buffer| operators::unary(this.isa, operator, this.strands(x), buffer)),
            },
            Value::Binary(operator, left, right) => match (operator, self.place(left), self.place(right)) {
                (_, Place::Shared(a), Place::Shared(b)) => Place::Shared(operator.apply(a, b)),
                // Where the worth is not 0, a plain product is the same and quicker.
                (Binary::Scale, a, b @ Place::Shared(worth)) if worth != T::zero() => {
                    self.binary(to, Binary::Mul, a, b)
                }
                (_, a, b) => match operator.settled(a.shared(), b.shared()) {
                    Some(value) => Place::Shared(T::of(value)),
                    None => self.binary(to, operator, a, b),
                },
            },
        }
    }

    #[inline(always)]
    fn binary(&mut self, to: Register, operator: Binary, a: Place<T>, b: Place<T>) -> Place<T> {
        let mut buffer = self.take_buffer(to);
        operators::binary(self.isa, operator, self.values(a), self.values(b), &mut buffer);
        self.buffers[to as usize] = buffer;
        Place::Buffer(to)
    }

    #[inline(always)]
    fn multiplier(&self, row: usize) -> f64 {
        self.multipliers.map_or(1.0, |multipliers| multipliers.of(row))
    }

    /// Reads each path's own day.
    fn gather(&mut self, to: Register, series: Series, day: ContractDay, delays: &[i32]) -> Place<T> {
        let cells = &self.simulation.cells;
        let column = cells.columns[series.slot()];
        let mut buffer = self.take_buffer(to);
        for (path, (value, delay)) in Strand::flat_mut(&mut buffer).iter_mut().zip(delays).enumerate() {
            *value = match cells.in_column(column, day + *delay) {
                Entry::Row(row) => {
                    self.table.make_plain(self.isa, row);
                    Strand::flat(self.table.row(row))[path] * T::of(self.multiplier(row))
                }
                Entry::Shared(value) => T::of(value),
            };
        }
        self.buffers[to as usize] = buffer;
        Place::Buffer(to)
    }

    fn branch(&mut self, to: Register, condition: Operand, [then, otherwise]: [&Block; 2], on: Day) -> Place<T> {
        match self.place(condition) {
            Place::Shared(truth) if truth == T::one() => self.block_into(to, then, on),
            Place::Shared(truth) if truth == T::zero() => self.block_into(to, otherwise, on),
            undefined @ Place::Shared(_) => undefined,
            condition => {
                let then = self.side(self.is_taken(then, self.values(condition), T::one()), then, on);
                let otherwise = self.side(self.is_taken(otherwise, self.values(condition), T::zero()), otherwise, on);
                self.fill(to, |this, buffer| {
                    operators::select(
                        this.isa,
                        this.values(condition),
                        [this.values(then), this.values(otherwise)],
                        buffer,
                    )
                })
            }
        }
    }

    fn search(&mut self, to: Register, condition: &Block, window: i32, sides: [&Block; 2], on: Day) -> Place<T> {
        let [then, otherwise] = sides;
        // On the days that have been fixed, all paths agree.
        let mut day = 0;
        let first = loop {
            match self.block(condition, on.plus(day)) {
                Place::Shared(truth) if truth == T::one() => return self.block_into(to, then, on.plus(day)),
                Place::Shared(truth) if truth != T::zero() => return Place::Shared(truth),
                Place::Shared(_) if day == window => return self.block_into(to, otherwise, on.plus(day)),
                Place::Shared(_) => day += 1,
                differing => break Test::Holds(differing),
            }
        };
        let mut outcome = self.spare_buffer(T::zero());
        let mut waited = self.spare_buffer(T::whole(day));
        let (leading, test) = last_step_apart(condition);
        let is_timed = !then.statements.is_empty();
        let barrier = Barrier::of(leading, test);
        operators::check(self.isa, first.map(|place| self.values(place)), &mut outcome);
        // Looking for a path that still waits costs too much to do daily.
        while day != window && (day % 16 != 15 || Values::Each(&outcome).has(T::zero())) {
            if is_timed {
                operators::wait(self.isa, &outcome, &mut waited);
            }
            day += 1;
            if barrier.as_ref().and_then(|it| self.check_in_logs(it, on.plus(day), &mut outcome)) != Some(true) {
                self.statements(leading, on.plus(day));
                operators::check(self.isa, test.map(|operand| self.values(self.place(operand))), &mut outcome);
            }
        }

        let mut delays = self.spare_delays.pop().unwrap_or_default();
        let is_hit = self.is_taken(then, Values::Each(&outcome), T::one());
        delays.clear();
        if is_timed && is_hit {
            delays.extend(Strand::flat(&waited).iter().map(|days| days.wide() as i32));
            delays.iter_mut().zip(on.delays.unwrap_or_default()).for_each(|(own, before)| *own += before);
        }
        let hit = self.side(is_hit, then, Day { common: on.common, delays: Some(&delays) });
        let missed = self.side(self.is_taken(otherwise, Values::Each(&outcome), T::zero()), otherwise, on.plus(window));
        let merged = self.fill(to, |this, buffer| {
            operators::select(this.isa, Values::Each(&outcome), [this.values(hit), this.values(missed)], buffer);
        });
        self.spare_buffers.extend([outcome, waited]);
        self.spare_delays.push(delays);
        merged
    }

    /// One more day of a search, with no `exp`, if the barrier's row still holds logs. True if that settles every path.
    fn check_in_logs(&mut self, barrier: &Barrier, on: Day, outcome: &mut [Strand<T>]) -> Option<bool> {
        let Value::Read(kind, label, time) = *barrier.read else { return None };
        barrier.others.iter().for_each(|others| self.statements(others, on));
        let series = Series { kind, label: self.position(label) as u32 };
        let entry = self.simulation.cells.get(series, on.common + self.simulation.arguments.days.of(time));
        let (None, Entry::Row(row)) = (on.delays, entry) else { return None };
        let Form::Log { factor } = self.table.form(row) else { return None };
        let level = LogLevel::new(self.place(barrier.level).shared()?, factor.wide(), self.multiplier(row))?;
        Some(level.check(self.isa, barrier.side, self.table.row(row), outcome))
    }

    fn iterate(&mut self, index: Register, looped: &Loop, on: Day) -> Place<T> {
        let arguments = &self.simulation.arguments;
        for iteration in 0..self.position(looped.iterations) {
            self.places[index as usize] = Place::Shared(T::whole(iteration as i32));
            let goes_on = self.block(&looped.body, on.plus(looped.date(arguments, iteration)));
            let goes_on = self.values(goes_on).has(T::one());
            for &(register, next) in &looped.carried {
                self.places[register as usize] = self.copy(register, self.place(next));
            }
            if !goes_on {
                break;
            }
        }
        Place::Shared(T::zero())
    }

    /// The register of a list's item.
    #[inline(always)]
    fn item(&self, list: ListNumber, index: Operand) -> usize {
        self.first_item + list as usize * self.list_room + self.position(index)
    }

    #[inline(always)]
    fn store(&mut self, list: ListNumber, index: Operand, value: Operand) -> Place<T> {
        let item = self.item(list, index);
        self.places[item] = self.copy(item as Register, self.place(value));
        Place::Shared(T::zero())
    }

    fn record(&mut self, asset: Option<Operand>, values: [Operand; 2], day: Day) {
        let asset = asset.and_then(|label| self.simulation.assets[self.position(label)]);
        let mut ledger = std::mem::take(&mut self.ledger);
        let [amounts, worths] = values.map(|it| self.values(self.place(it)));
        for path in 0..self.table.width * STRAND {
            let amount = amounts.on_path(path);
            let day = day.common + day.delays.map_or(0, |delays| delays[path]);
            if amount != T::zero() && day >= self.simulation.now {
                ledger.add(Account { day, asset }, path, amount.wide(), worths.on_path(path).wide());
            }
        }
        self.ledger = ledger;
    }

    /// A side with no statements costs less than finding out.
    fn is_taken(&self, side: &Block, condition: Values<T>, truth: T) -> bool {
        side.statements.is_empty() || condition.has(truth)
    }

    fn side(&mut self, is_taken: bool, side: &Block, on: Day) -> Place<T> {
        if is_taken { self.block(side, on) } else { Place::Shared(T::nan()) }
    }

    /// Runs `block`, and leaves its result where it lasts as long as the register `to`.
    fn block_into(&mut self, to: Register, block: &Block, on: Day) -> Place<T> {
        match self.block(block, on) {
            Place::Buffer(from) if from != to && block.statements.last().is_some_and(|last| last.to == from) => {
                self.buffers.swap(from as usize, to as usize);
                Place::Buffer(to)
            }
            result => self.copy(to, result),
        }
    }

    #[inline(always)]
    fn copy(&mut self, to: Register, value: Place<T>) -> Place<T> {
        match value {
            Place::Buffer(from) if from != to => {
                self.fill(to, |this, buffer| buffer.copy_from_slice(this.strands(value)))
            }
            lasting => lasting,
        }
    }

    #[inline(always)]
    fn fill(&mut self, to: Register, compute: impl FnOnce(&Self, &mut [Strand<T>])) -> Place<T> {
        let mut buffer = self.take_buffer(to);
        compute(self, &mut buffer);
        self.buffers[to as usize] = buffer;
        Place::Buffer(to)
    }

    #[inline(always)]
    fn take_buffer(&mut self, register: Register) -> Vec<Strand<T>> {
        let buffer = std::mem::take(&mut self.buffers[register as usize]);
        if buffer.is_empty() { self.spare_buffer(T::zero()) } else { buffer }
    }

    fn spare_buffer(&mut self, value: T) -> Vec<Strand<T>> {
        let mut buffer = self.spare_buffers.pop().unwrap_or_default();
        buffer.clear();
        buffer.resize(self.table.width, Strand::splat(value));
        buffer
    }

    /// Positions in lists and labels come from the request alone, so all paths share them.
    #[inline(always)]
    fn position(&self, operand: Operand) -> usize {
        self.place(operand).shared().map_or(usize::MAX, |position| position as u32 as usize)
    }

    #[inline(always)]
    fn place(&self, operand: Operand) -> Place<T> {
        match operand {
            Operand::Number(bits) => Place::Shared(T::of(f64::from_bits(bits))),
            Operand::Argument(slot) => Place::Shared(T::of(self.simulation.arguments.values[slot as usize])),
            Operand::Register(register) => self.places[register as usize],
        }
    }

    #[inline(always)]
    fn values(&self, place: Place<T>) -> Values<'_, T> {
        if let Place::Shared(value) = place { Values::Shared(value) } else { Values::Each(self.strands(place)) }
    }

    #[inline(always)]
    fn strands(&self, place: Place<T>) -> &[Strand<T>] {
        match place {
            Place::Shared(_) => &[],
            Place::Row(row) => self.table.row(row),
            Place::Buffer(register) => &self.buffers[register as usize],
        }
    }
}

impl<T: Real> Place<T> {
    fn shared(self) -> Option<f64> {
        if let Place::Shared(value) = self { Some(value.wide()) } else { None }
    }
}

/// A condition's statements, less a last comparison, and the test that is then left.
fn last_step_apart(condition: &Block) -> (&[Statement], Test<Operand>) {
    match condition.statements.split_last() {
        Some((&Statement { to, action: Action::Set(Value::Binary(operator, a, b)) }, leading))
            if condition.result == Operand::Register(to) =>
        {
            match operator {
                Binary::Less => (leading, Test::Less(a, b)),
                Binary::Greater => (leading, Test::Less(b, a)),
                Binary::LessEqual => (leading, Test::LessEqual(a, b)),
                Binary::GreaterEqual => (leading, Test::LessEqual(b, a)),
                _ => (&condition.statements, Test::Holds(condition.result)),
            }
        }
        _ => (&condition.statements, Test::Holds(condition.result)),
    }
}
