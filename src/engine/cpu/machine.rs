//! Runs a program on a block of paths at once.
//!
//! Where paths part ways, both sides run for all of them and the results are merged: a program has no effects, and
//! no read can fail. What all paths share is computed once, as a plain number.

use super::isa::Isa;
use super::lanes::{self, Lanes};
use super::ledger::Ledger;
use super::paths::Table;
use super::real::{Real, Strand};
use crate::engine::STRAND;
use crate::engine::plan::{Entry, Simulation};
use crate::program::{Action, Arguments, Block, Loop, Operand, Program, Register, Series, Statement, Value};
use crate::stack::deeper;

/// Where a value is.
#[derive(Clone, Copy)]
enum Place<T> {
    Shared(T),
    /// In the path table, from which it need not be copied.
    Row(usize),
    Buffer(Register),
}

/// The day that each path is on: `days`, and on top of that its own `delays`, if paths differ.
#[derive(Clone, Copy)]
struct Shift<'s> {
    days: i32,
    delays: Option<&'s [[i32; STRAND]]>,
}

impl Shift<'_> {
    fn plus(self, days: i32) -> Self {
        Shift { days: self.days + days, ..self }
    }
}

pub struct Machine<'s, T> {
    isa: Isa,
    simulation: &'s Simulation,
    pub table: Table<T>,
    pub ledger: Ledger,
    places: Vec<Place<T>>,
    buffers: Vec<Vec<Strand<T>>>,
    /// Buffers that searches borrow, so that the path loop allocates nothing once it is warm.
    spare_buffers: Vec<Vec<Strand<T>>>,
    spare_delays: Vec<Vec<[i32; STRAND]>>,
}

impl<'s, T: Real> Machine<'s, T> {
    pub fn new(isa: Isa, program: &Program, simulation: &'s Simulation, width: usize) -> Machine<'s, T> {
        Machine {
            isa,
            simulation,
            table: Table::new(&simulation.model, width),
            ledger: Ledger::default(),
            places: vec![Place::Shared(T::nan()); program.registers],
            buffers: vec![Vec::new(); program.registers],
            spare_buffers: Vec::new(),
            spare_delays: Vec::new(),
        }
    }

    /// Adds the payoff of the table's paths to `sums`, which has a place for each strand.
    pub fn add_payoffs(&mut self, program: &Program, sums: &mut [f64]) {
        let payoff = self.block(&program.body, Shift { days: 0, delays: None });
        lanes::add_up(self.isa, self.lanes(payoff, &mut None), sums);
    }

    #[inline(always)]
    fn block(&mut self, block: &Block, shift: Shift) -> Place<T> {
        if !block.statements.is_empty() {
            self.statements(&block.statements, shift);
        }
        self.place(block.result)
    }

    fn statements(&mut self, statements: &[Statement], shift: Shift) {
        for &Statement { to, ref action } in statements {
            self.places[to as usize] = match action {
                Action::Set(value) => self.value(to, *value, shift),
                Action::If { condition, then, otherwise } => {
                    deeper(|| self.branch(to, *condition, [then, otherwise], shift))
                }
                Action::Search { condition, window, then, otherwise } => deeper(|| {
                    self.search(to, condition, self.simulation.arguments.days.of(*window), [then, otherwise], shift)
                }),
                Action::Loop(rounds) => deeper(|| self.rounds(to, rounds, shift)),
                &Action::Record { asset, time, amount, worth } => {
                    self.record(asset, [amount, worth], shift.plus(self.simulation.arguments.days.of(time)));
                    self.copy(to, self.place(worth))
                }
                Action::Accumulate { first, window, step } => deeper(|| {
                    let window = self.simulation.arguments.days.of(*window);
                    (1 - window..=0).fold(self.block_into(to, first, shift.plus(-window)), |so_far, day| {
                        self.places[to as usize] = so_far;
                        self.block_into(to, step, shift.plus(day))
                    })
                }),
            };
        }
    }

    #[inline(always)]
    fn value(&mut self, to: Register, value: Value, shift: Shift) -> Place<T> {
        let Simulation { arguments: Arguments { days, items, .. }, cells, now, .. } = self.simulation;
        match (value, shift.delays) {
            (Value::Copy(operand), _) => self.copy(to, self.place(operand)),
            (Value::Item(position), _) => Place::Shared(T::of(items[self.position(position)])),
            (Value::Read(kind, label, time), delays) => {
                let (series, day) = (Series { kind, label: self.position(label) as u32 }, shift.days + days.of(time));
                match (delays, cells.get(series, day)) {
                    (Some(delays), _) => self.gather(to, series, day, delays),
                    (None, Entry::Row(row)) => Place::Row(row),
                    (None, Entry::Shared(value)) => Place::Shared(T::of(value)),
                }
            }
            (Value::Past(time), delays) => match (now - shift.days - days.of(time), delays) {
                (..=0, _) => Place::Shared(T::zero()),
                (_, None) => Place::Shared(T::one()),
                (until_now, Some(delays)) => self.fill(to, |_, buffer| {
                    for (strand, delays) in buffer.iter_mut().zip(delays) {
                        *strand = Strand::each(|l| T::whole((delays[l] < until_now).into()));
                    }
                }),
            },
            (Value::Unary(operator, operand), _) => match self.place(operand) {
                Place::Shared(x) => Place::Shared(operator.apply(x)),
                x => self.fill(to, |this, buffer| lanes::unary(this.isa, operator, this.lanes(x, &mut None), buffer)),
            },
            (Value::Binary(operator, left, right), _) => {
                let (a, b) = (self.place(left), self.place(right));
                if let (Place::Shared(a), Place::Shared(b)) = (a, b) {
                    return Place::Shared(operator.apply(a, b));
                }
                match operator.settled(a.shared(), b.shared()) {
                    Some(value) => Place::Shared(T::of(value)),
                    None => self.fill(to, |this, buffer| {
                        lanes::binary(this.isa, operator, this.lanes(a, &mut None), this.lanes(b, &mut None), buffer);
                    }),
                }
            }
        }
    }

    /// Reads each path's own day.
    fn gather(&mut self, to: Register, series: Series, day: i32, delays: &[[i32; STRAND]]) -> Place<T> {
        self.fill(to, |this, buffer| {
            for (at, (strand, delays)) in buffer.iter_mut().zip(delays).enumerate() {
                *strand = Strand::each(|l| match this.simulation.cells.get(series, day + delays[l]) {
                    Entry::Row(row) => this.table.row(row)[at].0[l],
                    Entry::Shared(value) => T::of(value),
                });
            }
        })
    }

    fn branch(&mut self, to: Register, condition: Operand, [then, otherwise]: [&Block; 2], shift: Shift) -> Place<T> {
        match self.place(condition) {
            Place::Shared(truth) if truth == T::one() => self.block_into(to, then, shift),
            Place::Shared(truth) if truth == T::zero() => self.block_into(to, otherwise, shift),
            undefined @ Place::Shared(_) => undefined,
            condition => {
                let then = self.block_if_taken(condition, T::one(), then, shift);
                let otherwise = self.block_if_taken(condition, T::zero(), otherwise, shift);
                self.select(to, [condition, then, otherwise])
            }
        }
    }

    fn search(&mut self, to: Register, condition: &Block, window: i32, sides: [&Block; 2], shift: Shift) -> Place<T> {
        let [then, otherwise] = sides;
        // On the days that have been fixed, all paths agree.
        let mut day = 0;
        let mut today = loop {
            match self.block(condition, shift.plus(day)) {
                Place::Shared(truth) if truth == T::one() => return self.block_into(to, then, shift.plus(day)),
                Place::Shared(truth) if truth != T::zero() => return Place::Shared(truth),
                Place::Shared(_) if day == window => return self.block_into(to, otherwise, shift.plus(day)),
                Place::Shared(_) => day += 1,
                differing => break differing,
            }
        };
        let (mut outcome, mut waited) = (self.spare_buffer(T::zero()), self.spare_buffer(T::whole(day)));
        while lanes::check(self.isa, self.lanes(today, &mut None), &mut outcome, &mut waited) && day < window {
            day += 1;
            today = self.block(condition, shift.plus(day));
        }

        let mut delays = self.spare_delays.pop().unwrap_or_default();
        delays.clear();
        let is_delayed = !then.statements.is_empty() && Lanes(&outcome).has(T::one());
        let mut hit = self.place(then.result);
        if is_delayed {
            delays.extend(waited.iter().enumerate().map(|(at, waited)| {
                let before = shift.delays.map_or([0; STRAND], |delays| delays[at]);
                std::array::from_fn(|l| before[l] + (waited.0[l].wide() as i32).min(window))
            }));
            hit = self.block(then, Shift { days: shift.days, delays: Some(&delays) });
        } else if !then.statements.is_empty() {
            hit = Place::Shared(T::nan());
        }
        let is_missed = Lanes(&outcome).has(T::zero());
        let missed = if is_missed { self.block(otherwise, shift.plus(window)) } else { Place::Shared(T::nan()) };
        let merged = self.fill(to, |this, buffer| {
            let sides = &mut (None, None);
            let operands = [Lanes(&outcome), this.lanes(hit, &mut sides.0), this.lanes(missed, &mut sides.1)];
            lanes::select(this.isa, operands, buffer);
        });
        self.spare_buffers.extend([outcome, waited]);
        self.spare_delays.push(delays);
        merged
    }

    fn rounds(&mut self, index: Register, rounds: &Loop, shift: Shift) -> Place<T> {
        let arguments = &self.simulation.arguments;
        for round in 0..arguments.values[rounds.rounds as usize] as usize {
            self.places[index as usize] = Place::Shared(T::whole(round as i32));
            let goes_on = self.block(&rounds.body, shift.plus(rounds.date(arguments, round)));
            let goes_on = goes_on.shared().map_or_else(|| self.lanes(goes_on, &mut None).has(T::one()), |it| it == 1.0);
            for &(register, next) in &rounds.carried {
                self.places[register as usize] = self.copy(register, self.place(next));
            }
            if !goes_on {
                break;
            }
        }
        Place::Shared(T::zero())
    }

    fn record(&mut self, asset: Option<Operand>, [amount, worth]: [Operand; 2], day: Shift) {
        let asset = asset.and_then(|label| self.simulation.assets[self.position(label)]);
        let (mut ledger, rooms) = (std::mem::take(&mut self.ledger), &mut (None, None));
        let (amounts, worths) =
            (self.lanes(self.place(amount), &mut rooms.0), self.lanes(self.place(worth), &mut rooms.1));
        for (at, lane) in (0..self.table.width).flat_map(|at| (0..STRAND).map(move |lane| (at, lane))) {
            let (amount, day) =
                (amounts.strand(at).0[lane], day.days + day.delays.map_or(0, |delays| delays[at][lane]));
            if amount != T::zero() && day >= self.simulation.now {
                ledger.add((day, asset), at * STRAND + lane, amount.wide(), worths.strand(at).0[lane].wide());
            }
        }
        self.ledger = ledger;
    }

    fn block_if_taken(&mut self, condition: Place<T>, truth: T, block: &Block, shift: Shift) -> Place<T> {
        let is_taken = block.statements.is_empty() || self.lanes(condition, &mut None).has(truth);
        if is_taken { self.block(block, shift) } else { Place::Shared(T::nan()) }
    }

    fn select(&mut self, to: Register, [condition, then, otherwise]: [Place<T>; 3]) -> Place<T> {
        self.fill(to, |this, buffer| {
            let (a, b, c) = (&mut None, &mut None, &mut None);
            lanes::select(this.isa, [this.lanes(condition, a), this.lanes(then, b), this.lanes(otherwise, c)], buffer);
        })
    }

    /// Runs `block`, and leaves its result where it lasts as long as the register `to`.
    fn block_into(&mut self, to: Register, block: &Block, shift: Shift) -> Place<T> {
        match self.block(block, shift) {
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
                self.fill(to, |this, buffer| buffer.copy_from_slice(&this.buffers[from as usize]))
            }
            lasting => lasting,
        }
    }

    /// Positions in lists and labels come from the request alone, so all paths share them.
    #[inline(always)]
    fn position(&self, operand: Operand) -> usize {
        self.place(operand).shared().map_or(usize::MAX, |position| position as usize)
    }

    #[inline(always)]
    fn fill(&mut self, to: Register, compute: impl FnOnce(&Self, &mut [Strand<T>])) -> Place<T> {
        let mut buffer = std::mem::take(&mut self.buffers[to as usize]);
        if buffer.is_empty() {
            buffer = self.spare_buffer(T::zero());
        }
        compute(self, &mut buffer);
        self.buffers[to as usize] = buffer;
        Place::Buffer(to)
    }

    fn spare_buffer(&mut self, value: T) -> Vec<Strand<T>> {
        let mut buffer = self.spare_buffers.pop().unwrap_or_default();
        buffer.clear();
        buffer.resize(self.table.width, Strand::splat(value));
        buffer
    }

    #[inline(always)]
    fn place(&self, operand: Operand) -> Place<T> {
        match operand {
            Operand::Number(bits) => Place::Shared(T::of(f64::from_bits(bits))),
            Operand::Argument(slot) => Place::Shared(T::of(self.simulation.arguments.values[slot as usize])),
            Operand::Register(register) => self.places[register as usize],
        }
    }

    /// A shared value is spread over a strand in `room`.
    #[inline(always)]
    fn lanes<'r>(&'r self, place: Place<T>, room: &'r mut Option<Strand<T>>) -> Lanes<'r, T> {
        Lanes(match place {
            Place::Shared(value) => std::slice::from_ref(room.insert(Strand::splat(value))),
            Place::Row(row) => self.table.row(row),
            Place::Buffer(register) => &self.buffers[register as usize],
        })
    }
}

impl<T: Real> Place<T> {
    fn shared(self) -> Option<f64> {
        if let Place::Shared(value) = self { Some(value.wide()) } else { None }
    }
}
