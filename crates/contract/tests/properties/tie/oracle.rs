//! The proved code, running as a process. `proofs/oracle/main.ml` is the other end.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::str::{FromStr, SplitWhitespace};
use std::sync::LazyLock;

use payoffd_contract::language::meaning::Transfer;
use payoffd_contract::language::syntax::Extreme;
use payoffd_contract::operators::Unary;
use payoffd_testing::Case;

use super::words::Words;
use super::world::{World, choice_name, price_name};

pub struct Oracle(Child);

/// What the proved code makes of a case. A value that is undefined is NaN.
pub struct Answer {
    pub il: String,
    pub cut_il: String,
    pub is_well_typed: bool,
    pub horizon: i64,
    pub value: f64,
    pub cut_value: f64,
    pub trace: Option<Vec<Transfer>>,
    /// What reduction pays before `now`, and the value of its residual.
    pub reduction: Option<(Vec<Transfer>, f64)>,
}

impl Oracle {
    pub fn start() -> Oracle {
        // Making it here means that it is never older than the model.
        static PROGRAM: LazyLock<String> = LazyLock::new(|| {
            let proofs = concat!(env!("CARGO_MANIFEST_DIR"), "/../../proofs");
            let made = Command::new("make").args(["--silent", "-C", proofs, "build/oracle"]).status();
            assert!(made.is_ok_and(|it| it.success()), "the oracle did not build: run tests/install-proof-tools");
            format!("{proofs}/build/oracle")
        });
        Oracle(Command::new(&*PROGRAM).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap())
    }

    pub fn ask(&mut self, world: &World) -> Answer {
        let input = self.0.stdin.as_mut().unwrap();
        input.write_all(question(world).as_bytes()).unwrap();
        let lines = BufReader::new(self.0.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        let mut lines = lines.filter(|line| !answer_ncdf(line, input));
        let [il, cut_il, results] = [(); 3].map(|()| lines.next().expect("the oracle has stopped"));
        let mut reader = Reader { words: results.split_whitespace(), case: world.case };
        Answer {
            il,
            cut_il,
            is_well_typed: reader.atom(),
            horizon: reader.atom(),
            value: reader.float(),
            cut_value: reader.float(),
            trace: reader.option(Reader::trace),
            reduction: reader.option(|reader| (reader.trace(), reader.float())),
        }
    }
}

impl Drop for Oracle {
    /// Waiting closes its input, at the end of which it stops.
    fn drop(&mut self) {
        drop(self.0.stdout.take());
        _ = self.0.wait();
    }
}

/// Gives the oracle the Rust's value of `ncdf`, if `line` asks for one.
fn answer_ncdf(line: &str, input: &mut impl Write) -> bool {
    let Some(bits) = line.strip_prefix("ncdf ") else { return false };
    let value = Unary::Ncdf.apply(f64::from_bits(bits.parse::<i64>().unwrap() as u64));
    input.write_all(format!("{}\n", value.to_bits() as i64).as_bytes()).unwrap();
    true
}

fn question(world: &World) -> String {
    let Case { template, tenv, now, .. } = world.case;
    let mut words = Words::new(&template.signature, tenv);
    let parties = &template.signature.parties;
    words.contract(&template.contract).list(0..tenv.parameters.len(), Words::values);
    let series = |name: String| world.series.get(&name).cloned().unwrap_or_default();
    words.list(&tenv.labels, |words, (label, usage)| {
        words.atom(usage.is_condition).list([None, Some(Extreme::Low), Some(Extreme::High)], |words, extreme| {
            words.list(series(price_name(label, extreme)), Words::float)
        })
    });
    words
        .list(template.signature.choices.keys(), |words, choice| words.list(series(choice_name(choice)), Words::float));
    words.list(world.discounts.iter().copied(), Words::float);
    words.list(parties, |words, from| words.list(parties, |words, to| words.float(world.weight(from, to))));
    words.atom(now).word("\n");
    words.text
}

struct Reader<'r> {
    words: SplitWhitespace<'r>,
    case: &'r Case,
}

impl Reader<'_> {
    fn atom<T: FromStr<Err: std::fmt::Debug>>(&mut self) -> T {
        self.words.next().unwrap().parse().unwrap()
    }

    fn float(&mut self) -> f64 {
        f64::from_bits(self.atom::<i64>() as u64)
    }

    fn list<T>(&mut self, item: impl Fn(&mut Self) -> T) -> Vec<T> {
        (0..self.atom::<usize>()).map(|_| item(self)).collect()
    }

    fn option<T>(&mut self, item: impl Fn(&mut Self) -> T) -> Option<T> {
        self.list(item).pop()
    }

    fn trace(&mut self) -> Vec<Transfer> {
        let parties = &self.case.template.signature.parties;
        let labels = &self.case.tenv.labels;
        self.list(|reader| Transfer {
            day: reader.atom(),
            from: parties[reader.atom::<usize>()].clone(),
            to: parties[reader.atom::<usize>()].clone(),
            asset: reader.option(|reader| labels[reader.atom::<usize>()].0.clone()),
            amount: reader.float(),
        })
    }
}
