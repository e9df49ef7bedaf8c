//! Protocol v4 matrices. They store nothing and acknowledge nothing, so all is at best `Sent`.

pub mod hazards;
mod strip;

use std::time::Duration;

use async_trait::async_trait;
use serde_json::{Value, json};
use tokio::time::Instant;

use super::{Cost, Delivery, Driver, DriverError, Outcome, Profile, Session, unsupported};
use crate::command::device::{Raw, Strip};
use crate::command::{Code, DeviceCommand, DeviceCommandKind, DeviceEvent, Problem};
use crate::link::{Endpoint, Incoming, Pacing};
use crate::protocol::matrix_v4::{self as protocol, BRIGHTNESS_COMMAND, Decoder, Report, Request};
use crate::render::{Frame, Painter, Panel, Size};

pub const SIZE: Size = Size::new(protocol::WIDTH, protocol::HEIGHT);
const EFFECT_STEP: Duration = Duration::from_millis(33);

#[derive(Clone, Copy)]
pub struct Settings {
    pub strip_leds: u16,
    pub frame_gap: Duration,
    pub pacing: Pacing,
    /// Whether frames are compressed where that is shorter. Strips never are.
    pub compress: bool,
    /// The device learns where to send button presses only from a datagram of ours.
    pub over_udp: bool,
    /// How often everything is sent again, on a link that cannot tell a loss or a reboot.
    pub resend: Option<Duration>,
}

#[derive(Clone)]
pub struct Matrix {
    profile: Profile,
    settings: Settings,
    decoder: Decoder,
    /// Frames and commands share one counter and the strip has another, as in the original host.
    sequence: u16,
    strip_sequence: u16,
    frame: Option<Frame>,
    level: Option<u8>,
    strip: strip::Light,
    /// The strip is left as it is until its first command.
    strip_commanded: bool,
    resend_at: Option<Instant>,
    effect_at: Option<Instant>,
    /// The most bytes that the device may still be waiting for, had datagrams been lost.
    maybe_missing: usize,
}

impl Matrix {
    pub fn new(settings: Settings) -> Self {
        let strip = strip::Light::new(settings.strip_leds);
        let mut profile = Profile::new("Protocol v4 matrix", Some(SIZE), Panel::Led);
        profile.brightness = true;
        profile.frame_gap = Some(settings.frame_gap);
        profile.features.buttons = true;
        if settings.strip_leds > 0 {
            profile.commands.push(DeviceCommandKind::Strip);
            profile.features.strip_leds = settings.strip_leds;
            profile.features.strip_effects = strip::EFFECTS.map(|effect| effect.name).into();
            profile.readings.insert("strip".into(), strip.state());
        }
        profile.commands.push(DeviceCommandKind::Raw);
        Self {
            profile,
            settings,
            decoder: Decoder::default(),
            sequence: 0,
            strip_sequence: 0,
            frame: None,
            level: None,
            strip,
            strip_commanded: false,
            resend_at: None,
            effect_at: None,
            maybe_missing: 0,
        }
    }

    async fn send(&mut self, session: &mut Session, request: Request<'_>) -> Outcome {
        let counter = match request {
            Request::Strip { .. } => &mut self.strip_sequence,
            _ => &mut self.sequence,
        };
        let packet = encode(request, *counter, self.settings.compress)?;
        *counter = counter.wrapping_add(1);
        self.maybe_missing = self.maybe_missing.saturating_sub(packet.len());
        if !matches!(request, Request::Filler(_)) {
            self.maybe_missing =
                self.maybe_missing.max(packet.len().saturating_sub(self.settings.pacing.max_write));
        }
        session.link.send(Endpoint::STREAM, &packet, self.settings.pacing).await?;
        Ok(Delivery::Sent)
    }

    async fn send_frame(&mut self, session: &mut Session, frame: &Frame) -> Outcome {
        self.send(session, Request::Frame { id: self.sequence, pixels: frame.pixels() }).await
    }

    async fn send_level(&mut self, session: &mut Session, level: u8) -> Outcome {
        self.level = Some(level);
        self.send(session, Request::Command { id: BRIGHTNESS_COMMAND, data: &[level] }).await
    }

    async fn send_strip(&mut self, session: &mut Session, pixels: &[[u8; 3]]) -> Outcome {
        self.send(session, Request::Strip { id: self.strip_sequence, pixels }).await
    }

    async fn refresh_strip(&mut self, session: &mut Session) -> Result<(), DriverError> {
        self.schedule_effect();
        if self.strip_commanded {
            self.send_strip(session, &self.strip.colors()).await?;
        }
        Ok(())
    }

    fn schedule_effect(&mut self) {
        let step = EFFECT_STEP.max(self.settings.frame_gap);
        self.effect_at = self.strip.is_moving().then(|| Instant::now() + step);
    }

    fn schedule_resend(&mut self) {
        self.resend_at = self.settings.resend.map(|period| Instant::now() + period);
    }

    async fn set_strip(&mut self, session: &mut Session, command: &Strip) -> Outcome {
        let light = self.strip.changed(command)?;
        let mut colors = light.colors();
        if let Some(listed) = command.pixels.as_ref().map(Vec::len)
            && !self.strip.is_moving()
            && colors[listed..] == self.strip.colors()[listed..]
        {
            colors.truncate(listed);
        }
        let delivery = self.send_strip(session, &colors).await?;
        self.profile.readings.insert("strip".into(), light.state());
        (self.strip, self.strip_commanded) = (light, true);
        self.schedule_effect();
        Ok(delivery)
    }

    /// Tells a UDP device where to send button presses, with a packet that changes nothing.
    async fn announce(&mut self, session: &mut Session) -> Result<(), DriverError> {
        if self.settings.over_udp {
            self.send(session, Request::Filler(0)).await?;
        }
        Ok(())
    }

    async fn resend(&mut self, session: &mut Session) -> Result<(), DriverError> {
        self.schedule_resend();
        // The firmware waits for the rest of a packet for ever, and takes later packets for it.
        // A large picture makes up the loss by itself, but a small one would take minutes.
        if let Some(frame) = self.frame.clone() {
            let length =
                encode(Request::Frame { id: 0, pixels: frame.pixels() }, 0, self.settings.compress)?.len();
            if self.maybe_missing > length {
                self.send(session, Request::Filler(self.maybe_missing as u16)).await?;
            }
            self.send_frame(session, &frame).await?;
        } else {
            self.announce(session).await?;
        }
        if let Some(level) = self.level {
            self.send_level(session, level).await?;
        }
        self.refresh_strip(session).await
    }
}

fn encode(request: Request, sequence: u16, compress: bool) -> Result<Vec<u8>, Problem> {
    let packet = match request {
        Request::Frame { .. } if compress => request.encode(sequence),
        _ => request.encode_uncompressed(sequence),
    };
    packet.map_err(|error| Problem::invalid(error.to_string()))
}

/// Percent to the device's 0 to 255.
fn level(percent: u8) -> u8 {
    ((u16::from(percent.min(100)) * 255 + 50) / 100) as u8
}

fn check_raw(raw: &Raw) -> Result<Cost, Problem> {
    hazards::PACKET
        .check(protocol::HEADER_LENGTH + 1 + raw.data.len())
        .map_err(|reason| Problem::new(Code::Unsafe, format!("data: {reason}")))?;
    let mut cost = Cost::default();
    if raw.command == BRIGHTNESS_COMMAND {
        cost.warnings.push("command 1 sets the brightness, but `state` follows only `set`".into());
    }
    Ok(cost)
}

#[async_trait]
impl Driver for Matrix {
    fn profile(&self) -> &Profile {
        &self.profile
    }

    async fn handshake(&mut self, session: &mut Session) -> Result<(), DriverError> {
        self.decoder = Decoder::default();
        (self.frame, self.level) = (None, None);
        self.profile.readings.remove("reported_brightness");
        self.schedule_resend();
        self.announce(session).await?;
        self.refresh_strip(session).await
    }

    async fn show(&mut self, session: &mut Session, frame: &Frame, _exact: bool) -> Outcome {
        self.frame = self.settings.resend.map(|_| frame.clone());
        self.send_frame(session, frame).await
    }

    async fn set_brightness(&mut self, session: &mut Session, percent: u8) -> Outcome {
        self.send_level(session, level(percent)).await
    }

    fn check(&self, command: &DeviceCommand, _painter: &Painter) -> Result<Cost, Problem> {
        match command {
            DeviceCommand::Strip(strip) => self.strip.changed(strip).map(|_| Cost::default()),
            DeviceCommand::Raw(raw) => check_raw(raw),
            _ => Err(Problem::new(Code::Unsupported, "a matrix's own commands are strip and raw")),
        }
    }

    async fn run(&mut self, session: &mut Session, command: &DeviceCommand) -> Outcome {
        match command {
            DeviceCommand::Strip(strip) => self.set_strip(session, strip).await,
            DeviceCommand::Raw(Raw { command, data }) => match (*command, data.as_slice()) {
                (BRIGHTNESS_COMMAND, &[level]) => self.send_level(session, level).await,
                (id, data) => self.send(session, Request::Command { id, data }).await,
            },
            other => Err(unsupported(other.kind().name())),
        }
    }

    fn receive(&mut self, incoming: Incoming) -> Vec<DeviceEvent> {
        let mut events = Vec::new();
        for report in self.decoder.push(&incoming.bytes) {
            match report {
                Report::Button(button) => events.push(DeviceEvent::Press { button }),
                Report::Info { brightness, version } => {
                    let percent = (u16::from(brightness) * 100 + 127) / 255;
                    self.profile.readings.insert("reported_brightness".into(), percent.into());
                    if let Some(version) = version {
                        self.profile.firmware = Some(version.to_string());
                    }
                }
            }
        }
        events
    }

    fn save_state(&self) -> Option<Value> {
        self.strip_commanded.then(|| json!({"strip": self.strip.as_command()}))
    }

    fn restore_state(&mut self, state: &Value) {
        let Ok(mut command) = crate::input::from_value::<Strip>(&state["strip"]) else { return };
        command.pixels.iter_mut().for_each(|pixels| pixels.truncate(self.settings.strip_leds.into()));
        if let Ok(light) = self.strip.changed(&command) {
            self.profile.readings.insert("strip".into(), light.state());
            (self.strip, self.strip_commanded) = (light, true);
        }
    }

    fn upkeep_at(&self) -> Option<Instant> {
        self.resend_at.into_iter().chain(self.effect_at).min()
    }

    async fn upkeep(&mut self, session: &mut Session) -> Result<(), DriverError> {
        let due = |at: Option<Instant>| at.is_some_and(|at| at <= Instant::now());
        if due(self.resend_at) {
            self.resend(session).await?;
        } else if due(self.effect_at) {
            self.refresh_strip(session).await?;
        }
        Ok(())
    }
}
