//! Runs work so that it cannot delay other displays, and so that a panic costs only that work.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::command::{Code, Problem};

/// Runs encoding or drawing where it cannot delay other displays.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Problem> {
    tokio::task::spawn_blocking(work).await.map_err(fault)
}

/// Runs brief work on the spot. As with `blocking`, a panic costs only that work.
pub fn contained<T>(work: impl FnOnce() -> T) -> Result<T, Problem> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|_| fault("the log has the details"))
}

fn fault(details: impl std::fmt::Display) -> Problem {
    Problem::new(Code::Internal, format!("a fault in pixelbridge, please report it: {details}"))
}
