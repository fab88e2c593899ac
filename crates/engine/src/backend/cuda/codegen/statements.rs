//! A program written out as the CUDA struct `Payoff`.
//!
//! Registers are `r0, r1, …`. The current day is 0 at first, `d1` within one loop, `d2` within two, and so on.

use std::collections::BTreeMap;

use payoffd_contract::payoff::Time;
use payoffd_contract::program::{Action, Block, Kind, Loop, Operand, Program, Series, Statement, Value};

use super::hoisted::{Hoisted, Kept, is_worth};

pub fn payoff(program: &Program) -> String {
    let mut writer = Writer { text: String::new(), indent: 1, hoisted: Hoisted::default() };
    writer.open("INLINE T of_path(const Job<T>& job) const");
    if program.registers > 0 {
        let registers: Vec<String> = (0..program.registers).map(|number| format!("r{number}")).collect();
        writer.line(&format!("T {};", registers.join(", ")));
    }
    writer.block("return", &program.body, 0);
    writer.close();
    format!("template <typename T> struct Payoff {{\n{}\n{}}};\n", writer.hoisted.members(), writer.text)
}

/// Each method takes the `depth` of the loops around what it writes.
struct Writer {
    text: String,
    indent: usize,
    hoisted: Hoisted,
}

impl Writer {
    /// Writes the statements, then `destination` and the result.
    fn block(&mut self, destination: &str, block: &Block, depth: usize) {
        block.statements.iter().for_each(|statement| self.statement(statement, depth));
        let result = self.operand(block.result);
        self.line(&format!("{destination} {result};"));
    }

    fn statement(&mut self, statement: &Statement, depth: usize) {
        let to = format!("r{}", statement.to);
        let set = format!("{to} =");
        let outer = current_day(depth);
        let inner = current_day(depth + 1);
        match &statement.action {
            Action::Set(value) => self.assign(&to, *value, depth),
            Action::If { condition, then, otherwise } => {
                self.assign(&to, Value::Copy(*condition), depth);
                self.branches(&to, then, otherwise, depth);
            }
            Action::Search { condition, window, then, otherwise } => {
                let last = self.day(*window, depth);
                self.open("");
                self.line(&format!("int {inner} = {outer};"));
                self.rolled_loop(&format!("const int last = {last};; {inner}++"));
                self.block(&set, condition, depth + 1);
                self.line(&format!("if ({to} != T(0) || {inner} == last) break;"));
                self.close();
                self.branches(&to, then, otherwise, depth + 1);
                self.close();
            }
            Action::Loop(looped) => self.iterate(&to, looped, depth),
            Action::At { day, body } => {
                let day = self.operand(*day);
                self.open("");
                self.line(&format!("const int {inner} = (int){day};"));
                self.block(&set, body, depth + 1);
                self.close();
            }
            Action::Store { list, index, value } => {
                let [index, value] = [index, value].map(|operand| self.operand(*operand));
                self.line(&format!("element(job, {list}, {index}) = {value};"));
            }
            Action::Record { worth, .. } => self.assign(&to, Value::Copy(*worth), depth),
            Action::Accumulate { first, window, step } => {
                let window = self.days(*window);
                self.open("");
                self.line(&format!("int {inner} = {outer} - ({window});"));
                self.block(&set, first, depth + 1);
                self.rolled_loop(&format!("{inner}++; {inner} <= {outer}; {inner}++"));
                self.block(&set, step, depth + 1);
                self.close();
                self.close();
            }
        }
    }

    fn iterate(&mut self, index: &str, looped: &Loop, depth: usize) {
        let count = self.operand(looped.iterations);
        self.rolled_loop(&format!("{index} = 0; {index} < {count}; {index} += 1"));
        let dates = looped.dates.map(|start| self.operand(Operand::Argument(start)));
        let date = dates.map(|start| format!(" + (int)item(job, {start} + {index})")).unwrap_or_default();
        self.line(&format!("const int {} = {}{date};", current_day(depth + 1), current_day(depth)));
        self.block("const T goes_on =", &looped.body, depth + 1);
        for (register, next) in &looped.carried {
            self.assign(&format!("r{register}"), Value::Copy(*next), depth);
        }
        self.line("if (goes_on != T(1)) break;");
        self.close();
    }

    /// `to` holds the condition, and keeps it if that is undefined.
    fn branches(&mut self, to: &str, then: &Block, otherwise: &Block, depth: usize) {
        self.open(&format!("if ({to} == T(1))"));
        self.side(to, then, depth);
        self.close();
        self.open(&format!("else if ({to} == T(0))"));
        self.side(to, otherwise, depth);
        self.close();
    }

    /// A transfer's worth on a fixed day is worked out before the first path, and again only if paths differ on it.
    fn side(&mut self, to: &str, block: &Block, depth: usize) {
        let set = format!("{to} =");
        let shared = (depth == 0 && is_worth(block)).then(|| Writer::shared_worth(block));
        let Some(kept) = shared.and_then(|worth| self.hoisted.keep(Kept::Worth, &worth)) else {
            return self.block(&set, block, depth);
        };
        self.line(&format!("{set} {kept};"));
        self.open(&format!("if ({to} != {to})"));
        // What is so seldom run gets no registers of its own.
        let hoisted = std::mem::replace(&mut self.hoisted, Hoisted::full());
        self.block(&set, block, depth);
        self.hoisted = hoisted;
        self.close();
    }

    /// One expression for the result of a block that [`is_worth`].
    fn shared_worth(block: &Block) -> String {
        let mut plain = Writer { text: String::new(), indent: 0, hoisted: Hoisted::full() };
        let mut values = BTreeMap::new();
        let spell = |plain: &mut Writer, values: &BTreeMap<u32, String>, operand| match operand {
            Operand::Register(register) => values[&register].clone(),
            other => plain.operand(other),
        };
        for Statement { to, action } in &block.statements {
            let value = match *action {
                Action::Set(Value::Read(kind, label, time)) => {
                    format!("read_shared(job, {}, {})", plain.series(kind, label), plain.day(time, 0))
                }
                Action::Set(Value::Binary(operator, a, b)) => {
                    format!("{operator:?}({}, {})", spell(&mut plain, &values, a), spell(&mut plain, &values, b))
                }
                _ => continue,
            };
            values.insert(*to, value);
        }
        spell(&mut plain, &values, block.result)
    }

    fn assign(&mut self, to: &str, value: Value, depth: usize) {
        let expression = match value {
            Value::Copy(value) => self.operand(value),
            Value::Item(position) => format!("item(job, {})", self.operand(position)),
            Value::Element(list, index) => format!("element(job, {list}, {})", self.operand(index)),
            Value::PositionAfter { start, length, day } => {
                format!("position_after(job, {start}, {length}, {})", self.operand(day))
            }
            Value::Day(time) => format!("T({})", self.day(time, depth)),
            Value::Read(kind, label, time) => self.read(kind, label, time, depth),
            Value::Past(time) => format!("past(job, {})", self.day(time, depth)),
            Value::Unary(operator, a) => format!("{operator:?}({})", self.operand(a)),
            Value::Binary(operator, a, b) => format!("{operator:?}({}, {})", self.operand(a), self.operand(b)),
        };
        self.line(&format!("{to} = {expression};"));
    }

    fn read(&mut self, kind: Kind, label: Operand, time: Time, depth: usize) -> String {
        let series = self.series(kind, label);
        let day = self.day(time, depth);
        let column = format!("column(job, {series})");
        let kept = match (label, depth) {
            (Operand::Number(_), 0) => self.hoisted.keep(Kept::Entry, &format!("locate(job, {column}, {day})")),
            (Operand::Number(_), _) => {
                self.hoisted.keep(Kept::Column, &column).map(|column| format!("locate(job, {column}, {day})"))
            }
            _ => None,
        };
        kept.map_or_else(|| format!("read(job, {series}, {day})"), |entry| format!("read(job, {entry})"))
    }

    fn series(&mut self, kind: Kind, label: Operand) -> String {
        match label {
            Operand::Number(label) => Series { kind, label: f64::from_bits(label) as u32 }.slot().to_string(),
            label => format!("series({}, {})", kind as u32, self.operand(label)),
        }
    }

    fn day(&mut self, time: Time, depth: usize) -> String {
        match depth {
            0 => self.days(time),
            _ if time == Time::default() => current_day(depth),
            _ => format!("{} + {}", current_day(depth), self.days(time)),
        }
    }

    fn days(&mut self, Time { base, offset }: Time) -> String {
        if base == 0 {
            return offset.to_string();
        }
        let base = self.hoisted.or_inline(Kept::Base, format!("base(job, {base})"));
        if offset == 0 { base } else { format!("{base} + {offset}") }
    }

    fn operand(&mut self, operand: Operand) -> String {
        match operand {
            Operand::Number(bits) if f64::from_bits(bits).is_finite() => format!("T({:?})", f64::from_bits(bits)),
            Operand::Number(bits) => format!("T(__int_as_float({:#x}))", (f64::from_bits(bits) as f32).to_bits()),
            Operand::Argument(slot) => self.hoisted.or_inline(Kept::Argument, format!("argument(job, {slot})")),
            Operand::Register(number) => format!("r{number}"),
        }
    }

    /// Unrolling would multiply NVRTC's time and the registers.
    fn rolled_loop(&mut self, header: &str) {
        self.line("#pragma unroll 1");
        self.open(&format!("for ({header})"));
    }

    fn open(&mut self, header: &str) {
        self.line(format!("{header} {{").trim_start());
        self.indent += 1;
    }

    fn close(&mut self) {
        self.indent -= 1;
        self.line("}");
    }

    fn line(&mut self, line: &str) {
        self.text += &format!("{}{line}\n", "    ".repeat(self.indent));
    }
}

fn current_day(depth: usize) -> String {
    if depth == 0 { "0".to_owned() } else { format!("d{depth}") }
}
