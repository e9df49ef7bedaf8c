//! What every display does, whatever its family.

mod clock_steps;
mod commands;
mod day;
mod fetching;
mod layers;
mod lifecycle;
mod manual;
mod motion;
mod ownership;
mod reloading;
mod saving;
mod truth;

use std::path::Path;
use std::time::Duration;

use serde_json::{Value, json};

use super::Bench;
use crate::catalogue::FAMILIES;
use crate::command::{AckStatus, Code};
use crate::config::Config;
use crate::render::{Frame, Picture, Rgb, Size, media};

const RED: Rgb = Rgb([255, 0, 0]);
const GREEN: Rgb = Rgb([0, 255, 0]);
const BLUE: Rgb = Rgb([0, 0, 255]);

fn every_family() -> impl Iterator<Item = Value> {
    FAMILIES.into_iter().map(|family| json!({"type": family.name}))
}

async fn matrix() -> Bench {
    Bench::new(json!({"type": "matrix-v4"})).await
}

/// A page that is one colour all over, with further keys.
fn plain(color: &str, mut more: Value) -> String {
    more["background"] = color.into();
    more.to_string()
}

fn blinking_gif(size: Size, colors: [Rgb; 2]) -> Vec<u8> {
    let frames = colors.map(|color| (Frame::filled(size, color), Duration::from_secs(1)));
    media::gif(&Picture::animation(frames.to_vec()).unwrap())
}

impl Bench {
    /// Starts with what is saved in `data`, and waits until that has been shown.
    async fn stored(data: &Path, display: Value) -> Self {
        let bench = Self::unstarted(json!({ "data_dir": data }), display);
        bench.wait(1.0).await;
        bench
    }

    /// Stops the display and starts it from its saved state. The device stays as it is.
    async fn restart(&mut self) {
        self.bridge.restart_displays().await;
        self.display = self.bridge.display("panel").unwrap();
        self.wait(5.0).await;
    }

    async fn reload(&mut self, mut display: Value) {
        display["simulated"] = true.into();
        let config = json!({"data_dir": self.bridge.config().data_dir, "displays": {"panel": display}});
        self.bridge.reload(Config::from_value(&config).unwrap()).await;
        self.display = self.bridge.display("panel").unwrap();
        self.sim = self.display.simulator().unwrap().clone();
        self.wait(1.0).await;
    }

    /// How a page looks on this display, at its start.
    fn drawn(&self, page: Value) -> Frame {
        let page = crate::input::from_value(&page).unwrap();
        self.bridge.painter().page(&page, self.display.canvas().unwrap()).unwrap().picture.frame(0)
    }

    async fn colors_after<const N: usize>(&self, waits: [f64; N]) -> Vec<Rgb> {
        let mut colors = Vec::new();
        for wait in waits {
            self.wait(wait).await;
            colors.push(self.corner());
        }
        colors
    }

    /// The colour in the screen's corner, with JPEG's small errors rounded away.
    fn corner(&self) -> Rgb {
        Rgb(self.sim.screen().get(0, 0).0.map(|level| match level {
            ..8 => 0,
            248.. => 255,
            _ => level,
        }))
    }

    fn size(&self) -> Size {
        self.display.canvas().unwrap().size
    }

    async fn status(&self, command: &str, payload: impl AsRef<[u8]>) -> AckStatus {
        self.send(command, payload).await.status
    }

    async fn delivers(&self, command: &str, payload: impl AsRef<[u8]>) {
        let ack = self.send(command, payload).await;
        assert!(
            matches!(ack.status, AckStatus::Confirmed | AckStatus::Sent),
            "{}: {ack:?}",
            self.info()["type"]
        );
    }

    /// Returns the message.
    async fn rejects(&self, command: &str, payload: impl AsRef<[u8]>, code: Code) -> String {
        let ack = self.send(command, payload).await;
        assert_eq!(
            (ack.status, ack.error.as_ref().map(|error| error.code)),
            (AckStatus::Rejected, Some(code)),
            "{ack:?}"
        );
        ack.error.unwrap().message
    }
}
