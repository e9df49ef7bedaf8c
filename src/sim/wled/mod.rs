//! A WLED matrix: its JSON API, its DDP receiver, and an effect of its own.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::Instant;

use super::{Device, Reaction};
use crate::link::http::{self, Request, Response};
use crate::link::{Endpoint, LinkError, Peer};
use crate::render::{Frame, Rgb, Size};

/// The solid colour that WLED starts with.
pub const OWN_EFFECT: Rgb = Rgb([255, 160, 0]);
const STREAM_TIMEOUT: Duration = Duration::from_millis(2500);
const MAX_DATA_LEN: usize = 1440;
const BRIGHTNESS_AT_BOOT: u8 = 128;
/// LEDs give light in proportion to their value, which looks as a screen does with this gamma undone.
const SCREEN_GAMMA: f32 = 2.2;

#[derive(Clone, Copy, Default)]
pub struct Quirks {
    /// 2D has not been set up, so the API names no size.
    pub no_2d: bool,
    /// Streams are ignored.
    pub live_override: bool,
    /// Every second row is wired from right to left, and the receiver does not undo that.
    pub serpentine: bool,
}

pub struct Lamp {
    pub quirks: Quirks,
    pub on: bool,
    pub brightness: u8,
    /// As last pushed, in the order of the wiring.
    pub leds: Vec<u8>,
    size: Size,
    incoming: Vec<u8>,
    last_datagram: Option<Instant>,
    booted: Instant,
}

impl Lamp {
    pub fn new(size: Size) -> Self {
        Self {
            quirks: Quirks::default(),
            on: true,
            brightness: BRIGHTNESS_AT_BOOT,
            leds: vec![0; 3 * size.area()],
            size,
            incoming: vec![0; 3 * size.area()],
            last_datagram: None,
            booted: Instant::now(),
        }
    }

    pub fn is_live(&self) -> bool {
        !self.quirks.live_override && self.last_datagram.is_some_and(|last| last.elapsed() < STREAM_TIMEOUT)
    }

    fn take_datagram(&mut self, datagram: &[u8], out: &mut Reaction) {
        let Some((&[flags, _, _, _, offset @ .., high, low], data)) = datagram.split_first_chunk::<10>()
        else {
            return;
        };
        if data.len() > MAX_DATA_LEN
            || data.len() % 3 != 0
            || data.len() != usize::from(u16::from_be_bytes([high, low]))
        {
            return out.hazard(format!("a datagram with {} bytes of pixels", data.len()));
        }
        let room = self.incoming.iter_mut().skip(u32::from_be_bytes(offset) as usize);
        room.zip(data).for_each(|(byte, new)| *byte = *new);
        self.last_datagram = Some(Instant::now());
        if flags & 1 == 1 {
            self.leds.clone_from(&self.incoming);
        }
    }

    fn change(&mut self, change: &Value, out: &mut Reaction) {
        if let Some(level) = change["bri"].as_u64() {
            self.on = level > 0;
            self.brightness = if self.on { level as u8 } else { self.brightness };
        }
        self.on = change["on"].as_bool().unwrap_or(self.on);
        match change["live"].as_bool() {
            Some(true) => out.hazard("\"live\": true, which freezes the picture if the bridge dies"),
            Some(false) => self.last_datagram = None,
            None => {}
        }
    }

    fn answer(&mut self, request: Request, out: &mut Reaction) -> Response {
        let mut leds = json!({"count": self.size.area(), "fps": 42});
        if !self.quirks.no_2d {
            leds["matrix"] = json!({"w": self.size.width, "h": self.size.height});
        }
        let (status, body) = match (request.path.as_str(), &request.json) {
            ("/json/info", None) => {
                let (live, uptime) = (self.is_live(), self.booted.elapsed().as_secs());
                let info = json!({"ver": "0.15.1", "name": "Hall lamp", "arch": "esp32", "leds": leds, "live": live, "uptime": uptime});
                (200, info)
            }
            ("/json/state", None) => (
                200,
                json!({"on": self.on, "bri": self.brightness, "lor": u8::from(self.quirks.live_override)}),
            ),
            ("/json/state", Some(json)) => {
                self.change(&serde_json::from_str(json).unwrap_or_default(), out);
                (200, json!({"success": true}))
            }
            _ => (501, json!({"error": 4})),
        };
        Response { status, posted: request.json.is_some(), path: request.path, body: body.to_string() }
    }
}

impl Device for Lamp {
    fn peer(&self) -> Option<Peer> {
        Some(Peer { max_write: usize::MAX, ..Peer::default() })
    }

    fn write(
        &mut self,
        endpoint: Endpoint,
        bytes: &[u8],
        _: bool,
        out: &mut Reaction,
    ) -> Result<(), LinkError> {
        if endpoint == Endpoint::STREAM {
            self.take_datagram(bytes, out);
        } else if let Some(request) = Request::decode(bytes) {
            let response = self.answer(request, out);
            out.reply(http::ENDPOINT, response.encode());
        }
        Ok(())
    }

    fn power_cycle(&mut self) {
        *self = Self { quirks: self.quirks, ..Self::new(self.size) };
    }

    /// A stream shows even on a lamp that is off.
    fn screen(&self) -> Frame {
        if !self.is_live() {
            return Frame::filled(self.size, if self.on { OWN_EFFECT } else { Rgb::BLACK });
        }
        let seen: [u8; 256] = std::array::from_fn(|level| {
            ((level as f32 / 255.0).powf(1.0 / SCREEN_GAMMA) * 255.0).round() as u8
        });
        let (width, leds) = (i32::from(self.size.width), self.leds.as_chunks::<3>().0);
        Frame::from_fn(self.size, |x, y| {
            let along = if self.quirks.serpentine && y % 2 == 1 { width - 1 - x } else { x };
            Rgb(leds[(y * width + along) as usize].map(|level| seen[usize::from(level)]))
        })
    }
}
