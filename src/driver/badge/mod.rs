//! Name badges. The stock firmware takes one upload for each press of its button; the open
//! firmware stays connected and shows live frames.

mod compose;
mod control;
mod hazards;

use std::time::Duration;

use async_trait::async_trait;
use schemars::JsonSchema;
use serde::Deserialize;
use tokio::time::Instant;

use self::compose::Composer;
use self::control::{CONTROL, Channel};
use super::{Cost, Delivery, Driver, DriverError, Outcome, Profile, Session};
use crate::command::device::{Password, PasswordAction};
use crate::command::{Code, DeviceCommand, DeviceCommandKind, DeviceEvent, Problem};
use crate::link::{Endpoint, Incoming, LinkError, Pacing};
use crate::protocol::badge::{self as protocol, BLOCK, Brightness, Control, Pin, Upload};
use crate::render::{Frame, Painter, Panel, Picture, Size};
use crate::task::blocking;

const UPLOAD: Endpoint = Endpoint::short(protocol::UPLOAD);
const CONTROL_SERVICE: Endpoint = Endpoint::short(protocol::CONTROL_SERVICE);
const BATTERY: Endpoint = Endpoint::short(0x2a19);
const MODEL: Endpoint = Endpoint::short(0x2a24);
const REVISION: Endpoint = Endpoint::short(0x2a26);

const PACING: Pacing = Pacing { max_write: BLOCK, gap: Duration::ZERO, with_response: true };
/// Where a whole frame fits into one write.
const FRAME_GAP: Duration = Duration::from_millis(50);
/// The battery level cannot be subscribed to, so it is read this often.
const BATTERY_PERIOD: Duration = Duration::from_secs(600);
/// New content that follows a new brightness within this time shares its upload.
const REDIM_DELAY: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Firmware {
    Stock,
    Open,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub size: Size,
    /// `None` to find out.
    pub firmware: Option<Firmware>,
    pub pin: Option<Pin>,
    pub always_on: bool,
}

/// What is forgotten when the link drops.
#[derive(Clone, Default)]
struct Connection {
    /// A PIN has been taken, or an upload has. Another PIN would be a surplus block.
    authorised: bool,
    upkeep_at: Option<Instant>,
}

/// What became of the last `marquee` or `program`.
#[derive(Clone, Copy, PartialEq)]
enum Messages {
    Playing,
    /// Still in flash, under a stream of frames.
    Covered,
    Gone,
}

#[derive(Clone)]
pub struct Badge {
    profile: Profile,
    settings: Settings,
    /// What the badge's services gave away; `None` until it has connected.
    found: Option<Firmware>,
    channel: Channel,
    messages: Messages,
    always_on_saved: bool,
    brightness: Brightness,
    /// What the stock firmware holds, since only another upload can dim it.
    stored: Option<Upload>,
    /// Whether the brightness has been changed since that upload.
    redim: bool,
    connection: Connection,
}

impl Badge {
    pub fn new(settings: Settings) -> Self {
        Self {
            profile: profile(settings.size, settings.firmware == Some(Firmware::Open), 0),
            settings,
            found: None,
            channel: Channel::default(),
            messages: Messages::Gone,
            always_on_saved: false,
            brightness: Brightness::Full,
            stored: None,
            redim: false,
            connection: Connection::default(),
        }
    }

    /// The firmware that the badge is driven as. The configuration has the last word.
    fn driven_as(&self) -> Option<Firmware> {
        self.settings.firmware.or(self.found)
    }

    fn is_open(&self) -> bool {
        self.driven_as() == Some(Firmware::Open)
    }

    /// The firmware whose limits and layout an upload must suit. The badge has the last word.
    fn upload_firmware(&self) -> Firmware {
        self.found.or(self.settings.firmware).unwrap_or(Firmware::Stock)
    }

    fn composer(&self, painter: &Painter) -> Composer {
        Composer::new(self.settings.size, self.upload_firmware(), painter.clone())
    }

    async fn read_battery(&mut self, session: &mut Session) -> Result<(), DriverError> {
        self.connection.upkeep_at = Some(Instant::now() + BATTERY_PERIOD);
        if let Some(&percent) = read(session, BATTERY).await?.first() {
            self.profile.readings.insert("battery".into(), percent.min(100).into());
        }
        Ok(())
    }

    /// Returns whether the badge took it.
    async fn send_pin(&mut self, session: &mut Session, pin: Pin) -> Result<bool, LinkError> {
        match session.link.write(UPLOAD, &pin.encode(), true).await {
            Err(LinkError::Refused(_)) => return Ok(false),
            written => written?,
        }
        (self.settings.pin, self.connection.authorised) = (Some(pin), true);
        Ok(true)
    }

    async fn upload(&mut self, session: &mut Session, mut upload: Upload) -> Outcome {
        let now = session.painter.clock.now();
        let [month, day, hour, minute, second] =
            [now.month(), now.day(), now.hour(), now.minute(), now.second()].map(|part| part as u8);
        upload.timestamp = [now.year().rem_euclid(256) as u8, month, day, hour, minute, second];
        let bytes = hazards::check_upload(&upload, self.upload_firmware())?;
        if self.is_open()
            && !self.connection.authorised
            && let Some(pin) = self.settings.pin
        {
            // A badge that wants no PIN refuses one, so only the upload can tell.
            self.send_pin(session, pin).await?;
        }
        let (result, written) = session.send_reporting(UPLOAD, &bytes, PACING).await;
        match result {
            Ok(()) => {}
            // A badge that has all its data hangs up or restarts, often in place of an answer.
            // BlueZ reports that as ATT error 0x0e.
            Err(LinkError::Down(_) | LinkError::Refused(0x0e)) if written + BLOCK == bytes.len() => {}
            Err(LinkError::Refused(_)) if written == 0 => return Err(locked()),
            Err(error) => return Err(error.into()),
        }
        self.connection.authorised = true;
        if !self.is_open() {
            self.stored = Some(upload);
            self.redim = false;
            self.connection.upkeep_at = None;
            // Some badges hang up by themselves. Others show the upload only once the link has dropped.
            session.link.close().await;
        }
        Ok(Delivery::Sent)
    }

    async fn send_messages(&mut self, session: &mut Session, composed: compose::Composed) -> Outcome {
        let mut upload = composed.upload;
        upload.brightness = composed.brightness.unwrap_or(self.brightness);
        if self.is_open()
            && let Some(level) = composed.brightness
        {
            self.channel.send(session, &Control::Brightness(level)).await?;
        }
        self.messages = Messages::Gone;
        let outcome = self.upload(session, upload).await;
        // An upload ends streaming by itself. Ending it first would leave a refused one's badge blank.
        if !matches!(outcome, Err(DriverError::Failed(_))) {
            self.channel.forget_stream();
        }
        outcome
    }
}

/// `max_write` is the most bytes that one write carries.
fn profile(size: Size, open: bool, max_write: usize) -> Profile {
    let model = if open { "LED badge, open firmware" } else { "LED badge" };
    let mut profile = Profile::new(model, Some(size), Panel::Mono);
    profile.commands = vec![DeviceCommandKind::Marquee, DeviceCommandKind::Program];
    profile.commands.extend(open.then_some(DeviceCommandKind::Password));
    profile.brightness = true;
    profile.intermittent = !open;
    profile.features.flash = true;
    profile.features.battery = open;
    let frame_fits = 2 * usize::from(size.width) < max_write;
    profile.frame_gap = open.then_some(if frame_fits { FRAME_GAP } else { hazards::LONG_WRITE_GAP });
    profile
}

fn upload_cost(warnings: Vec<String>) -> Cost {
    Cost { flash_writes: 1, takes_screen: true, persists: true, warnings, ..Cost::default() }
}

fn locked() -> DriverError {
    DriverError::Failed(Problem::new(
        Code::Locked,
        "the badge refused the upload; send the PIN that it shows to set/password, or, if its PIN is off, \
         update its firmware: builds from July to September 2026 refuse every upload",
    ))
}

fn pin(payload: &Password) -> Result<Pin, Problem> {
    match (payload.action, &payload.password) {
        (PasswordAction::Verify, Some(digits)) => digits.reveal().parse().map_err(hazards::problem),
        (PasswordAction::Verify, None) => {
            Err(Problem::invalid("\"password\" is missing; it is the badge's PIN"))
        }
        _ => Err(Problem::new(
            Code::Unsupported,
            "the badge chooses its own PIN, so the only action is verify",
        )),
    }
}

/// Empty where the badge has no such characteristic, or does not give it.
async fn read(session: &mut Session, endpoint: Endpoint) -> Result<Vec<u8>, LinkError> {
    match session.link.read(endpoint, None).await {
        Err(LinkError::Refused(_)) => Ok(Vec::new()),
        value => Ok(value?.unwrap_or_default()),
    }
}

async fn read_text(session: &mut Session, endpoint: Endpoint) -> Result<Option<String>, LinkError> {
    let text = String::from_utf8_lossy(&read(session, endpoint).await?).replace(char::is_control, "");
    Ok(Some(text.trim().to_owned()).filter(|text| !text.is_empty()))
}

#[async_trait]
impl Driver for Badge {
    fn profile(&self) -> &Profile {
        &self.profile
    }

    async fn handshake(&mut self, session: &mut Session) -> Result<(), DriverError> {
        let peer = session.link.peer();
        if !peer.has(UPLOAD) {
            return Err(DriverError::refused("this is not a badge; check its `type` and `address`"));
        }
        let offers_open =
            peer.has(CONTROL) || peer.characteristics.iter().any(|found| found.service == CONTROL_SERVICE);
        self.found = Some(if offers_open { Firmware::Open } else { Firmware::Stock });
        if self.is_open() && !offers_open {
            return Err(DriverError::refused(
                "the badge does not have the open firmware; remove its `firmware`",
            ));
        }
        self.profile = profile(self.settings.size, self.is_open(), peer.max_write);
        self.connection = Connection::default();
        if !self.is_open() {
            return Ok(());
        }
        self.channel.open(session).await?;
        self.profile.firmware = read_text(session, REVISION).await?;
        if let Some(model) = read_text(session, MODEL).await? {
            self.profile.model = model;
        }
        // Saving writes flash, so it is done once in a run.
        if self.settings.always_on && !self.always_on_saved {
            self.channel.send(session, &Control::AlwaysOn(true)).await?;
            self.channel.send(session, &Control::SaveSettings).await?;
            self.always_on_saved = true;
        }
        self.read_battery(session).await
    }

    async fn show(&mut self, session: &mut Session, frame: &Frame, _exact: bool) -> Outcome {
        if self.messages == Messages::Playing {
            self.messages = Messages::Covered;
        }
        self.channel.show(session, compose::columns(frame)).await
    }

    fn store_cost(&self, picture: &Picture, painter: &Painter) -> Result<Option<Cost>, Problem> {
        if self.is_open() {
            return Ok(None);
        }
        let cost = upload_cost(self.composer(painter).picture(picture)?.warnings);
        // The badge may yet turn out to be one that streams, and a cost would have it store instead.
        Ok(self.driven_as().map(|_| cost))
    }

    async fn store(&mut self, session: &mut Session, picture: &Picture) -> Outcome {
        let (composer, picture) = (self.composer(&session.painter), picture.clone());
        let composed = blocking(move || composer.picture(&picture)).await??;
        self.send_messages(session, composed).await
    }

    async fn set_brightness(&mut self, session: &mut Session, percent: u8) -> Outcome {
        let level = Brightness::nearest(percent);
        let before = std::mem::replace(&mut self.brightness, level);
        if self.is_open() {
            return self.channel.send(session, &Control::Brightness(level)).await;
        }
        if before != level {
            session
                .warnings
                .push("the stock firmware changes its brightness only with the next upload".into());
            self.redim = true;
        }
        self.connection.upkeep_at = self.redim.then(|| Instant::now() + REDIM_DELAY);
        Ok(Delivery::Unneeded)
    }

    fn check(&self, command: &DeviceCommand, painter: &Painter) -> Result<Cost, Problem> {
        match command {
            DeviceCommand::Password(payload) => pin(payload).map(|_| Cost::default()),
            command => Ok(upload_cost(self.composer(painter).command(command)?.warnings)),
        }
    }

    async fn run(&mut self, session: &mut Session, command: &DeviceCommand) -> Outcome {
        if let DeviceCommand::Password(payload) = command {
            return match pin(payload)? {
                _ if self.connection.authorised => Ok(Delivery::Unneeded),
                pin if self.send_pin(session, pin).await? => Ok(Delivery::Confirmed),
                _ => Err(DriverError::Failed(Problem::new(Code::Locked, "the badge refused the PIN"))),
            };
        }
        if session.restoring && self.messages == Messages::Playing {
            return Ok(Delivery::Unneeded);
        }
        // Without `always_on`, a badge that leaves streaming shows its Bluetooth symbol.
        let delivery = if session.restoring && self.messages == Messages::Covered && self.always_on_saved {
            self.channel.forget_stream();
            self.channel.send(session, &Control::Streaming(false)).await?
        } else {
            let (composer, command) = (self.composer(&session.painter), command.clone());
            let composed = blocking(move || composer.command(&command)).await??;
            self.send_messages(session, composed).await?
        };
        self.messages = Messages::Playing;
        Ok(delivery)
    }

    fn receive(&mut self, incoming: Incoming) -> Vec<DeviceEvent> {
        self.channel.handle_stray(&incoming);
        Vec::new()
    }

    fn upkeep_at(&self) -> Option<Instant> {
        self.connection.upkeep_at
    }

    async fn upkeep(&mut self, session: &mut Session) -> Result<(), DriverError> {
        if self.is_open() {
            return self.read_battery(session).await;
        }
        self.connection.upkeep_at = None;
        if let Some(mut upload) = self.stored.clone().filter(|stored| stored.brightness != self.brightness) {
            upload.brightness = self.brightness;
            self.upload(session, upload).await?;
        }
        Ok(())
    }
}
