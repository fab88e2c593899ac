//! The paper's reduction: the transfers that a contract makes before `now`, and the contract that is left.
//!
//! It is partial evaluation. Parameters and fixings become numbers, days that have passed are run, and what lies
//! ahead is rewritten to stand at `now`. With `now` at 0 and no fixings it is the paper's instantiation.
//!
//! A loop that starts after `now` may still look back past it. Its first iterations are then written out, so that the
//! residual needs no fixing. Where that would repeat a choice or be too long, the loop stays, and looks back.

mod build;
mod choices;
mod contracts;
mod history;
mod lists;
mod loops;
mod periods;
mod residual;
mod scope;
mod spelling;
mod values;
mod walks;

use std::collections::{BTreeSet, HashMap};

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;

pub use choices::Offer;
pub use history::History;

use super::syntax::{Contract, Expr, Extreme};
use super::{Template, Tenv};
use scope::Binding;

/// Room for the deepest reduction that the limits allow, and for copying and dropping what it builds. Only the part
/// that is used takes memory.
const STACK_BYTES: usize = 256 << 20;
/// Searching this many names takes about as long as a visit to one construct.
const NAMES_A_STEP: usize = 32;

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
    /// Writing out its loops would have been too long, or repeated a choice, so it reads days before its day 0.
    pub looks_back: bool,
    /// The choices that the contract came to, up to and including `now`, with their other conditions true. One of
    /// today counts too if that hangs on a price that is not yet fixed.
    pub offers: BTreeSet<Offer>,
}

/// Runs `template` up to the contract day `now`. A fixing that `history` lacks is an error only if the result needs it.
pub fn reduce(template: &Template, tenv: &Tenv, now: i64, history: &dyn History) -> Result<Reduction> {
    let visit_cost = 1 + (longest_name(template, tenv)? / limits::NAME_BYTES) as u64;
    let labels = tenv.labels.iter().map(|(name, usage)| (name.as_str(), usage.is_condition)).collect();
    let reducer = |unrolls: Unrolls| Reducer {
        template,
        tenv,
        history,
        labels: &labels,
        now,
        unrolls,
        variables: Vec::new(),
        amounts: Vec::new(),
        loops: Vec::new(),
        transfers: Vec::new(),
        offers: None,
        missing: Vec::new(),
        days_behind: 0,
        straddles_now: false,
        renamed: 0,
        visited: 0,
        visit_cost,
        depth: 0,
        steps_deep: 0,
    };
    let has_choices = !template.signature.choices.is_empty();
    let may_pass = |attempt: &Result<Reduction>| attempt.as_ref().is_err_and(|it| it.code == Code::LimitExceeded);
    stacker::grow(STACK_BYTES, || {
        let mut attempt = reducer(Unrolls::All).reduction();
        if has_choices && may_pass(&attempt) {
            attempt = reducer(Unrolls::WithoutChoices).reduction();
        }
        if may_pass(&attempt) {
            attempt = reducer(Unrolls::Nothing).reduction();
        }
        let mut reduction = attempt?;
        if has_choices {
            reduction.offers = reducer(Unrolls::Nothing).offers()?;
        }
        Ok(reduction)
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
    extreme: Option<Extreme>,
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

/// Which loops and windows have their first days written out, if those read fixings.
#[derive(Clone, Copy, PartialEq)]
enum Unrolls {
    All,
    WithoutChoices,
    Nothing,
}

struct Reducer<'r> {
    template: &'r Template,
    tenv: &'r Tenv,
    history: &'r dyn History,
    /// The market's names in `tenv`, and whether each is a condition.
    labels: &'r HashMap<&'r str, bool>,
    now: i64,
    unrolls: Unrolls,
    variables: Vec<(&'r str, Binding<'r>)>,
    /// The amounts of the `scale`s around the current construct.
    amounts: Vec<Expr>,
    loops: Vec<loops::Iteration<'r>>,
    transfers: Vec<Transfer>,
    /// Only the pass that lists them has this. It writes out `now`, and goes no further.
    offers: Option<BTreeSet<Offer>>,
    /// A missing fixing stands in the residual as a name that no source can spell, until it turns out to matter.
    missing: Vec<MissingFixing>,
    /// How far the reads on days that are not fixed may reach back into the days that are.
    days_behind: i64,
    /// The first period of the loop that is being kept has days up to `now`.
    straddles_now: bool,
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

    /// Runs `work`, and returns too how many iterations of a loop around it would have to be written out.
    fn probing<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<(T, i64)> {
        let outer = std::mem::take(&mut self.days_behind);
        let result = work(self)?;
        let behind = std::mem::replace(&mut self.days_behind, outer);
        Ok((result, behind))
    }

    /// Whether a loop that reaches `behind` days into the past stays a loop. If so, an outer one may be written out.
    fn keeps(&mut self, behind: i64, when: When, unrolls: Unrolls) -> bool {
        let keeps = behind == 0 || unrolls == Unrolls::Nothing || matches!(when, When::From(_));
        self.days_behind = self.days_behind.max(if keeps { behind } else { 0 });
        keeps
    }

    fn unrolling<T>(&mut self, unrolls: Unrolls, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.unrolls, unrolls);
        let result = work(self);
        self.unrolls = outer;
        result
    }

    fn missing_error(&self, at: usize) -> Error {
        let MissingFixing { label, extreme, is_condition, day } = &self.missing[at];
        self.history.missing(label, *extreme, *is_condition, *day)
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

/// The name that stands for the missing fixing of this number.
fn mark(at: usize) -> Expr {
    build::variable(&format!("{MISSING_MARK}{at}"))
}

/// The mark of a missing fixing in `value`, which can stand for all of it.
fn lacking(value: &Expr) -> Option<Expr> {
    build::find(value, &missing_fixing).map(mark)
}

/// `value` as a constant or as a missing fixing, unless it is left for the residual to work out.
fn known(value: &Expr) -> Option<Expr> {
    build::constant(value).map(|_| value.clone()).or_else(|| lacking(value))
}
