//! The law of Hull and White's short rate: today's forward rate, a known drift, and a Gaussian state `x`.
//!
//! ```text
//! dx = -a x dt + σ(t) dW        Y(t) = ∫ x dt        B(t) = (1 - exp(-a t)) / a        x(0) = 0
//! ```
//!
//! With `P` today's discount factors, a path's own factor `D` and the price of a bond at a later time are
//!
//! ```text
//! D(t)    = P(t) exp(-Y(t) - Var Y(t) / 2)
//! P(t, T) = P(T) / P(t) exp(-B x(t) - B² Var x(t) / 2 - B Cov(x(t), Y(t)))        B = B(T - t)
//! ```
//!
//! So the curve comes back whatever its shape, and no instantaneous forward is needed. Times are in years here.
//!
//! Hull and White, "Pricing interest-rate-derivative securities", Review of Financial Studies 3 (1990). Glasserman,
//! "Monte Carlo Methods in Financial Engineering" (2004), section 3.3.2, has the joint law of `x` and `Y`.

mod swaptions;
#[cfg(test)]
mod tests;

pub use swaptions::{Swaption, Unreached};

/// The mean reversion `a`, and a vol `σ` that is level from one time to the next.
#[derive(Clone, Debug)]
pub struct ShortRate {
    mean_reversion: f64,
    /// By rising start. The first starts now, and the last never ends.
    pieces: Vec<Piece>,
}

#[derive(Clone, Copy, Debug)]
struct Piece {
    start: f64,
    vol: f64,
    /// At its start.
    moments: Moments,
}

/// A vol, and the time up to which it holds.
#[derive(Clone, Copy)]
pub struct VolUntil {
    /// In years from now.
    pub years: f64,
    /// That of the short rate, in absolute terms.
    pub vol: f64,
}

/// The second moments of `x` and `Y`. Their means are 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moments {
    /// The variance of `x`.
    pub state: f64,
    /// The covariance of the two.
    pub cross: f64,
    /// The variance of `Y`.
    pub integral: f64,
}

/// The covariances of `x` and `Y` with an increment of their own Brownian motion.
#[derive(Clone, Copy, Debug, Default)]
pub struct Loadings {
    /// That of `x`.
    pub state: f64,
    /// That of `Y`.
    pub integral: f64,
}

/// A stretch of time with one vol.
struct Stretch {
    from: f64,
    to: f64,
    vol: f64,
}

impl ShortRate {
    /// From one or more vols, by rising time. The last holds on after its own.
    pub fn new(mean_reversion: f64, vols: impl IntoIterator<Item = VolUntil>) -> ShortRate {
        let mut rate = ShortRate { mean_reversion, pieces: Vec::new() };
        let mut start = 0.0;
        let mut moments = Moments::default();
        for VolUntil { years, vol } in vols {
            rate.pieces.push(Piece { start, vol, moments });
            moments = rate.moved(moments, years - start, vol);
            start = years;
        }
        rate
    }

    /// Whether it has any vol.
    pub fn moves(&self) -> bool {
        self.pieces.iter().any(|piece| piece.vol > 0.0)
    }

    /// What is left of `x` after so long.
    pub fn decay(&self, years: f64) -> f64 {
        (-self.mean_reversion * years).exp()
    }

    /// `B`: what a unit of `x` adds to `Y` over so long.
    pub fn duration(&self, years: f64) -> f64 {
        years * phi(1, self.mean_reversion * years)
    }

    /// As they are seen from now.
    pub fn moments(&self, years: f64) -> Moments {
        let piece = self.pieces[self.piece_at(years)];
        self.moved(piece.moments, years - piece.start, piece.vol)
    }

    /// Those at `to`, once the path is known up to `from`.
    pub fn moments_between(&self, from: f64, to: f64) -> Moments {
        self.stretches(from, to).fold(Moments::default(), |moments, it| self.moved(moments, it.to - it.from, it.vol))
    }

    /// The covariances of `x` and `Y` at `end` with `W(to) - W(from)`: the integrals of `σ exp(-a s)` and of `σ B(s)`,
    /// where `s` is the time that is left.
    pub fn loadings(&self, from: f64, to: f64, end: f64) -> Loadings {
        let mut sum = Loadings::default();
        for Stretch { from, to, vol } in self.stretches(from, to) {
            let length = to - from;
            let decay = self.decay(end - to);
            let within = length * length * phi(2, self.mean_reversion * length);
            sum.state += vol * decay * self.duration(length);
            sum.integral += vol * (length * self.duration(end - to) + decay * within);
        }
        sum
    }

    fn piece_at(&self, years: f64) -> usize {
        self.pieces.partition_point(|piece| piece.start <= years).saturating_sub(1)
    }

    fn stretches(&self, from: f64, to: f64) -> impl Iterator<Item = Stretch> {
        let pieces = &self.pieces[self.piece_at(from)..];
        let ends = pieces[1..].iter().map(|next| next.start).chain([f64::INFINITY]);
        let begun = pieces.iter().zip(ends).take_while(move |(piece, _)| piece.start < to);
        begun.map(move |(piece, end)| Stretch { from: piece.start.max(from), to: end.min(to), vol: piece.vol })
    }

    /// The moments after so many more years at one vol.
    fn moved(&self, Moments { state, cross, integral }: Moments, years: f64, vol: f64) -> Moments {
        let z = self.mean_reversion * years;
        let decay = self.decay(years);
        let duration = self.duration(years);
        let variance = vol * vol;
        let of_squared_duration = years.powi(3) * (4.0 * phi(3, 2.0 * z) - 2.0 * phi(3, z));
        Moments {
            state: decay * decay * state + variance * years * phi(1, 2.0 * z),
            cross: decay * (cross + duration * state) + variance * duration * duration / 2.0,
            integral: integral + duration * (2.0 * cross + duration * state) + variance * of_squared_duration,
        }
    }
}

/// `∑ (-z)ᵏ / (k + order)!`, which is `(1 - exp(-z)) / z` for the first order. It keeps its digits down to `z = 0`.
fn phi(order: u8, z: f64) -> f64 {
    const SERIES_BELOW: f64 = 0.5;
    const TERMS: u8 = 15;
    let factorial = |n: u8| (1..=n).map(f64::from).product::<f64>();
    if z < SERIES_BELOW {
        return (1..=TERMS).rfold(1.0, |rest, k| 1.0 - z * rest / f64::from(k + order)) / factorial(order);
    }
    (0..order).fold((-z).exp(), |lower, n| (factorial(n).recip() - lower) / z)
}
