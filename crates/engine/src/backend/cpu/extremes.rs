//! Draws a day's low or high for a block of paths, as [`crate::paths::ExtremeRow`] describes it.
//!
//! The closes are mostly still logs, and so is the result, which a barrier can then be held against with no `exp`.

use payoffd_contract::language::syntax::Extreme;

use super::isa::Isa;
use super::math::Arithmetic;
use super::real::{Real, Strand};
use super::steps::{Form, PathStep};
use crate::STRAND;
use crate::model::{BetweenCloses, Scheme, Step, WithScheme};
use crate::paths::{ExtremeRow, Generator};

/// A price that has dropped to nothing has its log taken here.
const LEAST_PRICE: f64 = 1e-30;

/// One low or high, for a block of paths.
pub struct BlockExtreme<'b, T> {
    pub isa: Isa,
    pub generator: &'b Generator,
    pub extreme: &'b ExtremeRow,
    /// The rows of the steps, and the form of each.
    pub steps: &'b [Strand<T>],
    pub forms: &'b [Form<T>],
    /// Those of its uniform draw.
    pub bits: &'b [[u32; STRAND]],
    /// Room for one row.
    pub spare: &'b mut [Strand<T>],
    pub row: &'b mut [Strand<T>],
}

impl<T: Real> WithScheme for BlockExtreme<'_, T> {
    /// That of the row.
    type Output = Form<T>;

    fn run<S: Scheme>(self) -> Form<T> {
        self.isa.run(
            #[inline(always)]
            move |math| self.draw::<S>(math),
        )
    }
}

impl<T: Real> BlockExtreme<'_, T> {
    #[inline(always)]
    fn draw<S: Scheme>(self, math: Arithmetic) -> Form<T> {
        let BlockExtreme { generator, extreme, steps, forms, bits, spare, row, .. } = self;
        let &ExtremeRow { process: position, step, step_before, dividends, .. } = extreme;
        let process = &generator.processes[position];
        let start = generator.extremes.starts[position];
        let width = row.len();
        let numbers = |step: usize, factor: usize| &steps[(step * generator.factors + factor) * width..][..width];
        let form = |step: usize| forms[step * generator.factors + position];

        // Each close is a factor times the `exp` of its numbers.
        let (factor_before, before) = match step_before.map(|step| (form(step), numbers(step, position))) {
            Some((Form::Log { factor }, logs)) if dividends.cash == 0.0 => (factor.wide() * dividends.share_left, logs),
            Some((form, stored)) => {
                let left = |price: T| price * T::of(dividends.share_left) - T::of(dividends.cash);
                take_logs(math, form, stored, left, spare);
                (1.0, &*spare)
            }
            None => {
                spare.fill(Strand::splat(T::zero()));
                (dividends.taken_from(start.price).max(LEAST_PRICE), &*spare)
            }
        };
        let factor = match form(step) {
            Form::Log { factor } => {
                row.copy_from_slice(numbers(step, position));
                factor
            }
            Form::Plain => {
                take_logs(math, Form::Plain, numbers(step, position), |price| price, row);
                T::one()
            }
        };

        let shared = PathStep::new::<S>(math, generator, process, step);
        let offset = T::of((factor.wide() / factor_before).ln());
        let half = T::of(0.5);
        let half_sign = if extreme.extreme == Extreme::Low { -half } else { half };
        for (strand, ((logs, before), bits)) in row.iter_mut().zip(before).zip(bits).enumerate() {
            let state_at = |step: Option<usize>| match step.filter(|_| S::OWN_FACTORS > 0) {
                Some(step) => numbers(step, process.first_own_factor)[strand],
                None => Strand::splat(T::of(start.state)),
            };
            let states = state_at(step_before) + state_at(Some(step));
            let closes = *logs;
            *logs = Strand::each(
                #[inline(always)]
                |path| {
                    let rise = closes.0[path] - before.0[path] + offset;
                    let middle = math.mul_add(-half, rise, closes.0[path]);
                    let day = BetweenCloses {
                        price: shared.literal(factor.wide()) * shared.exp(shared.plain(middle)),
                        state: shared.plain(half * states.0[path]),
                        years: shared.literal(extreme.years),
                        mean_variance: shared.literal(extreme.mean_variance),
                    };
                    let variance = S::variance(&shared, day).value();
                    let uniform = (T::whole((bits[path] >> 1) as i32) + half) * T::of(0.5f64.powi(31));
                    let spread = math.mul_add(rise, rise, -(variance + variance) * math.log_of_usual(uniform)).sqrt();
                    closes.0[path] + math.mul_add(half_sign, spread, -half * rise)
                },
            );
        }
        Form::Log { factor }
    }
}

/// The logs of what `change` makes of some prices.
#[inline(always)]
fn take_logs<T: Real>(
    math: Arithmetic,
    form: Form<T>,
    stored: &[Strand<T>],
    change: impl Fn(T) -> T,
    logs: &mut [Strand<T>],
) {
    for (logs, stored) in logs.iter_mut().zip(stored) {
        let prices = if let Form::Log { factor } = form { Strand::splat(factor) * math.exp(stored) } else { *stored };
        *logs = Strand::each(
            #[inline(always)]
            |path| math.log_of_usual(change(prices.0[path]).max(T::of(LEAST_PRICE))),
        );
    }
}
