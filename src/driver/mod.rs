//! Per family: the cheapest safe way to show a thing, with its handshake, ACK flow and quirks.
//!
//! A driver decides how; the display decides what and when, keeps the flash budget, and stands in
//! for whatever the [`Profile`] says the device lacks.

pub mod badge;
pub mod idotmatrix;
pub mod ipixel;
pub mod matrix_v4;
mod own_text;
mod panel_clock;
mod profile;
mod replies;
mod session;
pub mod spi_screen;
pub mod wled;
mod writes;

use async_trait::async_trait;
pub use own_text::{OwnText, ScrollingText};
pub use profile::{Cost, FlashPolicy, Profile};
use serde_json::Value;
pub use session::Session;
use tokio::time::Instant;
pub use writes::{WRITE_SIZES, WriteMode, Writes};

use crate::command::{Code, DeviceCommand, DeviceEvent, Problem};
use crate::link::{Incoming, LinkError};
use crate::render::{Frame, Painter, Picture, Rotation};

/// How far something is known to have got, weakest last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Delivery {
    /// The device needed nothing.
    Unneeded,
    /// The device acknowledged it.
    Confirmed,
    /// Written, and the protocol has no acknowledgement.
    Sent,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DriverError {
    /// Found impossible before anything was written.
    #[error("{0}")]
    Rejected(Problem),
    /// The device said no. The link stays up, and the same thing is not tried again.
    #[error("{0}")]
    Failed(Problem),
    /// The device did not answer the named step. The display reconnects.
    #[error("the device did not answer {0}")]
    Timeout(String),
    #[error(transparent)]
    Link(#[from] LinkError),
}

impl DriverError {
    pub fn refused(message: impl Into<String>) -> Self {
        Self::Failed(Problem::new(Code::Refused, message))
    }
}

impl From<Problem> for DriverError {
    fn from(problem: Problem) -> Self {
        Self::Rejected(problem)
    }
}

pub type Outcome = Result<Delivery, DriverError>;

/// One display's protocol state. It outlives connections.
///
/// The display answers `&self` questions from a clone while the original is busy, so keep clones cheap.
#[async_trait]
pub trait Driver: CloneDriver + Send + Sync {
    fn profile(&self) -> &Profile;

    /// Starts a new connection: forgets what the device held, and learns its size and firmware.
    async fn handshake(&mut self, session: &mut Session) -> Result<(), DriverError>;

    /// Shows a frame of the profile's size without writing flash. Called only where the profile has a
    /// `frame_gap`. Where `exact` is false the frame is one of a stream, and may lose detail for speed.
    async fn show(&mut self, session: &mut Session, frame: &Frame, exact: bool) -> Outcome;

    /// What it costs for the device to hold and play `picture` by itself; `None` where it cannot,
    /// or where `show` does as well. An error rejects the picture. Runs on a blocking thread.
    fn store_cost(&self, _picture: &Picture, _painter: &Painter) -> Result<Option<Cost>, Problem> {
        Ok(None)
    }

    /// Hands over a picture for which `store_cost` gave a cost.
    async fn store(&mut self, _session: &mut Session, _picture: &Picture) -> Outcome {
        Err(unsupported("stored pictures"))
    }

    /// How the device's own text engine can show `picture`, where that gives what its page asks for.
    /// Runs on a blocking thread.
    fn own_text(&self, _picture: &Picture) -> Option<OwnText> {
        None
    }

    /// Lets the device show its own content again, since the bridge has nothing to show. Called in
    /// place of a black frame, and only where the profile has `has_own_content`.
    async fn hand_back(&mut self, _session: &mut Session) -> Outcome {
        Ok(Delivery::Unneeded)
    }

    /// Called only where the profile has `power`. Switching off comes after everything else.
    async fn set_power(&mut self, _session: &mut Session, _on: bool) -> Outcome {
        Err(unsupported("a power switch"))
    }

    /// `percent` is 0 to 100. Called only where the profile has `brightness`.
    async fn set_brightness(&mut self, _session: &mut Session, _percent: u8) -> Outcome {
        Err(unsupported("a brightness setting"))
    }

    /// Called only with one of the profile's `rotations`.
    async fn set_rotation(&mut self, _session: &mut Session, _rotation: Rotation) -> Outcome {
        Err(unsupported("rotation"))
    }

    /// Says whether one of the profile's `commands` is valid and safe here, and what it costs.
    /// Runs on a blocking thread once the size is known, perhaps while the link is down.
    fn check(&self, command: &DeviceCommand, painter: &Painter) -> Result<Cost, Problem>;

    /// Carries out a command that passed `check`.
    async fn run(&mut self, session: &mut Session, command: &DeviceCommand) -> Outcome;

    /// Bytes that the device sent while nothing was being asked of it.
    fn receive(&mut self, _incoming: Incoming) -> Vec<DeviceEvent> {
        Vec::new()
    }

    /// What the driver wants to keep across restarts of the bridge. Asked after each `run`.
    fn save_state(&self) -> Option<Value> {
        None
    }

    /// Takes back what `save_state` gave, before the first connection.
    fn restore_state(&mut self, _state: &Value) {}

    /// When the driver next has upkeep of its own to do on an idle link.
    fn upkeep_at(&self) -> Option<Instant> {
        None
    }

    async fn upkeep(&mut self, _session: &mut Session) -> Result<(), DriverError> {
        Ok(())
    }
}

fn unsupported(feature: &str) -> DriverError {
    Problem::new(Code::Unsupported, format!("this display does not have {feature}")).into()
}

pub trait CloneDriver {
    fn clone_driver(&self) -> Box<dyn Driver>;
}

impl<T: Driver + Clone + 'static> CloneDriver for T {
    fn clone_driver(&self) -> Box<dyn Driver> {
        Box::new(self.clone())
    }
}
