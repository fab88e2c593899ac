//! A program written out as the CUDA function `payoff`. Registers are `r0, r1, …` and the current day is `d0`, or `d1`
//! within one loop, and so on.

use payoffd_contract::payoff::Time;
use payoffd_contract::program::{Action, Block, Operand, Program, Series, Statement, Value};

pub fn payoff(program: &Program) -> String {
    let mut writer = Writer { text: String::new(), indent: 0 };
    writer.open("template <typename T> __device__ __forceinline__ T payoff(const Job<T>& job)");
    writer.line("const int d0 = 0;");
    if program.registers > 0 {
        let registers: Vec<String> = (0..program.registers).map(|number| format!("r{number}")).collect();
        writer.line(&format!("T {};", registers.join(", ")));
    }
    writer.block("return", &program.body, 0);
    writer.close();
    writer.text
}

struct Writer {
    text: String,
    indent: usize,
}

impl Writer {
    /// Writes the statements, then `destination` and the result.
    fn block(&mut self, destination: &str, block: &Block, depth: usize) {
        block.statements.iter().for_each(|statement| self.statement(statement, depth));
        self.line(&format!("{destination} {};", operand(block.result)));
    }

    fn statement(&mut self, statement: &Statement, depth: usize) {
        let to = format!("r{}", statement.to);
        let inner = depth + 1;
        let set = format!("{to} =");
        match &statement.action {
            Action::Set(value) => self.line(&format!("{set} {};", expression(*value, depth))),
            Action::If { condition, then, otherwise } => {
                self.line(&format!("{set} {};", operand(*condition)));
                self.branches(&to, [then, otherwise], depth);
            }
            Action::Search { condition, window, then, otherwise } => {
                self.open("");
                self.line(&format!("int d{inner} = d{depth};"));
                self.rolled_loop(&format!("const int last = {};; d{inner}++", day(*window, depth)));
                self.block(&set, condition, inner);
                self.line(&format!("if ({to} != T(0) || d{inner} == last) break;"));
                self.close();
                self.branches(&to, [then, otherwise], inner);
                self.close();
            }
            Action::Loop(looped) => {
                self.rolled_loop(&format!("{set} 0; {to} < argument(job, {}); {to} += 1", looped.iterations));
                let date = looped.dates.map(|start| format!(" + (int)item(job, argument(job, {start}) + {to})"));
                self.line(&format!("const int d{inner} = d{depth}{};", date.unwrap_or_default()));
                self.block("const T goes_on =", &looped.body, inner);
                looped
                    .carried
                    .iter()
                    .for_each(|(register, next)| self.line(&format!("r{register} = {};", operand(*next))));
                self.line("if (goes_on != T(1)) break;");
                self.close();
            }
            Action::Record { worth, .. } => self.line(&format!("{set} {};", operand(*worth))),
            Action::Accumulate { first, window, step } => {
                self.open("");
                self.line(&format!("int d{inner} = d{depth} - ({});", days(*window)));
                self.block(&set, first, inner);
                self.rolled_loop(&format!("d{inner}++; d{inner} <= d{depth}; d{inner}++"));
                self.block(&set, step, inner);
                self.close();
                self.close();
            }
        }
    }

    /// `to` holds the condition, and keeps it if that is undefined.
    fn branches(&mut self, to: &str, [then, otherwise]: [&Block; 2], depth: usize) {
        self.open(&format!("if ({to} == T(1))"));
        self.block(&format!("{to} ="), then, depth);
        self.close();
        self.open(&format!("else if ({to} == T(0))"));
        self.block(&format!("{to} ="), otherwise, depth);
        self.close();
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

fn expression(value: Value, depth: usize) -> String {
    match value {
        Value::Copy(value) => operand(value),
        Value::Item(position) => format!("item(job, {})", operand(position)),
        Value::Read(kind, Operand::Number(label), time) => {
            format!("read(job, {}, {})", Series { kind, label: f64::from_bits(label) as u32 }.slot(), day(time, depth))
        }
        Value::Read(kind, label, time) => {
            format!("read(job, series({}, {}), {})", kind as u32, operand(label), day(time, depth))
        }
        Value::Past(time) => format!("past(job, {})", day(time, depth)),
        Value::Unary(operator, a) => format!("{operator:?}({})", operand(a)),
        Value::Binary(operator, a, b) => format!("{operator:?}({}, {})", operand(a), operand(b)),
    }
}

fn day(time: Time, depth: usize) -> String {
    if time == Time::default() { format!("d{depth}") } else { format!("d{depth} + {}", days(time)) }
}

fn days(time: Time) -> String {
    match time {
        Time { base: 0, offset } => offset.to_string(),
        Time { base, offset: 0 } => format!("base(job, {base})"),
        Time { base, offset } => format!("base(job, {base}) + {offset}"),
    }
}

fn operand(operand: Operand) -> String {
    match operand {
        Operand::Number(bits) if f64::from_bits(bits).is_finite() => format!("T({:?})", f64::from_bits(bits)),
        Operand::Number(bits) => format!("T(__int_as_float({:#x}))", (f64::from_bits(bits) as f32).to_bits()),
        Operand::Argument(slot) => format!("argument(job, {slot})"),
        Operand::Register(number) => format!("r{number}"),
    }
}
