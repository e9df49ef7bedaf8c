//! Following the panel's countdown, so that it can be put back where it was.

use std::time::Duration;

use tokio::time::Instant;

use crate::protocol::idotmatrix::{Command, TimerAction};

#[derive(Clone, Copy)]
pub struct Countdown {
    /// As of `running_since`, or of the pause.
    left: Duration,
    running_since: Option<Instant>,
}

impl Countdown {
    /// The countdown once the panel has carried out `action`; `None` while it is not known.
    pub fn after(before: Option<Self>, action: TimerAction, seconds: u16) -> Option<Self> {
        let left = match action {
            TimerAction::Start | TimerAction::Reset => Duration::from_secs(seconds.into()),
            TimerAction::Pause | TimerAction::Resume => before?.left(),
        };
        let runs = matches!(action, TimerAction::Start | TimerAction::Resume);
        Some(Self { left, running_since: runs.then(Instant::now) })
    }

    pub fn restore(self) -> Vec<Command> {
        let start = |seconds| Command::Countdown(TimerAction::Start, seconds);
        match (self.left().as_secs_f32().round() as u16, self.running_since) {
            (0, _) => vec![Command::Countdown(TimerAction::Reset, 0)],
            (seconds, Some(_)) => vec![start(seconds)],
            (seconds, None) => vec![start(seconds), Command::Countdown(TimerAction::Pause, 0)],
        }
    }

    fn left(self) -> Duration {
        self.left.saturating_sub(self.running_since.map_or(Duration::ZERO, |since| since.elapsed()))
    }
}
