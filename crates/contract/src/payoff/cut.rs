//! The paper's `cutPayoff`, which makes `now` an argument of the payoff rather than a reason to compile again.
//!
//! ```text
//! payoff(T, you, me)    →    if(T < now, 0, payoff(T, you, me))
//! ```

use super::il::{Node, Payoff};

/// `payoff` without the transfers before `now`.
pub fn cut_payoff(payoff: &Payoff) -> Payoff {
    payoff.rewrite(|cut, node| match node {
        Node::Payoff(payment) | Node::Record { payment, .. } => {
            let guarded = Node::If(cut.add(Node::Past(payment.time)), cut.add(Node::number(0.0)), cut.add(node));
            cut.add(guarded)
        }
        _ => cut.add(node),
    })
}
