//! A local vol that gives back a smile's quotes.
//!
//! Dupire's formula fails on real quotes, so the local vol itself is fitted, one expiry after another. It is level in
//! time from one expiry to the next, and after the last. In the log of the price it is linear between evenly spaced
//! nodes, and level beyond them. It is positive by construction, so its prices are free of arbitrage.
//!
//! [`equation`] gives those prices, and [`fit`] chooses the nodes' vols. Andreasen and Huge, "Volatility interpolation",
//! Risk (March 2011), have the idea, with one time step for each expiry.

mod equation;
mod fit;
#[cfg(test)]
mod tests;

/// The nodes of each period.
pub const NODES: usize = 32;

/// The local vol of a price whose forward is 1.
#[derive(Clone, Debug)]
pub struct LocalVol {
    /// One for each expiry of its smile.
    pub periods: Vec<Period>,
}

/// The local vol from one expiry, or from now, to the next.
#[derive(Clone, Debug)]
pub struct Period {
    /// The time to its end.
    pub years: f64,
    /// Where its vols stand.
    pub nodes: Nodes,
    /// The vol at each node.
    pub vols: [f64; NODES],
}

/// Evenly spaced values of the log of the price.
#[derive(Clone, Copy, Debug)]
pub struct Nodes {
    /// The lowest.
    pub first: f64,
    /// From each to the next.
    pub spacing: f64,
}

/// A place between two nodes.
#[derive(Clone, Copy)]
struct Between {
    left: usize,
    /// How far it lies towards the next node, from 0 to 1.
    share: f64,
}

impl Nodes {
    /// The log price of one of them.
    pub fn at(self, node: usize) -> f64 {
        self.first + self.spacing * node as f64
    }

    fn locate(self, log_price: f64) -> Between {
        let position = ((log_price - self.first) / self.spacing).clamp(0.0, (NODES - 1) as f64);
        let left = (position as usize).min(NODES - 2);
        Between { left, share: position - left as f64 }
    }
}

impl Between {
    fn of(self, vols: &[f64; NODES]) -> f64 {
        vols[self.left] * (1.0 - self.share) + vols[self.left + 1] * self.share
    }
}

impl Period {
    /// The local vol where the log of the price over its forward is this.
    pub fn vol(&self, log_price: f64) -> f64 {
        self.nodes.locate(log_price).of(&self.vols)
    }
}
