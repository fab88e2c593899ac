//! Implied vols, as the fits take them.

use super::black;

/// Quotes further than this from the forward, in their own deviations, say little and count for little.
pub const DEVIATIONS_THAT_MATTER: f64 = 2.5;

/// The implied vols of a price whose forward is 1 at every expiry.
#[derive(Clone, Debug, PartialEq)]
pub struct Smile {
    /// By rising expiry. There is at least one.
    pub slices: Vec<Slice>,
}

/// The quotes of one expiry.
#[derive(Clone, Debug, PartialEq)]
pub struct Slice {
    /// The time to it, which is above 0.
    pub years: f64,
    /// By rising strike. There is at least one.
    pub quotes: Vec<ImpliedVol>,
    /// The variance of the log of an independent factor with a mean of 1, by which a moving rate multiplies the price.
    pub rate_variance: f64,
}

/// One quote.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ImpliedVol {
    /// The log of its strike over the forward.
    pub log_strike: f64,
    /// Black's vol, which is above 0.
    pub vol: f64,
}

impl Slice {
    /// The vol at the forward. Between two quotes it follows the cubic that has, at each, the slope of the parabola
    /// through it and its neighbours. So it has no corner for a gamma to meet. Beyond the quotes it is level.
    pub fn vol_at_forward(&self) -> f64 {
        let quotes = &self.quotes;
        let above = quotes.partition_point(|quote| quote.log_strike < 0.0);
        if above == 0 || above == quotes.len() {
            return quotes[above.min(quotes.len() - 1)].vol;
        }
        let width = |left: usize| quotes[left + 1].log_strike - quotes[left].log_strike;
        let chord = |left: usize| (quotes[left + 1].vol - quotes[left].vol) / width(left);
        let slope = |at: usize| match at {
            0 => chord(0),
            _ if at + 1 == quotes.len() => chord(at - 1),
            _ => (chord(at - 1) * width(at) + chord(at) * width(at - 1)) / (width(at - 1) + width(at)),
        };
        let below = above - 1;
        let share = -quotes[below].log_strike / width(below);
        let line = quotes[below].vol + chord(below) * width(below) * share;
        let bend = (slope(below) - chord(below)) * (1.0 - share) - (slope(above) - chord(below)) * share;
        // Noisy quotes on uneven strikes could bend it to any depth.
        (line + bend * width(below) * share * (1.0 - share)).clamp(line / 2.0, line * 2.0)
    }
}

impl ImpliedVol {
    /// The price of the option out of the money.
    pub fn price(self, years: f64) -> f64 {
        black::price(self.log_strike, self.vol * years.sqrt())
    }

    /// Whether it is near enough to the forward for a miss to be worth a warning.
    pub fn matters(self, years: f64) -> bool {
        self.log_strike.abs() <= DEVIATIONS_THAT_MATTER * self.vol * years.sqrt()
    }
}
