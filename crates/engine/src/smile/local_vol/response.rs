//! How a fitted local vol moves with its smile, to first order.
//!
//! At a period's fit, the gradient `g` of its objective in the logs `p` of its vols is 0. It stays so when the slice's
//! numbers `q` move, and the time values `u` at the period's start. So by the implicit function theorem,
//!
//! ```text
//! δp = -H⁻¹ (∂g/∂q δq + ∂g/∂u δu)        H = ∂g/∂p
//! ```
//!
//! `H` is the true Hessian. Gauss and Newton's leaves out the misses times their curvature, which outweighs the faint
//! penalties where quotes are noisy. A difference of the objective's exact gradients in one `p` gives a row of both `H`
//! and `∂g/∂u`. The rows of `∂g/∂u` then go back through the earlier periods as adjoints, which turns `δu` into the
//! moves of those periods' vols and nodes. So a move takes products of small matrices, and no solve of the equation.
//!
//! The nodes follow the quotes, as a fit's do. The equation's strikes stay, for they only set its error.
//!
//! Nocedal and Wright, Numerical Optimization (2006), section 10.3, have the two Hessians.

use std::array::from_fn;

use super::equation::{POINTS, Solution, Strikes, Tape};
use super::objective::{Factored, Frame, Logs, Matrix, Objective, Target};
use super::{LocalVol, NODES, Nodes, Period};
use crate::smile::response::{QuoteSlopes, add_multiple};
use crate::smile::{Slice, Smile};

/// The relative step of a difference of gradients. It is one-sided, and its error must be well under the penalties.
const BUMP: f64 = 2e-7;
/// What a period's vol is made of: the log of each node's vol, then the first node, and the spacing.
const COORDINATES: usize = NODES + 2;

/// The linear map from a move of a smile to that of its fit.
pub struct Response {
    base: LocalVol,
    periods: Vec<PeriodResponse>,
}

/// `H`, and the derivatives of one period's `g` in all that it depends on.
struct PeriodResponse {
    frame: Frame,
    hessian: Factored,
    /// With the frame held still.
    by_quotes: Vec<QuoteSlopes<NODES>>,
    by_first_node: Logs,
    by_spacing: Logs,
    by_vol_at_forward: Logs,
    by_rate_variance: Logs,
    /// In the coordinates of each earlier period, with those of the others held still.
    by_earlier: Vec<[Logs; COORDINATES]>,
}

/// What later periods need to know of one.
struct Solved {
    tape: Tape,
    end: Solution,
    /// The slopes of the time value at each strike, at its end, in its coordinates.
    slopes: Vec<[f64; COORDINATES]>,
}

impl Response {
    /// `base` is the fit of `smile`.
    pub fn new(smile: &Smile, base: &LocalVol) -> Response {
        let strikes = Strikes::new(smile);
        let mut earlier = Vec::new();
        let mut periods = Vec::new();
        let mut from = 0.0;
        for (slice, period) in smile.slices.iter().zip(&base.periods) {
            let (response, solved) = PeriodResponse::new(slice, period, &strikes, from, &earlier);
            periods.push(response);
            earlier.push(solved);
            from = slice.years;
        }
        Response { base: base.clone(), periods }
    }

    /// The fit of `to`, which has the same layout as `from`, the smile that this was made for.
    pub fn moved(&self, from: &Smile, to: &Smile) -> LocalVol {
        let mut fit = self.base.clone();
        let mut moves: Vec<[f64; COORDINATES]> = Vec::new();
        for (position, (period, response)) in fit.periods.iter_mut().zip(&self.periods).enumerate() {
            let slice = &to.slices[position];
            let frame = Frame::of(slice);
            let base = response.frame;
            let node_moves = [frame.nodes.first - base.nodes.first, frame.nodes.spacing - base.nodes.spacing];

            let mut gradient = [0.0; NODES];
            QuoteSlopes::add_moves(&mut gradient, &response.by_quotes, &from.slices[position], slice);
            add_multiple(&mut gradient, node_moves[0], &response.by_first_node);
            add_multiple(&mut gradient, node_moves[1], &response.by_spacing);
            add_multiple(&mut gradient, frame.vol_at_forward - base.vol_at_forward, &response.by_vol_at_forward);
            add_multiple(&mut gradient, frame.rate_variance - base.rate_variance, &response.by_rate_variance);
            for (size, slopes) in moves.as_flattened().iter().zip(response.by_earlier.as_flattened()) {
                add_multiple(&mut gradient, *size, slopes);
            }

            let step = response.hessian.newton_step(&gradient);
            period.nodes = frame.nodes;
            period.vols.iter_mut().zip(step).for_each(|(vol, step)| *vol *= step.exp());
            moves.push(from_fn(|at| if at < NODES { step[at] } else { node_moves[at - NODES] }));
        }
        fit
    }

    /// About the memory that it takes.
    pub fn bytes(&self) -> usize {
        let of_period = |it: &PeriodResponse| {
            size_of_val(it) + size_of::<Period>() + size_of_val(&it.by_quotes[..]) + size_of_val(&it.by_earlier[..])
        };
        self.periods.iter().map(of_period).sum()
    }
}

impl PeriodResponse {
    fn new(slice: &Slice, period: &Period, strikes: &Strikes, from: f64, earlier: &[Solved]) -> (Self, Solved) {
        let now = Solution::now();
        let start = earlier.last().map_or(&now, |solved| &solved.end);
        let frame = Frame::of(slice);
        let objective = Objective::new(slice, frame, strikes, start, from);
        let logs = period.vols.map(f64::ln);
        let base = objective.gradient(&logs);

        let mut hessian: Matrix = [[0.0; NODES]; NODES];
        let mut by_start = vec![[0.0; NODES]; POINTS];
        for (node, row) in hessian.iter_mut().enumerate() {
            let mut bumped = logs;
            bumped[node] += BUMP;
            let there = objective.gradient(&bumped);
            *row = from_fn(|other| (there.in_logs[other] - base.in_logs[other]) / BUMP);
            for (at, slopes) in by_start.iter_mut().enumerate() {
                slopes[node] = (there.in_start[at] - base.in_start[at]) / BUMP;
            }
        }
        let mut hessian = Factored::new(hessian, 0.0);
        if !hessian.is_positive_definite() {
            // The search ended short of a minimum.
            hessian = Factored::new(objective.quadratic(&logs).hessian, 0.0);
        }

        let by_frame = |unit: f64, part: fn(&mut Frame) -> &mut f64| {
            let mut bumped = frame;
            let step = BUMP * unit;
            *part(&mut bumped) += step;
            let there = Objective::new(slice, bumped, strikes, start, from).gradient(&logs);
            FrameSlopes {
                of_gradient: from_fn(|node| (there.in_logs[node] - base.in_logs[node]) / step),
                of_end: there.end.iter().zip(&base.end).map(|(there, base)| (there - base) / step).collect(),
            }
        };
        let Nodes { spacing, .. } = frame.nodes;
        let by_first_node = by_frame(spacing, |frame| &mut frame.nodes.first);
        let by_spacing = by_frame(spacing, |frame| &mut frame.nodes.spacing);
        let total_variance = frame.vol_at_forward.powi(2) * slice.years;

        let mut tape = Tape::default();
        let end = objective.solver.solve(&period.vols, true, Some(&mut tape));
        let quoted = objective.solver.with_rate(end.clone(), frame.rate_variance, None);
        let share_of_gradient = |quote| {
            let target = Target::new(quote, slice, frame, strikes);
            let miss = target.miss(&quoted);
            target.slopes(&quoted, &period.vols).map(|slope| miss * slope)
        };
        let response = PeriodResponse {
            frame,
            hessian,
            by_quotes: QuoteSlopes::of_each(slice, share_of_gradient),
            by_first_node: by_first_node.of_gradient,
            by_spacing: by_spacing.of_gradient,
            by_vol_at_forward: by_frame(frame.vol_at_forward, |frame| &mut frame.vol_at_forward).of_gradient,
            by_rate_variance: by_frame(total_variance, |frame| &mut frame.rate_variance).of_gradient,
            by_earlier: by_earlier(by_start, earlier),
        };
        let slopes_at = |at: usize| {
            from_fn(|coordinate| match coordinate {
                ..NODES => end.slopes[at][coordinate] * period.vols[coordinate],
                NODES => by_first_node.of_end[at],
                _ => by_spacing.of_end[at],
            })
        };
        let slopes = (0..POINTS).map(slopes_at).collect();
        (response, Solved { tape, end: Solution { values: end.values, slopes: Vec::new() }, slopes })
    }
}

/// The slopes of `g`, and of the time values at the period's end, in one number of its frame.
struct FrameSlopes {
    of_gradient: Logs,
    of_end: Vec<f64>,
}

/// The derivatives of `g` in the coordinates of each `earlier` period, from those in the time values after the last.
fn by_earlier(mut adjoints: Vec<Logs>, earlier: &[Solved]) -> Vec<[Logs; COORDINATES]> {
    let mut by_earlier = vec![[[0.0; NODES]; COORDINATES]; earlier.len()];
    for (position, solved) in earlier.iter().enumerate().rev() {
        for (adjoint, slopes) in adjoints.iter().zip(&solved.slopes) {
            by_earlier[position].iter_mut().zip(slopes).for_each(|(sum, slope)| add_multiple(sum, *slope, adjoint));
        }
        if position > 0 {
            solved.tape.reverse(&mut adjoints);
        }
    }
    by_earlier
}
