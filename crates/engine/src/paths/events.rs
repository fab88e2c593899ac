//! Events, such as defaults, whose times are independent of everything else.
//!
//! With the hazard rate `λ`, an event has happened by `t` with the chance `1 - exp(-λ(t) t)`. Each takes one uniform
//! draw, and has happened on the days whose chance is above that draw.

use crate::market::{DaysAhead, RateCurve};
use crate::shared_slice::SharedSlice;

/// An event that may yet happen.
pub struct EventToDraw<'m> {
    /// Its label in the market.
    pub name: &'m str,
    /// `λ`.
    pub hazard_rate: &'m RateCurve,
    /// The times at which the payoff reads it, in order.
    pub read: Vec<DaysAhead>,
}

/// One event on one day: a row that is 1 where it has happened, and else 0.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct EventDay {
    /// The event's position, which is also its Sobol dimension.
    pub event: u32,
    /// The chance that it has happened, times 2³².
    pub threshold: u32,
}

/// The events of a path.
#[derive(Debug, PartialEq)]
pub struct Events {
    /// How many there are.
    pub count: usize,
    /// By event, and then by day.
    pub days: SharedSlice<EventDay>,
}

impl Events {
    pub(super) fn new(events: &[EventToDraw], known: Option<&Events>) -> Events {
        let days = events.iter().zip(0..).flat_map(|(EventToDraw { hazard_rate, read, .. }, event)| {
            read.iter().map(move |time| {
                let chance = -(-hazard_rate.accrued(*time)).exp_m1();
                EventDay { event, threshold: (chance * 2f64.powi(32)).round() as u32 }
            })
        });
        Events { count: events.len(), days: SharedSlice::reusing(known.map(|known| &known.days), days.collect()) }
    }

    /// Where an event's days begin.
    pub fn first_day_of(&self, event: usize) -> usize {
        self.days.partition_point(|day| (day.event as usize) < event)
    }
}
