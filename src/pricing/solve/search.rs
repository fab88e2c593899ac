//! Looks for the value at which a price meets its target, in few prices.
//!
//! A secant step is taken whenever it helps, so a price that is linear in the value takes three. Otherwise:
//!
//! - With no two trials on either side of the target, values are tried ever further from the start, on both sides.
//!   Last, the search closes in on any edge beyond which there is no price, as 0 is for a logarithm.
//! - With such a bracket, it is halved.
//!
//! On fixed draws, a payoff with a jump gives a staircase, whose steps are single paths. It may never equal the target,
//! so a miss that is within the price's own error counts, once steps stop helping. A larger jump is no solution.

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;

use super::trials::{Bracket, Failure, Trial, Trials};
use crate::api::solve::Solve;

/// The first step, as a share of the start, and for a start of 0.
const FIRST_STEP: f64 = 0.1;
const FIRST_STEP_FROM_ZERO: f64 = 0.01;
/// How far from the start values are tried, in first steps.
const NEAR_RUNGS: [f64; 4] = [1.0, 2.0, 4.0, 8.0];
const FAR_RUNGS: [f64; 7] = [16.0, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];
/// Between the two come these shares of the start, since most numbers of a contract mean little beyond 0.
const SHARES_OF_START: [f64; 4] = [0.1, 1e-2, 1e-3, 1e-5];
/// No secant step goes further.
const REACH: f64 = 1e15;
/// The misses that count as a hit, in standard errors: at once, where steps stop helping, and where none is left.
const HIT: f64 = 1e-3;
const STALLED_HIT: f64 = 0.25;
const LAST_HIT: f64 = 1.0;
/// A slope is measured over a change in price of so many standard errors, and at least this share of the value.
const ERRORS_FOR_A_SLOPE: f64 = 20.0;
const SHARE_FOR_A_SLOPE: f64 = 1e-6;
/// The prices that are kept back for that.
const PRICES_FOR_A_SLOPE: usize = 2;

/// What the search needs of a price.
pub struct Priced {
    pub price: f64,
    pub std_error: f64,
}

/// A value that gives the target.
#[derive(Clone, Copy)]
pub struct Root {
    pub value: f64,
    /// The price's standard error, over its slope there.
    pub std_error: f64,
}

/// A search on one set of draws.
pub struct Search<'s> {
    wanted: &'s Solve,
    price_at: &'s mut dyn FnMut(f64) -> Result<Priced>,
    trials: Trials,
    /// The values that are left to try while there is no bracket.
    ladder: std::vec::IntoIter<f64>,
}

/// Why a value is tried.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    Secant,
    Bisection,
    Ladder,
}

impl<'s> Search<'s> {
    /// One from `start`, which has tried nothing yet.
    pub fn new(wanted: &'s Solve, start: f64, price_at: &'s mut dyn FnMut(f64) -> Result<Priced>) -> Search<'s> {
        let step = if start.is_normal() { FIRST_STEP * start.abs() } else { FIRST_STEP_FROM_ZERO };
        let both_sides = |steps: f64| [start + steps * step, start - steps * step];
        let mut ladder = Vec::from_iter(NEAR_RUNGS.into_iter().flat_map(both_sides));
        ladder.extend(SHARES_OF_START.map(|share| share * start));
        ladder.extend(FAR_RUNGS.into_iter().flat_map(both_sides));
        Search { wanted, price_at, trials: Trials::new(start, step, wanted.price), ladder: ladder.into_iter() }
    }

    /// An error at the start is the request's own. One at any other value only closes that way.
    pub fn run(mut self) -> Result<Root> {
        let start = self.trials.start;
        let Priced { price, std_error } = (self.price_at)(start)?;
        let mut best = Trial { value: start, miss: price - self.wanted.price, std_error };
        self.trials.add(best);
        let mut is_stalled = false;
        while self.trials.count() + PRICES_FOR_A_SLOPE < limits::SOLVE_PRICES {
            if self.trials.count() > 1 && best.miss.abs() <= HIT * best.std_error + self.trials.rounding(best) {
                return self.root_at(best);
            }
            let bracket = self.trials.brackets().find(|it| !self.trials.is_closed(it.low.value, it.high.value));
            let from = bracket.map_or(best, Bracket::nearer_end);
            if bracket.is_some() && is_stalled && self.is_near(from, STALLED_HIT) {
                return self.root_at(from);
            }
            let Some((step, value)) = self.next(from, bracket, is_stalled) else { break };
            let trial = self.try_value(value)?;
            is_stalled = step != Step::Ladder && trial.is_none_or(|it| it.miss.abs() > from.miss.abs() / 2.0);
            best = trial.filter(|it| it.miss.abs() < best.miss.abs()).unwrap_or(best);
        }
        let last_hit = self.trials.brackets().map(Bracket::nearer_end).find(|end| self.is_near(*end, LAST_HIT));
        // A price can touch the target without crossing it, as a square does at 0, and then there is no bracket.
        let touch = (best.miss.abs() <= self.trials.rounding_near_zero(best)).then_some(best);
        match last_hit.or(touch) {
            Some(end) => self.root_at(end),
            None => Err(self.failure(best)),
        }
    }

    fn is_near(&self, trial: Trial, errors: f64) -> bool {
        trial.miss.abs() <= errors * trial.std_error + self.trials.worst_rounding(trial)
    }

    /// The next value to try, if any is left.
    fn next(&mut self, from: Trial, bracket: Option<Bracket>, is_stalled: bool) -> Option<(Step, f64)> {
        let trials = &self.trials;
        let is_sound = |value: &f64| match bracket {
            Some(Bracket { low, high }) => low.value < *value && *value < high.value,
            None => (value - trials.start).abs() <= REACH * trials.step && trials.wall_before(*value).is_none(),
        };
        let slope = trials.slope_from(from, 0.0).filter(|_| !is_stalled);
        let secant = slope.map(|slope| from.value - from.miss / slope).filter(|it| is_sound(it) && !trials.has(*it));
        match (secant, bracket) {
            (Some(value), _) => Some((Step::Secant, value)),
            (None, Some(Bracket { low, high })) => Some((Step::Bisection, trials.between(low.value, high.value))),
            (None, None) => {
                let value = self.next_rung().or_else(|| self.trials.towards_wall(from.value));
                value.map(|value| (Step::Ladder, value))
            }
        }
    }

    /// Where a value on the way to a rung has no price, it halves the way to that instead.
    fn next_rung(&mut self) -> Option<f64> {
        let trials = &self.trials;
        let reachable = |rung| trials.wall_before(rung).map_or(rung, |it| trials.between(trials.last_before(it), it));
        self.ladder.by_ref().map(reachable).find(|value| value.is_finite() && !trials.has(*value))
    }

    /// None if the contract has no price there. What is the service's fault, or over a limit, ends the search.
    fn try_value(&mut self, value: f64) -> Result<Option<Trial>> {
        match (self.price_at)(value) {
            Ok(Priced { price, std_error }) => {
                let trial = Trial { value, miss: price - self.wanted.price, std_error };
                self.trials.add(trial);
                Ok(Some(trial))
            }
            Err(error) if error.code.is_transient() || error.code == Code::LimitExceeded => Err(error),
            Err(error) => {
                self.trials.failures.push(Failure { value, error });
                Ok(None)
            }
        }
    }

    /// A hit is a solution only if the price moves off the target on both sides of it.
    fn root_at(&mut self, hit: Trial) -> Result<Root> {
        let slope = match self.trials.slope_of_line(hit) {
            Some(slope) => slope.abs(),
            None => self.slope_at(hit)?,
        };
        let std_error = hit.std_error / slope;
        if std_error.is_finite() {
            return Ok(Root { value: hit.value, std_error });
        }
        let name = &self.wanted.r#for;
        let message = format!(
            "no one value of `{name}` gives a price of {}: the price is that at {}, and does not move with `{name}` there",
            self.wanted.price,
            rounded(hit.value)
        );
        Err(no_solution(message))
    }

    /// The lesser of the slopes on its two sides, each over enough paths not to be that of one stair.
    fn slope_at(&mut self, hit: Trial) -> Result<f64> {
        let change = ERRORS_FOR_A_SLOPE * hit.std_error;
        let rough = self.trials.slope_from(hit, change).map(f64::abs);
        let least = SHARE_FOR_A_SLOPE * hit.value.abs().max(self.trials.step);
        let distance = rough.map_or(self.trials.step, |slope| change / slope).max(least);
        let mut slopes = Vec::new();
        for value in [hit.value - distance, hit.value + distance] {
            slopes.extend(self.try_value(value)?.map(|beside| hit.slope_to(beside).abs()));
        }
        Ok(slopes.into_iter().reduce(f64::min).or(rough).unwrap_or(0.0))
    }

    /// Says what was tried, and what was found in place of a solution.
    fn failure(&self, nearest: Trial) -> Error {
        let Solve { r#for: name, price: target } = self.wanted;
        let price = |trial: Trial| rounded(trial.miss + target);
        let range = self.trials.range();
        let tried = format!(
            "no `{name}` that was tried, from {} to {}, gives a price of {target}",
            rounded(*range.start()),
            rounded(*range.end())
        );
        let found = match self.trials.brackets().next() {
            Some(Bracket { low, high }) => {
                format!("the price jumps from {} to {} at about {}", price(low), price(high), rounded(low.value))
            }
            None if self.trials.slope_from(nearest, 0.0).is_none() => format!("the price is always {}", price(nearest)),
            None => format!("the nearest is {}, at {}", price(nearest), rounded(nearest.value)),
        };
        let unpriced = self.trials.failures.first().map_or(String::new(), |Failure { value, error }| {
            format!(", and at {} there is none, since {}", rounded(*value), error.message)
        });
        no_solution(format!("{tried}: {found}{unpriced}"))
            .help("check the price and its sign, or start from another value")
    }
}

fn no_solution(message: String) -> Error {
    Code::NoSolution.error(message).under("price").under("solve")
}

/// To six digits, for a message.
fn rounded(number: f64) -> String {
    let number: f64 = format!("{number:.5e}").parse().unwrap_or(number);
    format!("{:?}", number + 0.0).trim_end_matches(".0").to_owned()
}
