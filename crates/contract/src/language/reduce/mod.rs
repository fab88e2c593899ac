//! The paper's reduction: the transfers that a contract makes before `now`, and the contract that is left.
//!
//! It is partial evaluation. Parameters and fixings become numbers, days that have passed are run, and what lies
//! ahead is rewritten to stand at `now`. With `now` at 0 and no fixings it is the paper's instantiation.
//!
//! A loop that starts after `now` may still look back past it. Its first iterations are then written out, so that the
//! residual needs no fixing.

mod build;
mod contracts;
mod values;

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;

use super::syntax::{Contract, Expr, ExprKind, Name};
use super::{Template, Tenv};

/// Room for the deepest reduction that the limits allow, and for copying and dropping what it builds. Only the part
/// that is used takes memory.
const STACK_BYTES: usize = 256 << 20;
/// Searching this many names takes about as long as a visit to one construct.
const NAMES_A_STEP: usize = 32;

/// What has been observed.
pub trait History {
    /// The first day on which `label` is not yet fixed.
    fn first_open_day(&self, label: &str) -> i64;
    /// The value on an earlier day, with true as 1.
    fn fixing(&self, label: &str, is_condition: bool, day: i64) -> Option<f64>;
    /// How many units of `label` one unit of day 0 has become by `day`, through splits.
    fn shares(&self, _label: &str, _day: i64) -> f64 {
        1.0
    }
    /// The error for a fixing that is needed and missing.
    fn missing(&self, label: &str, is_condition: bool, day: i64) -> Error;
}

/// `from` gave `to` an `amount` of `asset`, or of the market's currency.
#[derive(Debug)]
pub struct Transfer {
    /// The contract day on which it was made, which is before `now`.
    pub day: i64,
    /// The party that gave.
    pub from: String,
    /// The party that got.
    pub to: String,
    /// The market's name for what was given. `None` is the market's currency.
    pub asset: Option<String>,
    /// In units of the asset. It is finite, and may be negative.
    pub amount: f64,
}

/// A contract split at `now`, into what it has paid and what it still owes.
pub struct Reduction {
    /// By day.
    pub transfers: Vec<Transfer>,
    /// It has no parameters, and its day 0 is `now`.
    pub residual: String,
    /// Writing out its loops would have been too long, so the residual reads days before its day 0.
    pub looks_back: bool,
}

/// Runs `template` up to the contract day `now`. A fixing that `history` lacks is an error only if the result needs it.
pub fn reduce(template: &Template, tenv: &Tenv, now: i64, history: &dyn History) -> Result<Reduction> {
    let visit_cost = 1 + (longest_name(template, tenv)? / limits::NAME_BYTES) as u64;
    let attempt = |unrolls: bool| {
        let mut reducer = Reducer {
            template,
            tenv,
            history,
            now,
            unrolls,
            variables: Vec::new(),
            amounts: Vec::new(),
            loops: Vec::new(),
            transfers: Vec::new(),
            missing: Vec::new(),
            days_behind: 0,
            renamed: 0,
            visited: 0,
            visit_cost,
            depth: 0,
            steps_deep: 0,
        };
        let residual = reducer.starting(&template.contract, When::On(0), When::On(now))?;
        if let Some(at) = build::find_in_contract(&residual, &missing_fixing) {
            return Err(reducer.missing_error(at));
        }
        let residual = residual.to_string();
        // Parsing it again holds it to the limits on a source.
        super::parser::parse(&residual)
            .map_err(|error| Code::LimitExceeded.error(format!("the residual is too large: {}", error.message)))?;
        reducer.transfers.sort_by_key(|transfer| transfer.day);
        Ok(Reduction { transfers: reducer.transfers, residual, looks_back: reducer.days_behind > 0 })
    };
    let is_limit = |error: &Error| error.code == Code::LimitExceeded;
    stacker::grow(STACK_BYTES, || {
        attempt(true).or_else(|error| if is_limit(&error) { attempt(false) } else { Err(error) })
    })
}

fn check_depth(depth: usize) -> Result<()> {
    if depth > limits::REDUCTION_NESTING {
        let message = format!("reducing the contract nests it deeper than the limit of {}", limits::REDUCTION_NESTING);
        return Err(Code::LimitExceeded.error(message));
    }
    Ok(())
}

fn longest_name(template: &Template, tenv: &Tenv) -> Result<usize> {
    let written = super::lexer::tokens(&template.source)?.into_iter().map(|(_, span)| span.end - span.start);
    Ok(written.chain(tenv.labels.iter().map(|(name, _)| name.len())).max().unwrap_or(0))
}

/// A fixing that the reduction asked for, and that the history lacks.
struct MissingFixing {
    label: String,
    is_condition: bool,
    day: i64,
}

/// The day on which something is evaluated.
#[derive(Clone, Copy)]
enum When {
    On(i64),
    /// It depends on the path or on the iteration of a loop, and is this day or later.
    From(i64),
}

impl When {
    fn earliest(self) -> i64 {
        let (When::On(day) | When::From(day)) = self;
        day
    }

    fn plus(self, days: i64) -> When {
        match self {
            When::On(day) => When::On(day + days),
            When::From(day) => When::From(day + days),
        }
    }
}

/// What a variable of the source is in the residual.
#[derive(Clone)]
enum Binding {
    /// A constant, or a variable of the residual.
    Value(Expr),
    /// A label, or a variable of the residual that walks labels.
    Label(Label),
}

/// A label of the residual.
#[derive(Clone)]
struct Label {
    name: Name,
    is_condition: bool,
    /// The market's names that it may stand for.
    candidates: Vec<String>,
    /// The residual counts in the shares of `now`. One share of the source is this many of them.
    shares: Expr,
}

struct Reducer<'r> {
    template: &'r Template,
    tenv: &'r Tenv,
    history: &'r dyn History,
    now: i64,
    unrolls: bool,
    variables: Vec<(&'r str, Binding)>,
    /// The amounts of the `scale`s around the current construct.
    amounts: Vec<Expr>,
    loops: Vec<contracts::Iteration<'r>>,
    transfers: Vec<Transfer>,
    /// A missing fixing stands in the residual as a name that no source can spell, until it turns out to matter.
    missing: Vec<MissingFixing>,
    /// How far the reads on days that are not fixed may reach back into the days that are.
    days_behind: i64,
    renamed: usize,
    visited: u64,
    /// What a construct adds to `visited`. Any may copy a name, so long names make it more than 1.
    visit_cost: u64,
    /// How many contracts stand around the current one.
    depth: usize,
    /// How deep the written-out steps of `acc`s nest in the current value. The rest of it is no deeper than its source.
    steps_deep: usize,
}

impl<'r> Reducer<'r> {
    /// Runs `work` on a contract that is one level deeper.
    fn visit<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.count(1)?;
        check_depth(self.depth)?;
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    /// Counts constructs, or the items of a list that is about to be copied.
    fn count(&mut self, constructs: usize) -> Result<()> {
        // Any may search the variables in scope.
        self.visited += (constructs * (1 + self.variables.len() / NAMES_A_STEP)) as u64 * self.visit_cost;
        if self.visited > limits::CONSTRUCTS_VISITED {
            let message = format!("reducing the contract takes over the limit of {} steps", limits::CONSTRUCTS_VISITED);
            return Err(Code::LimitExceeded.error(message));
        }
        Ok(())
    }

    fn with<T>(&mut self, variables: Vec<(&'r str, Binding)>, scope: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.variables.len();
        self.variables.extend(variables);
        let result = scope(self);
        self.variables.truncate(outer);
        result
    }

    /// Runs `work`, and returns too how many iterations of a loop around it would have to be written out.
    fn probing<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<(T, i64)> {
        let outer = std::mem::take(&mut self.days_behind);
        let result = work(self)?;
        let behind = std::mem::replace(&mut self.days_behind, outer);
        Ok((result, behind))
    }

    /// A variable for the residual: `name`, unless that would hide a variable or a label that is still needed.
    fn fresh(&mut self, name: &str) -> String {
        let mut fresh = name.to_owned();
        let is_taken = |this: &Self, name: &str| {
            let is_bound = |binding: &Binding| match binding {
                Binding::Value(value) => matches!(&value.kind, ExprKind::Name(own) if own == name),
                Binding::Label(label) => label.name.text == name || label.shares == build::variable(name),
            };
            this.variables.iter().any(|(_, binding)| is_bound(binding))
                || this.tenv.labels.iter().any(|(own, _)| own == name)
        };
        while is_taken(self, &fresh) || (fresh != name && self.template.source.contains(&fresh)) {
            self.renamed += 1;
            fresh = format!("{name}_{}", self.renamed);
        }
        fresh
    }

    fn missing_error(&self, at: usize) -> Error {
        let MissingFixing { label, is_condition, day } = &self.missing[at];
        self.history.missing(label, *is_condition, *day)
    }

    /// The value of something that had to be settled on `day`, before `now`.
    fn settled(&self, value: &Expr, day: i64) -> Result<f64> {
        let undefined =
            || Code::NotFinite.error(format!("a condition or an amount on day {day} is undefined or infinite"));
        let lacking = || build::find(value, &missing_fixing).map_or_else(undefined, |at| self.missing_error(at));
        build::constant(value).filter(|value| value.is_finite()).ok_or_else(lacking)
    }

    /// `contract`, which starts `when`, as a contract that starts on the earlier day `from`, or at `now`.
    fn starting(&mut self, contract: &'r Contract, when: When, from: When) -> Result<Contract> {
        let residual = self.contract(contract, when)?;
        Ok(build::translate(self.stand(when).earliest() - self.stand(from).earliest(), residual))
    }

    /// The day on which the residual of something that starts `when` stands.
    fn stand(&self, when: When) -> When {
        when.plus((self.now - when.earliest()).max(0))
    }
}

const MISSING_MARK: char = '?';

fn missing_fixing(name: &str) -> Option<usize> {
    name.strip_prefix(MISSING_MARK)?.parse().ok()
}
