//! The set of running displays, as front doors see it.

mod event;

use std::{collections::BTreeMap, sync::Arc};

use bytes::Bytes;
pub use event::{DisplayEvent, Event};
use tokio::sync::broadcast;

use crate::catalogue::{Family, Sighting};
use crate::clock::Clock;
use crate::command::{Problem, Request, Status};
use crate::config::{Config, DisplayConfig};
use crate::link::{Address, Advertisement};
use crate::render::{Canvas, Frame, Painter};
use crate::sim::Simulator;

#[derive(Clone)]
pub struct Bridge {}

/// A display that advertises and is not one of ours.
#[derive(Clone, Debug, PartialEq)]
pub struct Nearby {
    pub family: &'static Family,
    pub sighting: Sighting,
    pub advertisement: Advertisement,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct BrokerStatus {
    /// Without credentials.
    pub url: String,
    pub embedded: bool,
    pub connected: bool,
    pub error: Option<String>,
}

impl Bridge {
    /// Starts the configured and the adopted displays. Needs a tokio runtime.
    pub fn start(_config: Config, _clock: Clock) -> Self {
        todo!()
    }
    pub fn config(&self) -> Arc<Config> {
        todo!()
    }
    pub fn painter(&self) -> Painter {
        todo!()
    }
    pub fn displays(&self) -> Vec<Display> {
        todo!()
    }
    pub fn display(&self, _id: &str) -> Option<Display> {
        todo!()
    }
    /// A receiver that lags has missed events, and should read everything afresh.
    pub fn events(&self) -> broadcast::Receiver<Arc<Event>> {
        todo!()
    }
    /// Keeps `nearby` up to date until the future is dropped.
    pub async fn discover(&self) {
        todo!()
    }
    /// Scans now.
    pub async fn scan(&self) -> Result<(), Problem> {
        todo!()
    }
    pub fn nearby(&self) -> BTreeMap<Address, Nearby> {
        todo!()
    }
    /// Starts a display and saves it. `settings` is what an entry of `displays` holds.
    pub async fn adopt(&self, _id: &str, _settings: serde_json::Value) -> Result<(), Problem> {
        todo!()
    }
    /// Changes an adopted display's name; its id stays.
    pub async fn rename(&self, _id: &str, _name: &str) -> Result<(), Problem> {
        todo!()
    }
    /// Stops and forgets an adopted display.
    pub async fn remove(&self, _id: &str) -> Result<(), Problem> {
        todo!()
    }
    pub fn is_adopted(&self, _id: &str) -> bool {
        todo!()
    }
    /// Restarts only the displays whose settings changed.
    pub async fn reload(&self, _config: Config) {
        todo!()
    }
    pub fn broker(&self) -> BrokerStatus {
        todo!()
    }
    pub fn set_broker(&self, _status: BrokerStatus) {
        todo!()
    }
    /// Answers every open command, saves, and closes the links.
    pub async fn stop(&self) {
        todo!()
    }
}

#[derive(Clone)]
pub struct Display {}

impl Display {
    pub fn id(&self) -> &str {
        todo!()
    }
    pub fn config(&self) -> &DisplayConfig {
        todo!()
    }
    /// Never blocks. The request gets exactly one final ack, unless it is an accepted frame.
    pub fn submit(&self, _request: Request) {
        todo!()
    }
    pub fn status(&self) -> Arc<Status> {
        todo!()
    }
    /// What pages are drawn on; `None` until the size is known.
    pub fn canvas(&self) -> Option<Canvas> {
        todo!()
    }
    /// What the latest preview shows, pixel for pixel.
    pub fn screen(&self) -> Option<Frame> {
        todo!()
    }
    /// The latest preview, as a PNG.
    pub fn preview(&self) -> Option<Bytes> {
        todo!()
    }
    pub fn simulator(&self) -> Option<&Simulator> {
        todo!()
    }
}
