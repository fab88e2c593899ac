//! Local volatility: the vol is a function of the time and of `x`, the log of the price over its forward.
//!
//! ```text
//! S(t) = S(0) exp(g(t) + x(t))        dx = σ(t, x) dW - σ(t, x)² dt / 2
//! ```
//!
//! Here `g` is the log of the forward's growth. A step is Taylor's of weak order 2, with its drift chosen so that the
//! forward is kept. For a normal `Z`,
//!
//! ```text
//! Δx = a Z + b Z² - ln E exp(a Z + b Z²)        b = σ σ' Δt / 2        a = σ √Δt (1 + σ σ'' Δt / 4 - 3 b / 2)
//! ```
//!
//! Kloeden and Platen, "Numerical Solution of Stochastic Differential Equations" (1992), section 14.2.

use std::cell::OnceCell;

use super::{BetweenCloses, Coefficient, Constant, Dynamics, Model, Scaling, Scheme, SchemeKind, Step, TimeStep};
use crate::market::{AssetQuote, DAYS_A_YEAR, DaysAhead, PlacedSurface, VarianceCurve};
use crate::smile::LocalVol;
use crate::smile::local_vol::{NODES, Period};

/// `S(0)`.
const START: Constant = Constant(0);
/// For each period in turn, a row for each stretch of `x`: below the nodes, between each two, and above them. A row
/// has the vol's line there, as its value at 0 and its slope, and `σ σ'' / 4`.
const TABLE: Constant = Constant(1);
const ROWS_A_PERIOD: usize = NODES + 1;

/// The mean of `Z`, and what makes it of the step's increment.
const MEAN: Coefficient = Coefficient(0);
const TO_NORMAL: Coefficient = Coefficient(1);
/// `Δt` and `√Δt`.
const YEARS: Coefficient = Coefficient(2);
const ROOT_YEARS: Coefficient = Coefficient(3);
/// The row of `x` within its period is `ROW_AT_ZERO + ROWS_A_UNIT x`.
const ROW_AT_ZERO: Coefficient = Coefficient(4);
const ROWS_A_UNIT: Coefficient = Coefficient(5);
const FIRST_ROW: Coefficient = Coefficient(6);
/// `g`, at the end of the step.
const GROWTH: Coefficient = Coefficient(7);

/// So many steps lead to an expiry or to a time that is read, and as many again for each `1 / σ'²` years.
const STEPS: f64 = 32.0;
/// The most that `σ'² t` counts for, which bounds the steps of a period.
const ROUGHEST: f64 = 32.0;
/// Up to this `b`, two terms give the logarithm of the mean. Only steps that a request has lengthened come near it.
const LARGEST_SKEW: f64 = 0.02;

/// An asset whose local vol is fitted to its surface.
pub struct LocalVolatility<'q> {
    asset: &'q AssetQuote,
    start: f64,
    variance: &'q VarianceCurve,
    surface: &'q PlacedSurface,
    /// It is made only if the asset is simulated.
    fit: OnceCell<LocalVol>,
}

impl<'q> LocalVolatility<'q> {
    pub fn new(asset: &'q AssetQuote, start: f64, variance: &'q VarianceCurve, surface: &'q PlacedSurface) -> Self {
        LocalVolatility { asset, start, variance, surface, fit: OnceCell::new() }
    }

    fn periods(&self) -> &[Period] {
        &self.fit.get_or_init(|| self.surface.local_vol()).periods
    }

    /// The position of the period that holds this time.
    fn period_at(&self, years: f64) -> usize {
        let periods = self.periods();
        periods.partition_point(|period| period.years < years).min(periods.len() - 1)
    }
}

impl Model for LocalVolatility<'_> {
    fn forward(&self, at: DaysAhead) -> Option<f64> {
        Some(self.centre(at))
    }

    fn dynamics(&self) -> Option<&dyn Dynamics> {
        Some(self)
    }
}

impl Dynamics for LocalVolatility<'_> {
    fn scheme(&self) -> SchemeKind {
        SchemeKind::LocalVol
    }

    fn breaks(&self) -> Vec<DaysAhead> {
        self.surface.expiries.iter().map(|expiry| expiry.days).collect()
    }

    fn longest_step(&self, end: DaysAhead, next_read: DaysAhead) -> Option<f64> {
        let period = &self.periods()[self.period_at(end.years())];
        let horizon = if end.years() <= period.years { next_read.years().min(period.years) } else { next_read.years() };
        let steepest = slopes(period).fold(0.0, |steepest: f64, slope| steepest.max(slope.abs()));
        let steps_a_year = STEPS * (horizon.recip() + steepest.powi(2).min(ROUGHEST / period.years));
        Some(DAYS_A_YEAR / steps_a_year)
    }

    fn constants(&self, constants: &mut Vec<f64>) {
        constants.push(self.start);
        for period in self.periods() {
            let Period { nodes, vols, .. } = period;
            // The vol is level for two rows' widths on each side, so that every row has two neighbours.
            let slopes = Vec::from_iter([0.0; 2].into_iter().chain(slopes(period)).chain([0.0; 2]));
            for (row, &[before, slope, after]) in slopes.array_windows().enumerate() {
                let node = row.saturating_sub(1);
                let middle = vols[node] + slope * nodes.spacing / 2.0;
                let is_between_nodes = (1..NODES).contains(&row);
                let curvature = if is_between_nodes { (after - before) / (2.0 * nodes.spacing) } else { 0.0 };
                constants.extend([vols[node] - slope * nodes.at(node), slope, middle * curvature / 4.0]);
            }
        }
    }

    fn coefficients(&self, steps: &[TimeStep], coefficients: &mut Vec<f64>) {
        for step in steps {
            let position = self.period_at(step.to.years() - step.years() / 2.0);
            let nodes = self.periods()[position].nodes;
            coefficients.extend(step.to_normal(self.asset, self.variance));
            coefficients.extend([step.years(), step.years().sqrt()]);
            coefficients.extend([1.0 - nodes.first / nodes.spacing, nodes.spacing.recip()]);
            coefficients.extend([(position * ROWS_A_PERIOD) as f64, self.asset.growth(step.to)]);
        }
    }

    /// With the table as it is. So a bump rescales the paths only if it leaves the fit alone, as that of a spot does
    /// under quotes by moneyness.
    fn scaling(&self) -> Option<Scaling> {
        Some(Scaling { spot: START, log_level: GROWTH })
    }

    fn centre(&self, at: DaysAhead) -> f64 {
        self.start * self.asset.growth(at).exp()
    }

    fn variance(&self) -> &VarianceCurve {
        self.variance
    }
}

/// `σ'` from each node to the next.
fn slopes(period: &Period) -> impl Iterator<Item = f64> {
    period.vols.array_windows().map(|[left, right]| (right - left) / period.nodes.spacing)
}

/// The step. Its one number of state is `x`.
pub struct Taylor;

impl Scheme for Taylor {
    const STATE: usize = 1;
    const OWN_FACTORS: usize = 0;
    const COEFFICIENTS: usize = 8;

    #[inline(always)]
    fn advance<S: Step>(step: &S, state: &mut [S::Number]) {
        let x = state[0];
        let half = step.literal(0.5);
        let years = step.coefficient(YEARS);
        let [vol_at_zero, slope, bend] = row_of(step, x);
        let vol = vol_at_zero + slope * x;

        let b = step.at_most(step.at_least(half * years * vol * slope, -LARGEST_SKEW), LARGEST_SKEW);
        let a = vol * step.coefficient(ROOT_YEARS) * (step.literal(1.0) + bend * years - step.literal(1.5) * b);
        let log_mean = b + b * b + a * a * (half + b);
        let z = step.diffuse(step.coefficient(MEAN), TO_NORMAL);
        state[0] = x + ((a + b * z) * z - log_mean);
    }

    #[inline(always)]
    fn observe<S: Step>(step: &S, state: &[S::Number]) -> S::Number {
        step.constant(START) * step.exp(step.coefficient(GROWTH) + state[0])
    }

    #[inline(always)]
    fn variance<S: Step>(step: &S, day: BetweenCloses<S::Number>) -> S::Number {
        let x = step.ln(day.price / step.constant(START)) - step.coefficient(GROWTH);
        let [vol_at_zero, slope, _] = row_of(step, x);
        let vol = vol_at_zero + slope * x;
        vol * vol * day.years
    }
}

/// The row of [`TABLE`] for `x`, in the step's period.
#[inline(always)]
fn row_of<S: Step>(step: &S, x: S::Number) -> [S::Number; 3] {
    let row = step.coefficient(ROW_AT_ZERO) + step.coefficient(ROWS_A_UNIT) * x;
    let row = step.at_most(step.at_least(row, 0.0), ROWS_A_PERIOD as f64 - 0.5);
    step.table_row(TABLE, step.coefficient(FIRST_ROW) + row)
}
