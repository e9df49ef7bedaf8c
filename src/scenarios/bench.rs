//! A bridge with one simulated display, for `#[tokio::test(start_paused = true)]`.

use std::time::Duration;

use bytes::Bytes;
use serde_json::{Value, json};
use tokio::sync::mpsc;

use super::reference::hex;
use crate::bridge::{Bridge, Display};
use crate::clock::Clock;
use crate::command::{Ack, AckStatus, Reply, Request};
use crate::config::Config;
use crate::sim::Simulator;

/// A Monday.
const START: &str = "2026-06-22T21:22:51[UTC]";

/// Fails the test, when dropped, if the device was sent anything hazardous.
pub struct Bench {
    pub bridge: Bridge,
    pub display: Display,
    pub sim: Simulator,
}

/// The acks of one command.
pub struct Acks(pub mpsc::UnboundedReceiver<Ack>);

impl Acks {
    pub async fn next(&mut self) -> Ack {
        let ack = tokio::time::timeout(Duration::from_secs(7200), self.0.recv()).await;
        ack.expect("no ack within two hours").expect("the command ended without an ack")
    }

    pub async fn last(mut self) -> Ack {
        loop {
            match self.next().await {
                ack if ack.status == AckStatus::Queued => {}
                ack => return ack,
            }
        }
    }
}

impl Bench {
    /// `display` is an entry of `displays`; `simulated` is added. Returns once it has had time to connect.
    pub async fn new(display: Value) -> Self {
        let bench = Self::unstarted(json!({}), display);
        bench.wait(10.0).await;
        bench.wire();
        bench
    }

    /// Nothing has run yet, so the simulator can still be set up. The display's id is `panel`.
    pub fn unstarted(mut config: Value, mut display: Value) -> Self {
        display["simulated"] = true.into();
        config["displays"]["panel"] = display;
        let clock = Clock::starting_at(&START.parse().unwrap());
        let bridge = Bridge::start(Config::from_value(&config).unwrap(), clock);
        let display = bridge.display("panel").unwrap();
        let sim = display.simulator().unwrap().clone();
        sim.record_messages();
        Self { bridge, display, sim }
    }

    pub fn publish(&self, command: &str, payload: impl AsRef<[u8]>) -> Acks {
        let (sender, receiver) = mpsc::unbounded_channel();
        let payload = Bytes::copy_from_slice(payload.as_ref());
        self.display.submit(Request::parse(command, payload, Reply::Channel(sender)));
        Acks(receiver)
    }

    /// Publishes, and waits for the final ack.
    pub async fn send(&self, command: &str, payload: impl AsRef<[u8]>) -> Ack {
        self.publish(command, payload).last().await
    }

    pub async fn wait(&self, seconds: f64) {
        tokio::time::sleep(Duration::from_secs_f64(seconds)).await;
    }

    /// The protocol messages since the last call, in hex.
    pub fn wire(&self) -> Vec<String> {
        self.sim.record_messages().iter().map(|message| hex(message)).collect()
    }

    /// What the `state` topic holds.
    pub fn state(&self) -> Value {
        json!(self.display.status().state)
    }

    pub fn info(&self) -> Value {
        json!(self.display.status().info)
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            assert_eq!(self.sim.record().hazards, Vec::<String>::new());
        }
    }
}
