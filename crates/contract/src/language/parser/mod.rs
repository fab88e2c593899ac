//! Tokens to a syntax tree, by recursive descent.

mod days;
mod lists;

use payoffd_base::error::{Code, Error, Result, Span, nearest};
use payoffd_base::limits;
use payoffd_base::stack::deeper;

pub use lists::no_schedule;

use super::lexer::{Token, tokens};
use super::syntax::{Contract, Days, Expr, ExprKind, Extreme, Fold, Name, Part};
use crate::operators::{Binary, Precedence, Unary};

/// Words that are never a variable or a parameter.
const RESERVED: [&str; 12] = ["let", "in", "true", "false", "not", "and", "or", "over", "with", "do", "then", "for"];
const CONTRACTS: [&str; 12] =
    ["at", "over", "next", "zero", "transfer", "scale", "both", "all", "translate", "if", "ifWithin", "let"];
const FUNCTIONS: [&str; 31] = [
    "sum", "mean", "any", "every", "count", "obs", "cond", "min", "max", "abs", "exp", "log", "sqrt", "pow", "acc",
    "add", "sub", "mult", "div", "lt", "neg", "at", "low", "high", "floor", "ncdf", "first", "last", "period",
    "sorted", "chooses",
];

/// The contract that `source` spells.
pub fn parse(source: &str) -> Result<Contract> {
    if source.len() > limits::SOURCE_BYTES {
        let message =
            format!("the source has {} bytes, over the limit of {} KiB", source.len(), limits::SOURCE_BYTES >> 10);
        return Err(Code::LimitExceeded.error(message));
    }
    let mut parser = Parser { source, tokens: tokens(source)?, next: 0, depth: 0, usage: "" };
    let contract = parser.contract()?;
    match parser.peek() {
        Token::End => Ok(contract),
        Token::Symbol(")" | "]") => Err(parser.expected("the end").help("remove this bracket, which closes nothing")),
        _ => Err(parser.expected("the end").help("a source is one contract: join several with `all[…]`")),
    }
}

struct Parser<'s> {
    source: &'s str,
    tokens: Vec<(Token<'s>, Span)>,
    next: usize,
    depth: usize,
    /// How the innermost open construct is written, for help.
    usage: &'static str,
}

impl<'s> Parser<'s> {
    fn contract(&mut self) -> Result<Contract> {
        const A_CONTRACT: &str = "a contract, such as `transfer(you, me)` or `zero`";
        let word = match self.peek() {
            Token::Word(word) => *word,
            Token::Symbol("(") => return self.arguments("(contract)", Self::contract),
            _ => return Err(self.expected(A_CONTRACT)),
        };
        if !CONTRACTS.contains(&word) {
            return Err(match nearest(word, &CONTRACTS) {
                Some(near) => self.expected("a contract").help(format!("did you mean `{near}`?")),
                None => self.expected(A_CONTRACT).help("an amount is paid with `scale(amount, transfer(you, me))`"),
            });
        }
        self.next += 1;
        match word {
            "zero" => Ok(Contract::Zero),
            "transfer" => self.arguments("transfer(from, to)` or `transfer(from, to, asset)", |p| {
                let from = p.name("a party")?;
                let to = p.comma()?.name("a party")?;
                let asset = if p.take(",") { Some(p.name("an asset")?) } else { None };
                Ok(Contract::Transfer { from, to, asset })
            }),
            "scale" => self.arguments("scale(amount, contract)", |p| {
                Ok(Contract::Scale(p.expr()?.into(), p.comma()?.contract()?.into()))
            }),
            "both" => self.arguments("both(contract, contract)` or `all[contract, …]", |p| {
                Ok(Contract::All(vec![p.contract()?, p.comma()?.contract()?]))
            }),
            "all" => self.bracketed("[", "]", "all[contract, …]` or `all[contract for x in List]", Self::all),
            "at" => self.arguments("at(day, contract)", |p| Ok(Contract::At(p.days()?, p.comma()?.contract()?.into()))),
            "over" => {
                self.nested("over Schedule, item in List with name = value do contract then contract", Self::over)
            }
            "next" => {
                let start = self.tokens[self.next - 1].1;
                let values = self.arguments("next(value, …)", |p| p.separated(")", Self::expr))?;
                Ok(Contract::Next(values, self.span_since(start)))
            }
            "translate" => self.arguments("translate(days, contract)", |p| {
                Ok(Contract::Translate(p.days()?, p.comma()?.contract()?.into()))
            }),
            "if" => self.arguments("if(condition, contract, contract)", |p| p.branches(false)),
            "ifWithin" => self.arguments("ifWithin(condition, days, contract, contract)", |p| p.branches(true)),
            _ => self.nested("let name = value in contract", |p| {
                let name = p.variable()?;
                let value = p.expect("=")?.expr()?.into();
                Ok(Contract::Let { name, value, body: p.expect("in")?.contract()?.into() })
            }),
        }
    }

    /// Any number of items, up to the bracket that will `close` them. A comma may follow the last.
    fn separated<T>(&mut self, close: &str, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.is_at(close) {
            items.push(item(self)?);
            if !self.take(",") {
                break;
            }
        }
        Ok(items)
    }

    fn branches(&mut self, has_window: bool) -> Result<Contract> {
        let condition = self.expr()?.into();
        let window = if has_window { self.comma()?.days()? } else { Days::default() };
        let then = self.comma()?.contract()?.into();
        let otherwise = self.comma()?.contract()?.into();
        Ok(Contract::IfWithin { condition, window, then, otherwise })
    }

    fn expr(&mut self) -> Result<Expr> {
        self.binding(Precedence::Or)
    }

    /// An expression whose operators bind at least as tightly as `loosest`.
    fn binding(&mut self, loosest: Precedence) -> Result<Expr> {
        let start = self.span();
        let mut left = self.operand(loosest)?;
        while let Some(level) = self.infix().map(|operator| operator.notation().1).filter(|level| *level >= loosest) {
            let mut rest = Vec::new();
            while let Some(operator) = self.infix().filter(|operator| operator.notation().1 == level) {
                self.next += 1;
                rest.push((operator, self.binding(level.tighter())?));
            }
            left = self.since(start, ExprKind::Chain(left.into(), rest));
        }
        Ok(left)
    }

    fn infix(&self) -> Option<Binary> {
        let (Token::Word(text) | Token::Symbol(text)) = self.peek() else { return None };
        Some(match *text {
            "+" => Binary::Add,
            "-" => Binary::Sub,
            "*" => Binary::Mul,
            "/" => Binary::Div,
            "<" => Binary::Less,
            "<=" => Binary::LessEqual,
            ">" => Binary::Greater,
            ">=" => Binary::GreaterEqual,
            "==" => Binary::Equal,
            "!=" => Binary::NotEqual,
            "and" | "&&" => Binary::And,
            "or" | "||" => Binary::Or,
            _ => return None,
        })
    }

    fn operand(&mut self, loosest: Precedence) -> Result<Expr> {
        let start = self.span();
        let kind = match *self.peek() {
            Token::Symbol("(") => self.arguments("(value)", Self::expr)?.kind,
            Token::Symbol("[") => self.list()?.kind,
            Token::Word("let") => self.consumed_then("let name = value in value", |p| {
                let name = p.variable()?;
                let value = p.expect("=")?.expr()?.into();
                Ok(ExprKind::Let { name, value, body: p.expect("in")?.expr()?.into() })
            })?,
            Token::Symbol("-") => self.prefixed(Unary::Neg, Precedence::Negation)?,
            Token::Symbol("!") | Token::Word("not") => self.prefixed(Unary::Not, loosest.max(Precedence::Not))?,
            Token::Number(value) => self.consumed(ExprKind::Number(value)),
            Token::Word(word @ ("true" | "false")) => self.consumed(ExprKind::Truth(word == "true")),
            Token::Word(word) if !RESERVED.contains(&word) => match self.tokens[self.next + 1].0 {
                Token::Symbol("(") => self.call(word)?,
                _ => self.consumed(ExprKind::Name(word.to_owned())),
            },
            Token::Quoted(_) => return Err(self.expected("a value").help("read a label with `obs(label, 0)`")),
            _ => return Err(self.expected("a value")),
        };
        Ok(self.since(start, kind))
    }

    fn prefixed(&mut self, operator: Unary, operand: Precedence) -> Result<ExprKind> {
        self.consumed_then(self.usage, |p| Ok(ExprKind::Unary(operator, p.binding(operand)?.into())))
    }

    /// Takes a token that opens a construct, and then reads what is `inside` it.
    fn consumed_then<T>(&mut self, usage: &'static str, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.next += 1;
        self.nested(usage, inside)
    }

    fn call(&mut self, function: &str) -> Result<ExprKind> {
        if !FUNCTIONS.contains(&function) {
            let error = Code::SyntaxError.error(format!("`{function}` is not a function of values")).at(self.span());
            return Err(match function {
                "if" => error.help("choose between values with `cond(condition, value, value)`"),
                _ if CONTRACTS.contains(&function) => error.help("it makes a contract, and a value belongs here"),
                _ => error.suggest(function, FUNCTIONS),
            });
        }
        self.next += 1;
        match function {
            "obs" => self.arguments("obs(label, days)", |p| Ok(ExprKind::Obs(p.name("a label")?, p.comma()?.days()?))),
            "low" => self.extreme("low(label, days)", Extreme::Low),
            "high" => self.extreme("high(label, days)", Extreme::High),
            "chooses" => self.arguments("chooses(party, Name)", |p| {
                Ok(ExprKind::Chooses { party: p.name("a party")?, choice: p.comma()?.name("a name for the choice")? })
            }),
            "at" => self.arguments("at(day, value)", |p| Ok(ExprKind::At(p.days()?, p.comma()?.expr()?.into()))),
            "cond" => self.arguments("cond(condition, value, value)", |p| {
                Ok(ExprKind::Cond([p.expr()?, p.comma()?.expr()?, p.comma()?.expr()?].into()))
            }),
            "acc" => self.arguments("acc(name -> step, days, first value)", |p| {
                let name = p.variable()?;
                let step = p.expect("->")?.expr()?.into();
                Ok(ExprKind::Acc { name, step, window: p.comma()?.days()?, first: p.comma()?.expr()?.into() })
            }),
            "min" => self.folding("min(value, …)` or `min(value for x in List)", Fold::Min),
            "max" => self.folding("max(value, …)` or `max(value for x in List)", Fold::Max),
            "sum" => self.folding("sum(value for x in List)", Fold::Sum),
            "mean" => self.folding("mean(value for x in List)", Fold::Mean),
            "any" => self.folding("any(condition for x in List)", Fold::Any),
            "every" => self.folding("every(condition for x in List)", Fold::Every),
            "count" => self.arguments("count(List)", |p| Ok(ExprKind::Count(p.list()?.into()))),
            "first" => self.arguments("first(List)", |p| Ok(ExprKind::End(Part::First, p.list()?.into()))),
            "last" => self.arguments("last(List)", |p| Ok(ExprKind::End(Part::Last, p.list()?.into()))),
            "sorted" => self.arguments("sorted(List)", |p| Ok(ExprKind::Sorted(p.list()?.into()))),
            "period" => self.arguments("period(Schedule)", |p| Ok(ExprKind::Period(p.days_listed()?.into()))),
            "floor" => self.unary("floor(value)", Unary::Floor),
            "ncdf" => self.unary("ncdf(value)", Unary::Ncdf),
            "abs" => self.unary("abs(value)", Unary::Abs),
            "exp" => self.unary("exp(value)", Unary::Exp),
            "log" => self.unary("log(value)", Unary::Log),
            "sqrt" => self.unary("sqrt(value)", Unary::Sqrt),
            "neg" => self.unary("neg(value)", Unary::Neg),
            "pow" => self.binary("pow(base, exponent)", Binary::Pow),
            "add" => self.binary("add(value, value)", Binary::Add),
            "sub" => self.binary("sub(value, value)", Binary::Sub),
            "mult" => self.binary("mult(value, value)", Binary::Mul),
            "div" => self.binary("div(value, value)", Binary::Div),
            _ => self.binary("lt(value, value)", Binary::Less),
        }
    }

    fn extreme(&mut self, usage: &'static str, extreme: Extreme) -> Result<ExprKind> {
        self.arguments(usage, |p| Ok(ExprKind::Extreme(extreme, p.name("a label")?, p.comma()?.days()?)))
    }

    fn unary(&mut self, usage: &'static str, operator: Unary) -> Result<ExprKind> {
        self.arguments(usage, |p| Ok(ExprKind::Unary(operator, p.expr()?.into())))
    }

    fn binary(&mut self, usage: &'static str, operator: Binary) -> Result<ExprKind> {
        self.arguments(usage, |p| Ok(ExprKind::Chain(p.expr()?.into(), vec![(operator, p.comma()?.expr()?)])))
    }

    fn folding(&mut self, usage: &'static str, fold: Fold) -> Result<ExprKind> {
        self.arguments(usage, |p| {
            let first = p.expr()?;
            let mut rest = Vec::new();
            if p.is_at("for") || !matches!(fold, Fold::Min | Fold::Max) {
                return p.fold(fold, first);
            }
            while p.take(",") {
                rest.push((fold.operator().0, p.expr()?));
            }
            Ok(ExprKind::Chain(first.into(), rest))
        })
    }

    fn name(&mut self, what: &str) -> Result<Name> {
        let (text, is_quoted) = match self.peek() {
            Token::Word(word) => ((*word).to_owned(), false),
            Token::Quoted(text) => (text.clone(), true),
            _ => return Err(self.expected(what)),
        };
        let span = self.span();
        Ok(self.consumed(Name { text, is_quoted, span }))
    }

    fn variable(&mut self) -> Result<String> {
        match *self.peek() {
            Token::Word(word) if !RESERVED.contains(&word) => Ok(self.consumed(word.to_owned())),
            _ => Err(self.expected("a name")),
        }
    }

    fn arguments<T>(&mut self, usage: &'static str, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.bracketed("(", ")", usage, inside)
    }

    fn bracketed<T>(
        &mut self,
        open: &str,
        close: &str,
        usage: &'static str,
        inside: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.nested(usage, |p| {
            let found = inside(p.expect(open)?)?;
            p.expect(close)?;
            Ok(found)
        })
    }

    fn nested<T>(&mut self, usage: &'static str, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == limits::NESTING {
            let message = format!("the contract is nested deeper than the limit of {}", limits::NESTING);
            return Err(Code::LimitExceeded.error(message).help("list payments with `all[…]`").at(self.span()));
        }
        let outer = std::mem::replace(&mut self.usage, usage);
        self.depth += 1;
        let found = deeper(|| inside(self));
        self.depth -= 1;
        self.usage = outer;
        found
    }

    /// Whether the token after the next one is this symbol.
    fn is_followed_by(&self, symbol: &'static str) -> bool {
        self.tokens.get(self.next + 1).is_some_and(|(token, _)| *token == Token::Symbol(symbol))
    }

    fn peek(&self) -> &Token<'s> {
        &self.tokens[self.next].0
    }

    fn span(&self) -> Span {
        self.tokens[self.next].1
    }

    fn since(&self, start: Span, kind: ExprKind) -> Expr {
        Expr { kind, span: self.span_since(start) }
    }

    fn span_since(&self, start: Span) -> Span {
        start.to(self.tokens[self.next - 1].1)
    }

    fn consumed<T>(&mut self, found: T) -> T {
        self.next += 1;
        found
    }

    fn is_at(&self, text: &str) -> bool {
        matches!(self.peek(), Token::Word(own) | Token::Symbol(own) if *own == text)
    }

    fn take(&mut self, text: &str) -> bool {
        self.is_at(text) && self.consumed(true)
    }

    fn expect(&mut self, text: &str) -> Result<&mut Self> {
        match self.peek() {
            _ if self.is_at(text) => Ok(self.consumed(true)),
            Token::Symbol("=") => Err(self.expected(&format!("`{text}`")).help("compare with `==`")),
            _ => Err(self.expected(&format!("`{text}`"))),
        }?;
        Ok(self)
    }

    fn comma(&mut self) -> Result<&mut Self> {
        self.expect(",")
    }

    fn expected(&self, what: &str) -> Error {
        let span = self.span();
        let found = match self.peek() {
            Token::End => "the end of the source".to_owned(),
            _ => format!("`{}`", &self.source[span.start..span.end]),
        };
        let error = Code::SyntaxError.error(format!("expected {what}, found {found}")).at(span);
        match self.usage {
            "" => error.help("`translate(90, scale(100, transfer(you, me)))` pays 100 on day 90"),
            usage => error.help(format!("write `{usage}`")),
        }
    }
}
