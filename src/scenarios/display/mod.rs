//! What every display does, whatever its family.

mod commands;
mod day;
mod layers;
mod lifecycle;
mod manual;
mod saving;

use std::time::Duration;

use serde_json::{Value, json};

use super::Bench;
use crate::catalogue::FAMILIES;
use crate::command::{AckStatus, Code};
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
