//! The comment that opens a module. A user's text never starts one of its lines, and is cut down to printable ASCII.

use super::Language;
use super::names::Names;
use super::observables::{self, Observable};
use crate::language::{Label, ParameterType, Quoted, Template};

const NOT_COMPILED: &str = "\
NOT YET COMPILED: payoffd's Futhark follows the language reference, but no Futhark compiler has checked it.

";

const RESULT: &str = "
is what the transfers of day now and later are worth to holder, on one path. Its mean over paths is the price.
Days are whole days from day 0.

";

const OTHER_ARGUMENTS: &str = "  discount day     What one unit of the currency, paid on that day, is worth on day now.
  tenv             The parameters. A list is given in full, with as many items as those it is walked beside.
  now              The day of the valuation.
  holder           The party whose receipts are positive and whose payments are negative.

The result is NaN where it is undefined, or depends on a value that is not known. Whether tenv makes the contract
look into its future is not checked here: payoffd checks that when it prices.
";

const OTHER_LABELS: &str = "
A list of labels holds any numbers that model knows, apart from those that stand for other labels here.
";

pub fn header(template: &Template, names: Names, observables: &[Observable]) -> String {
    let signature = &template.signature;
    let notes = template.notes();
    let is_futhark = names.language == Language::Futhark;
    let note = |name: &str| notes.get(name).map_or(String::new(), |text| format!(": {text}"));
    let entry = |spelling: String, name: &str| match is_futhark {
        true => format!("{spelling} is {}", Quoted(name)),
        false => spelling,
    };
    let parameters = signature.free().map(|(name, _)| names.field(signature.parameter(name)) + &note(name));
    let labels = signature.labels.iter().enumerate().map(|(slot, (name, Label { is_condition, .. }))| {
        entry(names.label(slot), name) + if *is_condition { ", a condition" } else { "" } + &note(name)
    });
    let parties = signature.parties.iter().enumerate().map(|(slot, name)| entry(names.party(slot), name));
    let choices = signature.choices.iter().enumerate().map(|(slot, (name, party))| {
        format!("{}, made by the party {}{}", entry(names.choice(slot), name), names.party(*party), note(name))
    });
    let has_labels_in_tenv = signature.free().any(|(_, it)| it.kind == ParameterType::Labels);
    let text = [
        if is_futhark { NOT_COMPILED } else { "" },
        "A contract's payoff, exported by payoffd.\n\n",
        &format!("  payoff {} discount tenv now holder\n", observables::names(observables)),
        RESULT,
        &String::from_iter(observables.iter().map(|observable| observable.description)),
        OTHER_ARGUMENTS,
        &section("Parameters", parameters),
        &section("Labels", labels),
        &section("Parties", parties),
        &section("Choices", choices),
        if is_futhark && has_labels_in_tenv { OTHER_LABELS } else { "" },
    ];
    text.concat().lines().map(|line| format!("-- {line}").trim_end().to_owned() + "\n").collect()
}

fn section(title: &str, entries: impl Iterator<Item = String>) -> String {
    let printable = |c: char| if matches!(c, ' '..='~') { c.to_string() } else { c.escape_unicode().to_string() };
    let lines: String = entries.map(|it| format!("  {}\n", it.chars().map(printable).collect::<String>())).collect();
    if lines.is_empty() { lines } else { format!("\n{title}:\n{lines}") }
}
