//! Compares a price with a level while the price is still a log, which saves an `exp` on each day of a search.
//!
//! ```text
//! factor × exp(x) < level        where        x < ln(level / factor)
//! ```
//!
//! The two round differently, so a path that is within rounding of the level is left to the plain comparison. The
//! outcome is then the same to the bit, whether or not another valuation has made the row plain.

use num_traits::{ToPrimitive, Zero};

use super::isa::Isa;
use super::operators::Test;
use super::real::{Real, Strand};
use payoffd_contract::program::{Action, Operand, Statement, Value};

/// Sizes from its inverse up to this leave no product of three that overflows or underflows in `f32`.
const LARGEST_SIZE: f64 = 1e10;
/// In epsilons, several times what an `exp`, a `ln` and their products can be off by.
const ROUNDING: f64 = 16.0;

/// Where the price must be for a condition to hold.
#[derive(Clone, Copy)]
pub enum Side {
    Below,
    Above,
}

/// A condition that reads a price only to compare it.
pub struct Barrier<'p> {
    /// A [`Value::Read`].
    pub read: &'p Value,
    /// The statements before it and after it, which work out the level.
    pub others: [&'p [Statement]; 2],
    pub level: Operand,
    pub side: Side,
}

impl<'p> Barrier<'p> {
    /// From a condition's last `test`, and the `statements` that lead up to it.
    pub fn of(statements: &'p [Statement], test: Test<Operand>) -> Option<Barrier<'p>> {
        let (Test::Less(low, high) | Test::LessEqual(low, high)) = test else { return None };
        let comparing = |price: Operand, level: Operand, side: Side| {
            let at = statements.iter().position(|it| Operand::Register(it.to) == price)?;
            let Action::Set(read @ Value::Read(..)) = &statements[at].action else { return None };
            let others = [&statements[..at], &statements[at + 1..]];
            let is_apart = level != price && others.into_iter().flatten().all(|it| is_arithmetic_without(price, it));
            is_apart.then_some(Barrier { read, others, level, side })
        };
        comparing(low, high, Side::Below).or_else(|| comparing(high, low, Side::Above))
    }
}

fn is_arithmetic_without(price: Operand, statement: &Statement) -> bool {
    match statement.action {
        _ if Operand::Register(statement.to) == price => false,
        Action::Set(Value::Copy(x) | Value::Item(x) | Value::Unary(_, x)) => x != price,
        Action::Set(Value::Binary(_, a, b)) => a != price && b != price,
        _ => false,
    }
}

/// The `x` at which a price reaches a level.
#[derive(Clone, Copy)]
pub struct LogLevel(f64);

impl LogLevel {
    /// For the price `factor × exp(x) × multiplier`, if all three numbers are positive and of an ordinary size.
    pub fn new(level: f64, factor: f64, multiplier: f64) -> Option<LogLevel> {
        let is_ordinary = |size: &f64| (1.0 / LARGEST_SIZE..LARGEST_SIZE).contains(size);
        [level, factor, multiplier].iter().all(is_ordinary).then(|| LogLevel((level / (factor * multiplier)).ln()))
    }

    /// Turns an `outcome` of 0 into 1 where `logs` are clearly on that side. False if any is too near to tell, or is
    /// undefined.
    pub fn check<T: Real>(self, isa: Isa, side: Side, logs: &[Strand<T>], outcome: &mut [Strand<T>]) -> bool {
        let sign = match side {
            Side::Below => -T::one(),
            Side::Above => T::one(),
        };
        let offset = -sign * T::of(self.0);
        let margin = T::of(ROUNDING * (1.0 + self.0.abs())) * T::epsilon();
        isa.run(
            #[inline(always)]
            move |math| {
                let mut clear = T::Count::zero();
                for (outcome, x) in Strand::flat_mut(outcome).iter_mut().zip(Strand::flat(logs)) {
                    let beyond = math.mul_add(sign, *x, offset);
                    let today = if beyond > margin { T::one() } else { T::zero() };
                    // As a sum, since a choice between the two becomes a masked store, which is slow.
                    *outcome = *outcome + if *outcome == T::zero() { today } else { T::zero() };
                    clear = clear + (beyond.abs() > margin).into();
                }
                clear.to_usize() == Some(Strand::flat(logs).len())
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Walks across each level, an epsilon at a time.
    fn check_against_prices<T: Real>(isa: Isa, side: Side) {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let [level, factor, multiplier] = [(); 3].map(|()| T::of(LARGEST_SIZE.powf(1.9 * random.f64() - 0.95)));
            let log_level = LogLevel::new(level.wide(), factor.wide(), multiplier.wide()).unwrap();
            for step in -40i32..=40 {
                let away = f64::from(step) * T::epsilon().wide() * (1.0 + log_level.0.abs());
                let logs = Strand::splat(T::of(log_level.0 + away));
                let price = factor * isa.run(|math| math.exp(&logs)).0[0] * multiplier;
                let mut outcome = [Strand::splat(T::zero())];
                let is_settled = log_level.check(isa, side, &[logs], &mut outcome);
                let holds = match side {
                    Side::Below => price < level,
                    Side::Above => price > level,
                };
                assert_eq!(outcome[0].0[0] == T::one(), is_settled && holds, "{price:?} and {level:?}");
                assert!(if is_settled { price != level } else { step.abs() < 20 }, "{price:?} and {level:?}");
            }
        }
    }

    #[test]
    fn logs_settle_only_what_prices_would() {
        for isa in Isa::available() {
            for side in [Side::Below, Side::Above] {
                check_against_prices::<f64>(isa, side);
                check_against_prices::<f32>(isa, side);
            }
        }
    }

    #[test]
    fn what_is_undefined_or_extreme_is_left_to_the_prices() {
        let level = LogLevel::new(80.0, 100.0, 1.0).unwrap();
        let logs = Strand::each(|path| if path == 7 { f64::NAN } else { -1.0 });
        let mut outcome = [Strand::each(|path| if path == 3 { f64::NAN } else { 0.0 })];
        assert!(!level.check(Isa::best(), Side::Below, &[logs], &mut outcome));
        assert!(outcome[0].0[0] == 1.0 && outcome[0].0[3].is_nan() && outcome[0].0[7] == 0.0);
        for extreme in [0.0, -80.0, 1e30, f64::NAN] {
            assert!(LogLevel::new(extreme, 100.0, 1.0).is_none());
        }
    }
}
