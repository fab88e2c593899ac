//! Finite differences, each with an estimate of its own bias.
//!
//! The price `V` is taken at bumps `x h`, for a few nodes `x`. A derivative is that of the polynomial through these
//! prices and `V(0)`. By Lagrange's formula, the weight of `V(x h) - V(0)` is
//!
//! ```text
//! in V'(0):   a(x) / h,                    a(x) = (1 / x) ∏ y / (y - x)
//! in V''(0):  -2 a(x) (∑ 1 / y) / h²       where y runs over the other nodes
//! ```
//!
//! Without the outermost nodes, the same formula has a lower order. The gap between the two results estimates the
//! bias of the lower order, and so overstates that of the higher one, which is the one reported.
//!
//! Fornberg, "Generation of finite difference formulas on arbitrarily spaced grids", Math. Comp. 51 (1988), has the
//! weights. Using the gap as the error is the idea of an embedded Runge-Kutta pair.

/// Which derivative.
#[derive(Clone, Copy)]
pub enum Order {
    First,
    Second,
}

/// Where the prices are taken.
#[derive(Clone, Copy)]
pub struct Stencil {
    /// In bumps, the outermost first. 0 is always a node, and is not listed.
    pub nodes: &'static [f64],
    /// How many of them the lower order leaves out.
    outer: usize,
}

/// What one node's price, less the unbumped price, is multiplied by.
#[derive(Clone, Copy, Debug)]
pub struct Weights {
    /// In the derivative.
    pub value: f64,
    /// In the estimate of its bias.
    pub bias: f64,
}

impl Stencil {
    /// Both derivatives to order `h⁶`, checked against `h⁴`.
    pub const SEVEN_POINT: Stencil = Stencil { nodes: &[3.0, -3.0, 2.0, -2.0, 1.0, -1.0], outer: 2 };
    /// A first derivative to order `h³`, checked against the central difference. A node at 2 would add more noise.
    pub const FOUR_POINT: Stencil = Stencil { nodes: &[3.0, -1.0, 1.0], outer: 1 };
    /// The same orders, for what cannot be bumped down.
    pub const UPWARD: Stencil = Stencil { nodes: &[3.0, 2.0, 1.0], outer: 1 };
    /// For a bump so small that its bias is below rounding.
    pub const CENTRAL: Stencil = Stencil { nodes: &[1.0, -1.0], outer: 0 };

    /// The weights of each node, for a bump of `size`.
    pub fn weights(self, order: Order, size: f64) -> impl Iterator<Item = Weights> {
        let inner = &self.nodes[self.outer..];
        self.nodes.iter().map(move |node| {
            let value = lagrange(self.nodes, *node, order, size);
            let lower = if inner.contains(node) { lagrange(inner, *node, order, size) } else { 0.0 };
            Weights { value, bias: lower - value }
        })
    }
}

fn lagrange(nodes: &[f64], node: f64, order: Order, size: f64) -> f64 {
    let others = || nodes.iter().filter(|other| **other != node);
    let slope = others().map(|other| other / (other - node)).product::<f64>() / node;
    match order {
        Order::First => slope / size,
        Order::Second => -2.0 * slope * others().map(|other| other.recip()).sum::<f64>() / (size * size),
    }
}

#[cfg(test)]
mod tests {
    use super::{Order, Stencil};

    #[test]
    fn the_seven_point_weights_are_those_of_fornbergs_table() {
        let first = [1.0 / 60.0, -1.0 / 60.0, -3.0 / 20.0, 3.0 / 20.0, 3.0 / 4.0, -3.0 / 4.0];
        let second = [1.0 / 90.0, 1.0 / 90.0, -3.0 / 20.0, -3.0 / 20.0, 3.0 / 2.0, 3.0 / 2.0];
        for (order, table) in [(Order::First, first), (Order::Second, second)] {
            for (weights, published) in Stencil::SEVEN_POINT.weights(order, 1.0).zip(table) {
                assert!((weights.value - published).abs() < 1e-14, "{weights:?} should be {published}");
            }
        }
    }

    #[test]
    fn the_estimated_bias_is_larger_than_what_is_left_of_an_exponentials() {
        let size = 0.2;
        for stencil in [Stencil::SEVEN_POINT, Stencil::FOUR_POINT, Stencil::UPWARD] {
            let terms = || stencil.weights(Order::First, size).zip(stencil.nodes.iter().map(|x| (x * size).exp_m1()));
            let slope: f64 = terms().map(|(weights, change)| weights.value * change).sum();
            let bias: f64 = terms().map(|(weights, change)| weights.bias * change).sum();
            assert!(4.0 * (slope - 1.0).abs() < bias.abs() && bias.abs() < 0.02, "{slope} with a bias of {bias}");
        }
    }
}
