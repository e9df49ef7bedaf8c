//! What a driver works with during one connection.

use std::time::Duration;

use tokio::time::{Instant, timeout_at};

use super::DriverError;
use crate::link::{Endpoint, Incoming, Link, LinkError, Pacing};
use crate::render::Painter;

type Progress = Box<dyn FnMut(usize, usize) + Send>;

/// Bytes between two reports on a message that goes in many writes.
const PROGRESS_STEP: usize = 256;

pub struct Session {
    pub link: Box<dyn Link>,
    /// Its clock gives the local time.
    pub painter: Painter,
    /// Goes into the ack of whatever is being carried out.
    pub warnings: Vec<String>,
    /// The command is not new: it comes back after a notification or a reconnect.
    pub restoring: bool,
    /// Uploads that were sent again although the device may have stored them the first time.
    pub repeats: u32,
    progress: Progress,
}

impl Session {
    pub fn new(link: Box<dyn Link>, painter: Painter, progress: Progress) -> Self {
        Self { link, painter, warnings: Vec::new(), restoring: false, repeats: 0, progress }
    }

    /// Tells the user how many bytes of an upload have gone.
    pub fn report_progress(&mut self, sent: usize, total: usize) {
        (self.progress)(sent, total);
    }

    /// Sends one long message and reports its progress. Also returns how many bytes the device took.
    pub async fn send_reporting(
        &mut self,
        endpoint: Endpoint,
        message: &[u8],
        pacing: Pacing,
    ) -> (Result<(), LinkError>, usize) {
        let mut sent = 0;
        let mut count = |length| {
            sent += length;
            if sent % PROGRESS_STEP < length {
                (self.progress)(sent, message.len());
            }
        };
        (self.link.send_counted(endpoint, message, pacing, &mut count).await, sent)
    }

    /// Takes what has already arrived, so that a stale reply is not mistaken for the next one.
    pub fn drain(&mut self) -> Result<Vec<Incoming>, LinkError> {
        use futures_util::FutureExt;
        // Tokio's fairness budget would otherwise make a ready channel look empty.
        std::iter::from_fn(|| tokio::task::unconstrained(self.link.receive()).now_or_never()).collect()
    }

    /// Waits for the first reply that `pick` accepts, skipping others; `None` when `timeout` runs out.
    pub async fn reply<T>(
        &mut self,
        timeout: Duration,
        mut pick: impl FnMut(&Incoming) -> Option<T> + Send,
    ) -> Result<Option<T>, LinkError> {
        let deadline = Instant::now() + timeout;
        while let Ok(incoming) = timeout_at(deadline, self.link.receive()).await {
            if let Some(reply) = pick(&incoming?) {
                return Ok(Some(reply));
            }
        }
        Ok(None)
    }
}

impl From<crate::render::RenderError> for DriverError {
    fn from(error: crate::render::RenderError) -> Self {
        Self::Rejected(error.into())
    }
}
