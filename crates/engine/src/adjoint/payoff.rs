//! A contract's worth as a sum of its transfers, each times a weight that is 1 on the paths that make it.
//!
//! The weights are chosen so that they can be smoothed. With `R` for "has come this far", a barrier that is still
//! untouched after one more day has the weight `R and not touched`, which is one condition on the whole path so far.
//! The touch on that day is the difference of two such conditions. As a condition of its own it would hold on a sliver
//! of the paths, thinner than any useful width.

use payoffd_contract::operators::Binary;

use crate::choices::Side;
use crate::choices::graph::{Graph, Id, ONE, ZERO};
use crate::choices::outcomes::{Outcome, Outcomes, Point};

/// A number times a condition.
#[derive(Clone, Copy)]
struct Weight {
    factor: Id,
    region: Id,
}

impl Weight {
    fn value(self, graph: &mut Graph) -> Id {
        graph.binary(Binary::Mul, self.factor, self.region)
    }
}

/// The worth of everything from `start` on, to one side.
pub fn worth(graph: &mut Graph, outcomes: &Outcomes, start: Point, side: Side) -> Id {
    let mut depths: Vec<u32> = Vec::new();
    for point in outcomes.points() {
        depths.push(match outcomes.get(point) {
            Outcome::End | Outcome::Transfer { .. } => 0,
            Outcome::Both(a, b) | Outcome::If(_, a, b) | Outcome::Choose { then: a, otherwise: b, .. } => {
                1 + depths[a.0 as usize].max(depths[b.0 as usize])
            }
        });
    }
    let mut weights: Vec<Option<Weight>> = vec![None; depths.len()];
    weights[start.0 as usize] = Some(Weight { factor: ONE, region: ONE });
    let mut sum = ZERO;
    for point in outcomes.points().rev() {
        let Some(weight) = weights[point.0 as usize] else { continue };
        let parts = match outcomes.get(point) {
            Outcome::End => continue,
            Outcome::Transfer { from, to, worth } => {
                let weight = weight.value(graph);
                let weighted = graph.binary(Binary::Scale, worth, weight);
                sum = match side.sign(from, to) {
                    0.0 => sum,
                    1.0 => graph.binary(Binary::Add, sum, weighted),
                    _ => graph.binary(Binary::Sub, sum, weighted),
                };
                continue;
            }
            Outcome::Both(a, b) => [(a, weight), (b, weight)],
            Outcome::If(condition, then, otherwise) | Outcome::Choose { is_taken: condition, then, otherwise, .. } => {
                let fails = graph.not(condition);
                let [(long, goes_on), (short, stops)] = match depths[then.0 as usize] > depths[otherwise.0 as usize] {
                    true => [(then, condition), (otherwise, fails)],
                    false => [(otherwise, fails), (then, condition)],
                };
                let region = graph.and(weight.region, goes_on);
                let stopping = match weight.region {
                    ONE => Weight { region: stops, ..weight },
                    before => {
                        let difference = graph.binary(Binary::Sub, before, region);
                        Weight { factor: graph.binary(Binary::Mul, weight.factor, difference), region: ONE }
                    }
                };
                [(long, Weight { region, ..weight }), (short, stopping)]
            }
        };
        for (part, more) in parts.into_iter().filter(|(part, _)| outcomes.get(*part) != Outcome::End) {
            let own = &mut weights[part.0 as usize];
            *own = Some(own.map_or(more, |earlier| {
                let [earlier, more] = [earlier, more].map(|weight| weight.value(graph));
                Weight { factor: graph.binary(Binary::Add, earlier, more), region: ONE }
            }));
        }
    }
    sum
}
