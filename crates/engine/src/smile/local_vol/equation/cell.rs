//! The vol at a strike of the equation: the mean of the local vol over that strike's cell.
//!
//! The local vol has a corner at each node. Read at the strike alone, it would make prices ripple as the nodes move
//! past the strikes. The ripple is slight in a price, but not in its slope. For a cell of half width `w`, whose middle
//! is `d` from a node, both in spacings, the mean is the value at the middle plus
//!
//! ```text
//! (σ₋ - 2 σ₀ + σ₊) max(w - |d|, 0)² / (4 w)
//! ```

use super::{NODES, Nodes, Slopes};

/// The nearest node and its two neighbours, with their weights in the mean.
#[derive(Clone, Copy)]
pub struct Cell {
    nodes: [usize; 3],
    weights: [f64; 3],
}

impl Cell {
    /// A cell that is wider than the nodes' spacing is cut to that, so that it holds one corner at most.
    pub fn new(nodes: Nodes, log_strike: f64, width: f64) -> Cell {
        let half_width = (width / nodes.spacing).min(1.0) / 2.0;
        let position = ((log_strike - nodes.first) / nodes.spacing).clamp(-0.5, NODES as f64 - 0.5);
        let nearest = (position.round() as usize).min(NODES - 1);
        let offset = position - nearest as f64;
        let corner = (half_width - offset.abs()).max(0.0).powi(2) / (4.0 * half_width);
        let below = (-offset).max(0.0) + corner;
        let above = offset.max(0.0) + corner;
        // The vol is level beyond the nodes, so an end is its own neighbour.
        Cell {
            nodes: [nearest.saturating_sub(1), nearest, (nearest + 1).min(NODES - 1)],
            weights: [below, 1.0 - below - above, above],
        }
    }

    pub fn vol(&self, vols: &[f64; NODES]) -> f64 {
        self.nodes.iter().zip(self.weights).map(|(node, weight)| weight * vols[*node]).sum()
    }

    /// Adds a `slope` in its vol to the slopes in the nodes' vols.
    pub fn spread(&self, slope: f64, slopes: &mut Slopes) {
        self.nodes.iter().zip(self.weights).for_each(|(node, weight)| slopes[*node] += weight * slope);
    }
}
