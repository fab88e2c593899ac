//! Moves between two prices that the market is unlikely to have made: a split, or a rate quoted the other way round.
//!
//! A move must be too large for the vol, and also land near what the mistake would give.

use super::time::DAYS_A_YEAR;

/// For a price whose vol the market does not give.
pub const USUAL_VOL: f64 = 0.3;
/// A move within so many standard deviations is the market's own.
const ORDINARY_DEVIATIONS: f64 = 3.5;
/// So is one of under 3%, however small the vol.
const LEAST_RATIO: f64 = 1.03;
/// Beyond this ratio, every move is near some split's.
const ANY_SPLIT: f64 = 3.5;

/// What a move between two prices looks like.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Jump {
    /// Every `old` shares became `new` shares.
    Split { new: f64, old: f64 },
    /// One price is near 1 over the other.
    Reciprocal,
}

impl Jump {
    /// From the price `before` to the price `after`, so many `days` later.
    pub fn between(before: f64, after: f64, days: i32, vol: f64) -> Option<Jump> {
        let ratio = before.max(after) / before.min(after);
        if before <= 0.0 || after <= 0.0 || ratio < LEAST_RATIO {
            return None;
        }
        let deviation = vol * (f64::from(days.abs().max(1)) / DAYS_A_YEAR).sqrt();
        if ratio.ln() < ORDINARY_DEVIATIONS * deviation {
            return None;
        }
        // What is left once the mistake is undone must be an ordinary move, and small beside the jump.
        let is_explained = |left: f64, most: f64| left.ln().abs() <= (0.02 + 2.0 * deviation).min(most);
        if is_explained(before * after, ratio.ln() / 5.0) {
            return Some(Jump::Reciprocal);
        }
        let split = match ratio {
            ANY_SPLIT.. => ratio.round(),
            _ if is_explained(ratio / 1.5, 0.025) => 1.5,
            _ => [2.0, 3.0].into_iter().find(|split| is_explained(ratio / split, 0.08))?,
        };
        Some(if after < before { Jump::Split { new: split, old: 1.0 } } else { Jump::Split { new: 1.0, old: split } })
    }
}

#[cfg(test)]
mod tests {
    use super::Jump;

    #[test]
    fn a_jump_is_too_large_for_the_vol_and_near_a_mistake() {
        let split = |new, old| Some(Jump::Split { new, old });
        for (before, after, days, vol, expected) in [
            (206.0, 51.5, 1, 0.2, split(4.0, 1.0)),
            (100.0, 51.0, 3, 0.4, split(2.0, 1.0)),
            (150.0, 101.0, 1, 0.3, split(1.5, 1.0)),
            (2.5, 24.1, 1, 0.9, split(1.0, 10.0)),
            (1.1628, 0.86, 1, 0.08, Some(Jump::Reciprocal)),
            (0.0067, 151.0, 30, 0.1, Some(Jump::Reciprocal)),
            (100.0, 58.0, 1, 0.2, None),
            (100.0, 75.0, 1, 0.2, None),
            (100.0, 50.0, 365, 0.3, None),
            (0.995, 1.005, 1, 0.01, None),
            (20.0, -10.0, 1, 0.3, None),
        ] {
            assert_eq!(Jump::between(before, after, days, vol), expected, "{before} to {after}");
        }
    }
}
