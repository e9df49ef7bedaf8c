//! Sensor messages and Home Assistant's states in, pixels on a simulated display out.

mod connection;
mod entities;
mod history;
pub mod stand_in;
mod topics;

use std::time::Duration;

use bytes::Bytes;
use jiff::{Timestamp, tz::TimeZone};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::{sync::mpsc, time::Instant};

use self::stand_in::{StandIn, TOKEN};
use super::bench::Acks;
use crate::bridge::{Bridge, Display};
use crate::clock::Clock;
use crate::command::{Ack, Owner, Reply, Request, TimedPage};
use crate::config::Config;
use crate::live::Live;
use crate::mqtt::{Message, Outbox};
use crate::render::Frame;

/// Noon on a Monday, in Unix seconds.
const START: i64 = 1_782_129_600;

/// A bridge with a data folder, one simulated display, and a Home Assistant.
struct Wall {
    bridge: Bridge,
    live: Live,
    home: StandIn,
    settings: Value,
    folder: TempDir,
    began: Instant,
}

fn matrix(pages: Value) -> Value {
    json!({ "type": "matrix-v4", "simulated": true, "pages": pages })
}

impl Wall {
    /// The page is called `live`.
    async fn with_page(page: Value) -> Self {
        Self::start(StandIn::start(), json!({ "live": page })).await
    }

    async fn start(home: StandIn, pages: Value) -> Self {
        let folder = TempDir::new().unwrap();
        let settings = json!({
            "data_dir": folder.path(),
            "homeassistant": { "url": "http://192.0.2.5:8123", "token": TOKEN, "allow_entities": ["sensor.*"] },
            "displays": { "panel": matrix(pages) },
        });
        let (bridge, live) = launch(&home, &settings, Duration::ZERO);
        let wall = Self { bridge, live, home, settings, folder, began: Instant::now() };
        wall.wait(2).await;
        wall
    }

    /// Stops in good order, and starts again after `seconds`.
    async fn restart(&mut self, seconds: u64) {
        self.live.stop().await;
        self.bridge.stop().await;
        self.wait(seconds).await;
        (self.bridge, self.live) = launch(&self.home, &self.settings, self.began.elapsed());
        self.wait(2).await;
    }

    async fn reload(&mut self, change: impl FnOnce(&mut Value)) {
        change(&mut self.settings);
        self.bridge.reload(config(&self.home, &self.settings)).await;
        self.wait(2).await;
    }

    async fn wait(&self, seconds: u64) {
        tokio::time::sleep(Duration::from_secs(seconds)).await;
    }

    fn display(&self) -> Display {
        self.bridge.display("panel").unwrap()
    }

    async fn hear(&self, topic: &str, payload: &str, retain: bool) {
        let payload = Bytes::copy_from_slice(payload.as_bytes());
        let message = Message { topic: topic.into(), payload, retain, ..Message::default() };
        self.live.handler().message(&message, &mut Outbox::default());
        self.wait(2).await;
    }

    async fn set(&self, id: &str, state: &str, attributes: Value) {
        self.home.state().time = START as f64 + self.began.elapsed().as_secs_f64();
        self.home.set(id, state, attributes);
        self.wait(2).await;
    }

    /// Sends a command as `owner`'s front end would.
    async fn send(&self, owner: Owner, command: &str, payload: impl ToString) -> Ack {
        let (sender, acks) = mpsc::unbounded_channel();
        let request = Request::parse(command, payload.to_string().into(), Reply::Channel(sender));
        match owner {
            Owner::Mqtt => {
                self.display()
                    .submit(request.limited_to(&self.bridge.config().home_assistant_api.allow_entities));
            }
            _ => self.display().submit_as(request, owner),
        }
        let ack = Acks(acks).last().await;
        self.wait(2).await;
        ack
    }

    fn playlist(&self) -> Vec<String> {
        self.display().status().state.pages.clone()
    }

    fn is_listed(&self) -> bool {
        self.playlist().contains(&"live".to_owned())
    }

    fn screen(&self) -> Frame {
        self.display().simulator().unwrap().screen()
    }

    /// The page `live` as the display has it.
    fn page(&self) -> Value {
        let mut page = self.display().page("live").expect("the page is not in the playlist");
        page.page.time_zone.take_if(|zone| zone == "UTC");
        json!(page.page)
    }

    #[track_caller]
    fn assert_page(&self, expected: Value) {
        assert_eq!(self.page(), json!(TimedPage::read(&expected).unwrap().page));
    }

    /// Compares the simulated device's pixels with those of a fixed page.
    async fn assert_shows(&self, expected: Value) {
        let screen = self.screen();
        assert!(screen == picture_of(expected.clone()).await, "{} is not {expected}", self.page());
    }
}

fn config(home: &StandIn, settings: &Value) -> Config {
    let mut config = Config::from_value(settings).unwrap();
    home.take_over(&mut config);
    config
}

fn launch(home: &StandIn, settings: &Value, elapsed: Duration) -> (Bridge, Live) {
    let now = (Timestamp::from_second(START).unwrap() + elapsed).to_zoned_datetime(TimeZone::UTC);
    let bridge = Bridge::start(config(home, settings), Clock::starting_at(&now));
    let live = Live::start(&bridge);
    (bridge, live)
}

async fn picture_of(page: Value) -> Frame {
    let bench = super::Bench::new(matrix(json!({ "fixed": page }))).await;
    let screen = bench.sim.screen();
    assert!(screen.bytes().iter().any(|&byte| byte > 0), "the page is blank");
    screen
}
