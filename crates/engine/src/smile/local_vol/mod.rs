//! A local vol that gives back a smile's quotes.
//!
//! Dupire's formula fails on real quotes, so the local vol itself is fitted, one expiry after another. It is level in
//! time from one expiry to the next, and after the last. In the log of the price it is linear between evenly spaced
//! nodes, and level beyond them. It is positive by construction, so its prices are free of arbitrage.
//!
//! [`equation`] gives those prices, and [`fit`] chooses the nodes' vols. Andreasen and Huge, "Volatility interpolation",
//! Risk (March 2011), have the idea, with one time step for each expiry. [`response`] moves a fit with its quotes.

mod equation;
mod fit;
mod objective;
mod response;
#[cfg(test)]
mod tests;

pub(super) use response::Response;

/// The nodes of each period.
pub const NODES: usize = 32;

/// The local vol of a price whose forward is 1.
#[derive(Clone, Debug, PartialEq)]
pub struct LocalVol {
    /// One for each expiry of its smile.
    pub periods: Vec<Period>,
}

/// The local vol from one expiry, or from now, to the next.
#[derive(Clone, Debug, PartialEq)]
pub struct Period {
    /// The time to its end.
    pub years: f64,
    /// Where its vols stand.
    pub nodes: Nodes,
    /// The vol at each node.
    pub vols: [f64; NODES],
}

/// Evenly spaced values of the log of the price.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Nodes {
    /// The lowest.
    pub first: f64,
    /// From each to the next.
    pub spacing: f64,
}

impl Nodes {
    /// The log price of one of them.
    pub fn at(self, node: usize) -> f64 {
        self.first + self.spacing * node as f64
    }
}

impl Period {
    /// The local vol where the log of the price over its forward is this.
    pub fn vol(&self, log_price: f64) -> f64 {
        let position = ((log_price - self.nodes.first) / self.nodes.spacing).clamp(0.0, (NODES - 1) as f64);
        let left = (position as usize).min(NODES - 2);
        let share = position - left as f64;
        self.vols[left] * (1.0 - share) + self.vols[left + 1] * share
    }
}
