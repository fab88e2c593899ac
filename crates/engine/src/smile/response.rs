//! What the models' responses share. A response is the linear map from a move of a smile to the move of its fit.

use std::array::from_fn;

use super::{ImpliedVol, Slice, Smile};

/// The step of a central difference in a quote, as a share of its vol or of its deviation.
const BUMP: f64 = 1e-4;

/// The derivatives of some numbers in one quote.
pub struct QuoteSlopes<const NUMBERS: usize> {
    by_vol: [f64; NUMBERS],
    by_log_strike: [f64; NUMBERS],
}

impl<const NUMBERS: usize> QuoteSlopes<NUMBERS> {
    /// Those of a `function`, at each quote of a slice.
    pub fn of_each(slice: &Slice, function: impl Fn(ImpliedVol) -> [f64; NUMBERS]) -> Vec<Self> {
        let at_quote = |&quote: &ImpliedVol| {
            let ImpliedVol { log_strike, vol } = quote;
            let by_vol = |step| function(ImpliedVol { vol: vol + step, ..quote });
            let by_log_strike = |step| function(ImpliedVol { log_strike: log_strike + step, ..quote });
            QuoteSlopes {
                by_vol: central_difference(BUMP * vol, by_vol),
                by_log_strike: central_difference(BUMP * vol * slice.years.sqrt(), by_log_strike),
            }
        };
        slice.quotes.iter().map(at_quote).collect()
    }

    /// Adds to `sum` what the numbers move by, when each quote moves from one slice to another.
    pub fn add_moves(sum: &mut [f64; NUMBERS], slopes: &[Self], from: &Slice, to: &Slice) {
        for (slopes, (from, to)) in slopes.iter().zip(from.quotes.iter().zip(&to.quotes)) {
            add_multiple(sum, to.vol - from.vol, &slopes.by_vol);
            add_multiple(sum, to.log_strike - from.log_strike, &slopes.by_log_strike);
        }
    }
}

impl Smile {
    /// Whether it has the same expiries as another, with as many quotes at each.
    pub(super) fn has_layout_of(&self, other: &Smile) -> bool {
        let layout = |slice: &Slice| (slice.years, slice.quotes.len());
        self.slices.iter().map(layout).eq(other.slices.iter().map(layout))
    }
}

fn central_difference<const NUMBERS: usize>(step: f64, function: impl Fn(f64) -> [f64; NUMBERS]) -> [f64; NUMBERS] {
    let up = function(step);
    let down = function(-step);
    from_fn(|at| (up[at] - down[at]) / (2.0 * step))
}

/// `sum += multiple × terms`.
pub fn add_multiple<const NUMBERS: usize>(sum: &mut [f64; NUMBERS], multiple: f64, terms: &[f64; NUMBERS]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += multiple * term);
}
