//! Runs exported modules under GHC, and the reference interpreter beside them.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use payoffd_contract::export::{Language, export};
use payoffd_contract::language::syntax::Extreme;
use payoffd_contract::language::{ParameterType, Template, Tenv};
use payoffd_contract::payoff::meaning::{Inputs, evaluate};
use payoffd_contract::payoff::{self, Payoff};

/// A contract with its `tenv`, and the calls to make of it.
pub struct Subject {
    template: Template,
    payoff: Payoff,
    tenv: Tenv,
    /// Each call's line for the driver, and what the reference interpreter made of it.
    calls: Vec<(String, f64)>,
}

impl Subject {
    pub fn new(template: Template, tenv: Tenv) -> Subject {
        Subject { payoff: payoff::build(&template), template, tenv, calls: Vec::new() }
    }

    pub fn parties(&self) -> usize {
        self.template.signature.parties.len()
    }

    pub fn reference_values(&self) -> impl Iterator<Item = f64> {
        self.calls.iter().map(|(_, value)| *value)
    }

    /// Adds a call, and returns its reference value. `world` takes the market's names. The module may read of it
    /// only what the reference does.
    pub fn call(&mut self, now: i32, holder: usize, world: impl Fn(&str, i32) -> f64) -> f64 {
        let readings = RefCell::new(BTreeMap::new());
        let read = |kind: usize, text: usize, name: &str, day| {
            *readings.borrow_mut().entry((kind, text, day)).or_insert_with(|| world(name, day))
        };
        let model = |label: usize, extreme: Option<Extreme>, day| {
            let name = &self.tenv.labels[label].0;
            match extreme {
                None => read(0, label, name, day),
                Some(Extreme::Low) => read(1, label, &format!("{name}.low"), day),
                Some(Extreme::High) => read(2, label, &format!("{name}.high"), day),
            }
        };
        let chosen = |choice: usize, day| {
            let name = format!("chooses {}", self.template.signature.choices.keys()[choice]);
            read(3, self.tenv.labels.len() + self.parties() + 1 + choice, &name, day)
        };
        let worth = |flow: usize, asset: Option<usize>, day: i32| {
            let flow = self.payoff.flows[flow];
            let sign = f64::from(flow.to == holder) - f64::from(flow.from == holder);
            let cash = sign * (1.0 / (1.0 + f64::from(day - now) / 1000.0));
            if sign == 0.0 { 0.0 } else { asset.map_or(1.0, |label| model(label, None, day)) * cash }
        };
        let inputs = Inputs { parameters: &self.tenv.parameters, now, model: &model, chosen: &chosen, worth: &worth };
        let value = evaluate(&self.payoff, &inputs);
        let reading = |((kind, text, day), value): ((usize, usize, i32), f64)| {
            format!(" {kind} {text} {day} {}", value.to_bits() as i64)
        };
        let readings: String = readings.into_inner().into_iter().map(reading).collect();
        self.calls.push((format!("{now} {}{readings}", self.tenv.labels.len() + holder), value));
        value
    }

    /// Adds a call that the module should refuse, and that the reference need not be able to make.
    pub fn bad_call(&mut self, holder: usize) {
        self.calls.push((format!("0 {}", self.tenv.labels.len() + holder), f64::NAN));
    }

    /// The labels as the module knows them, the parties, a stranger, and the choices. They owe nothing to our escaping.
    fn texts(&self) -> Vec<String> {
        let signature = &self.template.signature;
        let items = self.tenv.labels[signature.labels.len()..].iter().map(|(name, _)| name);
        let texts = signature.labels.keys().chain(items).chain(&signature.parties).map(String::as_str);
        let spell = |text: &str| format!("map toEnum {:?}", text.chars().map(u32::from).collect::<Vec<_>>());
        texts.chain(["stranger"]).chain(signature.choices.keys().map(String::as_str)).map(spell).collect()
    }

    /// Its item in the driver's list.
    fn entry(&self, module: &str) -> String {
        let signature = &self.template.signature;
        let texts = self.texts();
        let field = |name: &String| {
            let slot = signature.parameter(name);
            let kind = signature.parameters[slot].kind;
            let value = |number: &f64| match kind {
                ParameterType::Days | ParameterType::Schedule => format!("{number}"),
                ParameterType::Number | ParameterType::Numbers => format!("{number:?}"),
                ParameterType::Bool => if *number == 1.0 { "True" } else { "False" }.to_owned(),
                ParameterType::Labels => texts[*number as usize].clone(),
            };
            let values = self.tenv.parameters[slot].iter().map(value).collect::<Vec<_>>().join(", ");
            format!("{module}.p_{name} = {}", if kind.is_list() { format!("[{values}]") } else { values })
        };
        let fields = signature.free().map(|(name, _)| field(name)).collect::<Vec<_>>().join(", ");
        // GHC refuses the call unless the module takes just what the source has.
        let optional = ["low(", "high(", "chooses("].into_iter().zip(1..);
        let printed = self.template.contract.to_string();
        let more: String =
            optional.filter(|(word, _)| printed.contains(word)).map(|(_, kind)| format!(" (m {kind})")).collect();
        format!("(\\m d -> {module}.payoff (m 0){more} d {module}.Tenv {{{fields}}}, [{}])", texts.join(", "))
    }
}

/// How GHC takes the modules.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Optimised,
    /// Several times as many modules a second.
    Bytecode,
}

/// The driver's line for each call of each subject.
pub fn answers(subjects: &[Subject], mode: Mode) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    let mut imports = String::new();
    let mut entries = Vec::new();
    let mut calls = String::new();
    for (at, subject) in subjects.iter().enumerate() {
        let code = export(&subject.template, &subject.payoff, Language::Haskell).unwrap();
        write(&format!("P{at}.hs"), &code.replacen("\nmodule Payoff ", &format!("\nmodule P{at} "), 1));
        imports += &format!("import qualified P{at}\n");
        entries.push(subject.entry(&format!("P{at}")));
        calls.extend(subject.calls.iter().map(|(line, _)| format!("{at} {line}\n")));
    }
    let entries = entries.join(",\n  ");
    write("Main.hs", &format!("{{-# OPTIONS_GHC -O0 #-}}\nimport Driver\n{imports}main = drive [{entries}]\n"));
    write("Driver.hs", include_str!("Driver.hs"));
    write("calls", &calls);
    let run = |command: &mut Command| {
        let calls = fs::File::open(folder.path().join("calls")).unwrap();
        let output = command.current_dir(&folder).stdin(calls).output().expect("run `tests/install-ghc` first");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    let mut ghc = Command::new("ghc");
    ghc.args(["-v0", "-Werror", "-package-env", "-", "+RTS", "-A64m", "-RTS", "Main.hs"]);
    let printed = match mode {
        Mode::Bytecode => run(ghc.args(["-ignore-dot-ghci", "-e", "main"])),
        Mode::Optimised => {
            run(ghc.args(["-O", "-o", "main"]));
            run(&mut Command::new(folder.path().join("main")))
        }
    };
    assert_eq!(printed.lines().count(), calls.lines().count());
    printed.lines().map(str::to_owned).collect()
}

/// Asserts that every call gives exactly the reference's number, or NaN where it does. With `ncdf` it need only be
/// close, since the C library's `erfc` rounds otherwise than ours.
pub fn assert_agree(subjects: &[Subject], mode: Mode) {
    let calls = subjects.iter().flat_map(|subject| subject.calls.iter().map(move |call| (subject, call)));
    for ((subject, (line, wanted)), answer) in calls.zip(answers(subjects, mode)) {
        let slack =
            if subject.template.source.contains("ncdf(") { 1e-11 * wanted.abs().clamp(1.0, f64::MAX) } else { 0.0 };
        let is_right = |got: f64| got == *wanted || (got - wanted).abs() < slack || (got.is_nan() && wanted.is_nan());
        let got = answer.parse().map(f64::from_bits).map_err(|_| answer);
        let source = &subject.template.source;
        assert!(got.clone().is_ok_and(is_right), "{got:?}, not {wanted}\n{source}\n{:?}\n{line}", subject.tenv);
    }
}
