//! The work that a stream has been given and has not done. It runs on whichever thread first waits for it.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use crate::lock;

/// Numbers the steps of all queues in the order in which they were given.
static NEXT_TICKET: AtomicU64 = AtomicU64::new(1);

#[derive(Default)]
pub struct Queue {
    steps: Mutex<VecDeque<Step>>,
    /// The ticket of the last step given.
    given: AtomicU64,
    /// The ticket of the last step done.
    done: AtomicU64,
    /// Held while a step is taken, so that two threads that wait keep the steps in order.
    turn: Mutex<()>,
}

struct Step {
    ticket: u64,
    action: Action,
}

enum Action {
    Run(Box<dyn FnOnce() + Send>),
    WaitFor(Mark),
}

/// A place in a queue, which is reached when all the steps up to it are done.
#[derive(Clone)]
pub struct Mark {
    queue: Arc<Queue>,
    pub ticket: u64,
}

impl Queue {
    /// `work` must not panic, or its step would never be done.
    pub fn push(&self, work: impl FnOnce() + Send + 'static) {
        self.give(Action::Run(Box::new(work)));
    }

    /// Holds the later steps back until the mark is reached.
    pub fn wait_for(&self, mark: Mark) {
        if !mark.is_reached() {
            self.give(Action::WaitFor(mark));
        }
    }

    /// The place after all that has been given so far.
    pub fn end(self: &Arc<Self>) -> Mark {
        Mark { queue: self.clone(), ticket: self.given.load(SeqCst) }
    }

    fn give(&self, action: Action) {
        let mut steps = lock(&self.steps);
        let ticket = NEXT_TICKET.fetch_add(1, SeqCst);
        steps.push_back(Step { ticket, action });
        self.given.store(ticket, SeqCst);
    }

    /// Takes the first step if it is not past `last`, or returns the mark that holds it back.
    fn advance(&self, last: u64) -> Option<Mark> {
        let _turn = lock(&self.turn);
        let mut steps = lock(&self.steps);
        if let Action::WaitFor(mark) = &steps.front().filter(|step| step.ticket <= last)?.action
            && !mark.is_reached()
        {
            return Some(mark.clone());
        }
        let step = steps.pop_front()?;
        drop(steps);
        if let Action::Run(work) = step.action {
            work();
        }
        self.done.store(step.ticket, SeqCst);
        None
    }
}

impl Mark {
    pub fn is_reached(&self) -> bool {
        self.queue.done.load(SeqCst) >= self.ticket
    }

    /// Runs the steps up to here, those of other queues that they wait for, and no more.
    pub fn reach(&self) {
        while !self.is_reached() {
            // No lock is held here, so threads that wait on each other's queues cannot deadlock.
            if let Some(earlier) = self.queue.advance(self.ticket) {
                earlier.reach();
            }
        }
    }
}
