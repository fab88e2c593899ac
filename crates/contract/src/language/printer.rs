//! A syntax tree as source text, which parses back to the same tree.

use std::fmt::{Display, Error, Formatter, Result, Write};

use payoffd_base::stack::deeper;

use super::lexer::is_word;
use super::syntax::{Contract, Days, Expr, ExprKind, Fold, Items, Name, Over, Part, Term, Walk};
use crate::operators::{Binary, Precedence};

/// A contract that fits in this many bytes is kept on one line.
const SHORT_BYTES: usize = 72;
const DEEPEST_INDENT: usize = 16;

impl Display for Contract {
    fn fmt(&self, f: &mut Formatter) -> Result {
        Layout { contract: self, indent: Some(0) }.fmt(f)
    }
}

/// A contract, with each of its long parts on a new line, or with no `indent` all on one.
struct Layout<'c> {
    contract: &'c Contract,
    indent: Option<usize>,
}

impl Display for Layout<'_> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let fits = || write!(Room(SHORT_BYTES), "{}", Layout { contract: self.contract, indent: None }).is_ok();
        let outer = self.indent.filter(|_| !fits());
        let inner = outer.map(|indent| DEEPEST_INDENT.min(indent + 1));
        let gap =
            |indent: Option<usize>, flat: &str| indent.map_or(flat.to_owned(), |n| format!("\n{}", "  ".repeat(n)));
        let space = gap(inner, " ");
        let part = |contract| Layout { contract, indent: inner };
        deeper(|| match self.contract {
            Contract::Zero => f.write_str("zero"),
            Contract::Transfer { from, to, asset: None } => write!(f, "transfer({from}, {to})"),
            Contract::Transfer { from, to, asset: Some(asset) } => write!(f, "transfer({from}, {to}, {asset})"),
            Contract::Scale(amount, scaled) => write!(f, "scale({amount},{space}{})", part(scaled)),
            Contract::All(parts) => {
                let (open, close) = if parts.len() == 2 { ("both(", ")") } else { ("all[", "]") };
                write!(f, "{open}{}", gap(inner, ""))?;
                for (at, contract) in parts.iter().enumerate() {
                    if at > 0 {
                        write!(f, ",{space}")?;
                    }
                    part(contract).fmt(f)?;
                }
                f.write_str(close)
            }
            Contract::Translate(days, later) => write!(f, "translate({days},{space}{})", part(later)),
            Contract::At(day, later) => write!(f, "at({day},{space}{})", part(later)),
            Contract::Each(each, walks) => {
                write!(f, "all[{}{}{space}for {}]", gap(inner, ""), part(each), Listed(walks))
            }
            Contract::IfWithin { condition, window, then, otherwise } => {
                match window.is_zero() {
                    true => write!(f, "if({condition},"),
                    false => write!(f, "ifWithin({condition}, {window},"),
                }?;
                write!(f, "{space}{},{space}{})", part(then), part(otherwise))
            }
            Contract::Let { name, value, body } => {
                write!(f, "let {name} = {value} in{}{}", gap(outer, " "), Layout { contract: body, indent: outer })
            }
            Contract::Over(over) => {
                let Over { schedule, walks, state, body, rest } = &**over;
                write!(f, "over {}", schedule.name)?;
                walks.iter().try_for_each(|walk| write!(f, ", {walk}"))?;
                for (at, (name, first)) in state.iter().enumerate() {
                    write!(f, "{} {name} = {first}", if at == 0 { " with" } else { "," })?;
                }
                write!(f, " do{space}{}{}then {}", part(body), gap(outer, " "), part(rest))
            }
            Contract::Next(values, _) => write!(f, "next({})", Listed(values)),
        })
    }
}

/// Fails once more than so many bytes are written to it.
struct Room(usize);

impl Write for Room {
    fn write_str(&mut self, text: &str) -> Result {
        self.0 = self.0.checked_sub(text.len()).ok_or(Error)?;
        Ok(())
    }
}

struct Listed<'i, T>(&'i [T]);

impl<T: Display> Display for Listed<'_, T> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        self.0.iter().enumerate().try_for_each(|(at, item)| write!(f, "{}{item}", if at == 0 { "" } else { ", " }))
    }
}

impl Display for Walk {
    fn fmt(&self, f: &mut Formatter) -> Result {
        write!(f, "{} in {}", self.name, Binding(&self.list, Precedence::Atom))
    }
}

impl Display for Items {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Items::Labels(labels) => write!(f, "[{}]", Listed(labels)),
            Items::Numbers(numbers) => {
                write!(f, "[{}]", Listed(&numbers.iter().map(|n| ExprKind::Number(*n).into()).collect::<Vec<Expr>>()))
            }
        }
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self.part {
            Part::Whole => f.write_str(&self.name),
            Part::First => write!(f, "first({})", self.name),
            Part::Last => write!(f, "last({})", self.name),
        }
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> Result {
        deeper(|| match &self.kind {
            ExprKind::Number(value) if value.is_nan() => f.write_str("(0 / 0)"),
            ExprKind::Number(value) if value.is_infinite() => write!(f, "({} / 0)", value.signum()),
            ExprKind::Number(value) if *value == 0.0 || (1e-6..1e16).contains(&value.abs()) => write!(f, "{value}"),
            ExprKind::Number(value) => write!(f, "{value:e}"),
            ExprKind::Truth(value) => write!(f, "{value}"),
            ExprKind::Name(name) => f.write_str(name),
            ExprKind::Obs(label, days) => write!(f, "obs({label}, {days})"),
            ExprKind::Extreme(extreme, label, days) => write!(f, "{}({label}, {days})", extreme.word()),
            ExprKind::Chooses { party, choice } => write!(f, "chooses({party}, {choice})"),
            ExprKind::At(day, value) => write!(f, "at({day}, {value})"),
            ExprKind::Let { name, value, body } => write!(f, "let {name} = {value} in {body}"),
            ExprKind::Unary(operator, operand) => match operator.notation() {
                (function, Precedence::Atom) => write!(f, "{function}({operand})"),
                (sign, level) => write!(f, "{sign}{}", Binding(operand, level)),
            },
            ExprKind::Chain(first, rest) => match leading(rest).notation() {
                (function, Precedence::Atom) => {
                    write!(f, "{function}({first}")?;
                    rest.iter().try_for_each(|(_, operand)| write!(f, ", {operand}"))?;
                    f.write_str(")")
                }
                (_, level) => {
                    write!(f, "{}", Binding(first, level.tighter()))?;
                    rest.iter().try_for_each(|(operator, operand)| {
                        write!(f, " {} {}", operator.notation().0, Binding(operand, level.tighter()))
                    })
                }
            },
            ExprKind::Cond(parts) => write!(f, "cond({}, {}, {})", parts[0], parts[1], parts[2]),
            ExprKind::Acc { name, step, window, first } => write!(f, "acc({name} -> {step}, {window}, {first})"),
            ExprKind::Fold { fold, item, walks } => {
                let name = Fold::NAMED.iter().find(|(_, own)| own == fold).map_or("", |(name, _)| name);
                write!(f, "{name}({item} for {})", Listed(walks))
            }
            ExprKind::Count(list) => write!(f, "count({})", Binding(list, Precedence::Atom)),
            ExprKind::End(Part::Last, list) => write!(f, "last({})", Binding(list, Precedence::Atom)),
            ExprKind::End(_, list) => write!(f, "first({})", Binding(list, Precedence::Atom)),
            ExprKind::Written(list) => f.write_str(&list.name),
            ExprKind::Period(schedule) => write!(f, "period({})", schedule.name),
            ExprKind::Map { item, walks } => write!(f, "[{item} for {}]", Listed(walks)),
            ExprKind::Sorted(list) => write!(f, "sorted({})", Binding(list, Precedence::Atom)),
        })
    }
}

/// A chain without operators is the `min` or `max` of one value.
fn leading(rest: &[(Binary, Expr)]) -> Binary {
    rest.first().map_or(Binary::Min, |(operator, _)| *operator)
}

/// An expression, in brackets if it binds more loosely than this.
struct Binding<'e>(&'e Expr, Precedence);

impl Display for Binding<'_> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let own = match &self.0.kind {
            ExprKind::Unary(operator, _) => operator.notation().1,
            ExprKind::Chain(_, rest) => leading(rest).notation().1,
            ExprKind::Let { .. } => Precedence::Or,
            _ => Precedence::Atom,
        };
        if own < self.1 { write!(f, "({})", self.0) } else { self.0.fmt(f) }
    }
}

impl Display for Days {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let sign = |n: i64, is_first: bool| match (n < 0, is_first) {
            (false, true) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (true, false) => " - ",
        };
        for (at, (name, factor)) in self.terms.iter().enumerate() {
            match factor.abs() {
                1 => write!(f, "{}{name}", sign(*factor, at == 0))?,
                size => write!(f, "{}{size} * {name}", sign(*factor, at == 0))?,
            }
        }
        if self.constant != 0 || self.terms.is_empty() {
            write!(f, "{}{}", sign(self.constant, self.terms.is_empty()), self.constant.abs())?;
        }
        Ok(())
    }
}

impl Display for Name {
    fn fmt(&self, f: &mut Formatter) -> Result {
        if self.is_quoted { quote(&self.text, f) } else { f.write_str(&self.text) }
    }
}

/// A party, label or asset, in quotes if it needs them.
pub struct Quoted<'t>(pub &'t str);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        if is_word(self.0) { f.write_str(self.0) } else { quote(self.0, f) }
    }
}

fn quote(text: &str, f: &mut Formatter) -> Result {
    write!(f, "\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
