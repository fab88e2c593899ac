//! From start-up compilation to the last request: where a process is in its life.

use tokio::sync::watch;

/// The stages, in their order.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// The stored instruments are being compiled.
    #[default]
    Warming,
    /// It is ready.
    Serving,
    /// It is not ready, but still answers.
    Draining,
    /// It finishes the requests in progress, and takes no more.
    Stopping,
}

/// The phase of this process.
#[derive(Default)]
pub struct CurrentPhase(watch::Sender<Phase>);

impl CurrentPhase {
    /// As it is now.
    pub fn get(&self) -> Phase {
        *self.0.borrow()
    }

    /// Moves on to `phase`, and never back.
    pub fn enter(&self, phase: Phase) {
        self.0.send_modify(|current| *current = phase.max(*current));
    }

    /// Resolves when the replies that would go on for ever must end.
    pub fn stopping(&self) -> impl Future<Output = ()> + use<> {
        let mut phases = self.0.subscribe();
        async move { drop(phases.wait_for(|phase| *phase == Phase::Stopping).await) }
    }
}
