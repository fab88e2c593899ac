//! Cash dividends, on top of any model of the price. A proportional one only scales the forward, and needs nothing here.
//!
//! A `vol` or Heston's parameters describe the price between its drops. On an ex-date it becomes `max(S - cash, 0)`.
//!
//! A surface's quotes have to come back, so a fitted model describes the *pure* price instead: what is left without
//! `D(t)`, the worth of the cash still to come. The price is that plus `D(t)`, and so drops by just the dividend.
//! A moving rate bears on the pure price alone: `D(t)` keeps to today's curve.
//! Buehler, "Volatility and dividends" (2010).

use std::marker::PhantomData;

use super::{BetweenCloses, Coefficient, Dynamics, Model, Scheme, SchemeKind, Step, TimeStep};
use crate::market::{AssetQuote, DaysAhead, VarianceCurve};

/// A log price cannot be minus infinity, so one that has dropped to nothing is held here.
const LOG_OF_NOTHING: f64 = -60.0;
/// No path diffuses back from there to this, and what is below it is observed as 0.
const LOG_OF_SOMETHING: f64 = -45.0;
const TINY: f64 = 1e-30;

/// An underlying that pays cash.
pub struct WithDividends<'q, M> {
    pub asset: &'q AssetQuote,
    /// The model of its price between drops, or of its pure price.
    pub between: M,
}

impl<M> WithDividends<'_, M> {
    fn is_pure(&self) -> bool {
        self.asset.surface.is_some()
    }
}

impl<M: Model + Dynamics> Model for WithDividends<'_, M> {
    fn certain(&self, at: DaysAhead) -> Option<f64> {
        self.between.certain(at).map(|_| self.centre(at))
    }

    /// A price that may be too low to pay in full has no known forward.
    fn forward(&self, at: DaysAhead) -> Option<f64> {
        self.is_pure().then(|| self.centre(at))
    }

    fn dynamics(&self) -> Option<&dyn Dynamics> {
        Some(self)
    }
}

impl<M: Dynamics> Dynamics for WithDividends<'_, M> {
    fn scheme(&self) -> SchemeKind {
        match (self.between.scheme(), self.is_pure()) {
            (SchemeKind::LocalVol, _) => SchemeKind::PureLocalVol,
            (SchemeKind::Heston, true) => SchemeKind::PureHeston,
            (SchemeKind::Heston, false) => SchemeKind::DroppingHeston,
            (_, true) => SchemeKind::PureLognormal,
            (_, false) => SchemeKind::DroppingLognormal,
        }
    }

    fn breaks(&self) -> Vec<DaysAhead> {
        let drops = self.asset.dividends.cash_dates().filter(|_| !self.is_pure());
        drops.chain(self.between.breaks()).collect()
    }

    fn longest_step(&self, end: DaysAhead, next_read: DaysAhead) -> Option<f64> {
        self.between.longest_step(end, next_read)
    }

    fn longest_sound_step(&self) -> f64 {
        self.between.longest_sound_step()
    }

    fn constants(&self, constants: &mut Vec<f64>) {
        self.between.constants(constants);
    }

    /// Each step has those of the model within, and then one more.
    fn coefficients(&self, steps: &[TimeStep], coefficients: &mut Vec<f64>) {
        let mut within = Vec::new();
        self.between.coefficients(steps, &mut within);
        for (step, own) in steps.iter().zip(within.chunks(within.len() / steps.len())) {
            coefficients.extend(own);
            coefficients.push(match self.is_pure() {
                true => self.asset.cash_to_come(step.to),
                false => self.asset.dividends.cash_between(step.from, step.to),
            });
        }
    }

    fn first_state(&self) -> f64 {
        self.between.first_state()
    }

    fn centre(&self, at: DaysAhead) -> f64 {
        match self.is_pure() {
            true => self.between.centre(at) + self.asset.cash_to_come(at),
            false => self.asset.forward(self.between.centre(DaysAhead::NOW), at),
        }
    }

    fn variance(&self) -> &VarianceCurve {
        self.between.variance()
    }
}

/// A step of `Between`, and then a drop by its last coefficient. The first number of the state is a log of the price.
pub struct Dropping<Between>(PhantomData<Between>);

impl<Between: Scheme> Scheme for Dropping<Between> {
    const STATE: usize = Between::STATE;
    const OWN_FACTORS: usize = Between::OWN_FACTORS;
    const COEFFICIENTS: usize = Between::COEFFICIENTS + 1;

    #[inline(always)]
    fn advance<S: Step>(step: &S, state: &mut [S::Number]) {
        Between::advance(step, state);
        let cash = step.coefficient(Coefficient(Between::COEFFICIENTS));
        let price = Between::observe(step, &[state[0] - step.log_discount(), state[Between::STATE - 1]]);
        let share_left = step.literal(1.0) - cash / step.at_least(price, TINY);
        state[0] = step.at_least(state[0] + step.ln(step.at_least(share_left, TINY)), LOG_OF_NOTHING);
    }

    #[inline(always)]
    fn observe<S: Step>(step: &S, state: &[S::Number]) -> S::Number {
        step.if_below(state[0], LOG_OF_SOMETHING, step.literal(0.0), Between::observe(step, state))
    }

    #[inline(always)]
    fn variance<S: Step>(step: &S, day: BetweenCloses<S::Number>) -> S::Number {
        Between::variance(step, day)
    }
}

/// The steps of `Within`, which are those of the pure price. The last coefficient is `D(t)`.
pub struct Pure<Within>(PhantomData<Within>);

impl<Within: Scheme> Scheme for Pure<Within> {
    const STATE: usize = Within::STATE;
    const OWN_FACTORS: usize = Within::OWN_FACTORS;
    const COEFFICIENTS: usize = Within::COEFFICIENTS + 1;

    #[inline(always)]
    fn advance<S: Step>(step: &S, state: &mut [S::Number]) {
        Within::advance(step, state);
    }

    #[inline(always)]
    fn observe<S: Step>(step: &S, state: &[S::Number]) -> S::Number {
        Within::observe(step, state) + step.coefficient(Coefficient(Within::COEFFICIENTS))
    }

    /// Only the pure part of the price moves.
    #[inline(always)]
    fn variance<S: Step>(step: &S, day: BetweenCloses<S::Number>) -> S::Number {
        let pure = step.at_least(day.price - step.coefficient(Coefficient(Within::COEFFICIENTS)), TINY);
        let share = pure / day.price;
        share * share * Within::variance(step, BetweenCloses { price: pure, ..day })
    }
}
