//! Finding out what is at the other end of a new connection.

use std::time::Duration;

use jiff::ZonedDateTime;

use super::IDotMatrix;
use super::channel::{BRIEF_TIMEOUT, ECHO, silence};
use crate::command::{Code, Problem};
use crate::driver::panel_clock::PanelClock;
use crate::driver::{DriverError, Outcome, Session, WriteMode, Writes};
use crate::link::{Advertisement, Endpoint, Incoming, Peer};
use crate::protocol::idotmatrix::{
    COMPANY_ID, Command, DateTime, DeviceInfo, DrawingMode, Identity, Joint, Reply, Shape, TimeOfDay,
};
use crate::render::Size;

pub const FA_WRITE: Endpoint = Endpoint::short(0xfa02);
const FA_NOTIFY: Endpoint = Endpoint::short(0xfa03);
const FEE9_WRITE: Endpoint = Endpoint(0xd44b_c439_abfd_45a2_b575_9254_1612_9600);
const FEE9_NOTIFY: Endpoint = Endpoint(FEE9_WRITE.0 + 1);
const FEE9_READ: Endpoint = Endpoint(FEE9_WRITE.0 + 2);
/// The descriptor of the write characteristic that names the firmware's build.
const DESCRIPTION: Endpoint = Endpoint::short(0x2901);
const TIME_SYNC_INTERVAL: Duration = Duration::from_secs(24 * 3600);
/// Large writes with response have failed through an ESP32 proxy, where these worked.
const PROXY_WRITES: Writes = Writes { mode: Some(WriteMode::WithoutResponse), size: Some(180) };

pub fn identify(advertisement: &Advertisement) -> Option<Identity> {
    Identity::from_manufacturer_data(advertisement.manufacturer_data.get(&COMPANY_ID)?)
}

/// What to tell the owner of a panel whose shape is ambiguous.
pub fn ask_for_size(joint: Joint) -> String {
    let [first, second] = joint.layouts().map(|layout| size_of(layout.size));
    format!(
        "this panel is made of tiles and cannot tell their layout; set `size: {first}` or `size: {second}`"
    )
}

pub fn size_of((width, height): (u16, u16)) -> Size {
    Size::new(width, height)
}

impl IDotMatrix {
    pub(super) async fn connect(&mut self, session: &mut Session) -> Result<(), DriverError> {
        let (write, notify) = endpoints(session.link.peer())?;
        let heard = identify(&session.link.peer().advertisement);
        self.identity = heard.or(self.identity);
        self.channel.reconnected(write);
        self.channel.writer.preferred =
            if session.link.peer().proxied { PROXY_WRITES } else { Writes::default() };
        self.live.reconnected();
        session.link.subscribe(notify).await?;

        let info = self.ask_for_info(session).await?;
        if self.channel.replies.has_heard() {
            self.answers_handshake = true;
        } else if self.answers_handshake && !self.channel.check_alive(session).await? {
            // A panel that never replies is fine, but one that has stopped replying has stalled.
            return Err(silence("a check for life"));
        }
        self.describe(session, write, info).await;
        self.joint_mode = self.resolve_size(info)?;
        self.update_routes();
        self.set_locked(info.is_some_and(|info| info.protected));
        if let Some(password) = self.password.filter(|_| info.is_none_or(|info| info.protected)) {
            match self.channel.command(session, &Command::VerifyPassword(password), "the password").await {
                Ok(_) => self.set_locked(false),
                Err(DriverError::Failed(_)) => {
                    tracing::warn!("the panel refused the password; correct `password`")
                }
                Err(error) => return Err(error),
            }
            if info.is_some() && !self.locked {
                // A locked panel may have ignored the time.
                self.sync_time(session).await?;
            }
        }
        self.set_up(session).await
    }

    /// What an unlocked panel is told once.
    pub(super) async fn set_up(&mut self, session: &mut Session) -> Result<(), DriverError> {
        if self.locked {
            return Ok(());
        }
        if let Some(mode) = self.joint_mode {
            self.channel.command(session, &Command::JointMode(mode), "the layout").await?;
        }
        if self.identity.is_some_and(|identity| identity.reports_screen_timeout()) {
            self.read_screen_timeout(session).await?;
        }
        let size = self.size()?;
        let how = self.gentle_leave();
        self.live.leave(&mut self.channel, session, size, how).await
    }

    /// Leaves the drawing mode and keeps its picture, where that is possible. One emulator, which
    /// sends no info when its time is set, takes that request for entering the mode.
    pub(super) fn gentle_leave(&self) -> DrawingMode {
        if self.info_on_time { DrawingMode::LeaveKeeping } else { DrawingMode::Leave }
    }

    /// Sets the time, which most panels answer with their info. Some only answer when asked, some never.
    async fn ask_for_info(&mut self, session: &mut Session) -> Result<Option<DeviceInfo>, DriverError> {
        let info = |reply| if let Reply::Info(info) = reply { Some(info) } else { None };
        let opcode = Command::GetInfo.opcode();
        self.info_on_time = false;
        // The first write of a connection can vanish, so the time is given a second chance.
        for _ in 0..2 {
            let message = self.time_to_set(session).encode()?;
            let to_time = |reply: Reply| reply.status_of(opcode).map(|_| reply);
            let Some(reply) = self.channel.ask(session, opcode, &message, BRIEF_TIMEOUT, to_time).await?
            else {
                continue;
            };
            self.channel.answers_time = true;
            // Firmware 5.11 sends a plain ACK as well as the info.
            let following = |incoming: &Incoming| info(Reply::decode(&incoming.bytes)?);
            let answer =
                if info(reply).is_some() { info(reply) } else { session.reply(ECHO, following).await? };
            if answer.is_some() {
                self.info_on_time = true;
                return Ok(answer);
            }
            break;
        }
        self.channel.ask(session, opcode, &Command::GetInfo.encode()?, BRIEF_TIMEOUT, info).await
    }

    async fn describe(&mut self, session: &mut Session, write: Endpoint, info: Option<DeviceInfo>) {
        let version = info.map(|info| info.firmware).or(self.identity.and_then(|identity| identity.firmware));
        self.profile.firmware = version.map(|[major, minor]| format!("{major}.{minor:02}"));
        // The build is only of interest, so a panel that will not give it is not turned away.
        if let Ok(Some(build)) = session.link.read(write, Some(DESCRIPTION)).await {
            let printable = build.iter().take(64).take_while(|byte| (b' '..=b'~').contains(byte));
            let build: String = printable.map(|&byte| char::from(byte)).collect();
            self.profile.details.insert("firmware_build".into(), build.into());
        }
        if let Some(code) = self.identity.and_then(|identity| identity.model_code()) {
            self.profile.details.insert("model_code".into(), code.into());
        }
    }

    /// Puts the size into the profile, and returns the joint mode that it needs.
    fn resolve_size(&mut self, info: Option<DeviceInfo>) -> Result<Option<u8>, DriverError> {
        let advertised = self.identity.and_then(|identity| identity.shape);
        let ambiguous = advertised.filter(|shape| matches!(shape, Shape::Ambiguous(_)));
        let unusable = |message| DriverError::Failed(Problem::new(Code::Invalid, message));
        let configured = self.settings.size;
        let (size, joint_mode) = match ambiguous.or(info.and_then(|info| info.shape)).or(advertised) {
            Some(Shape::Ambiguous(joint)) => {
                let chosen =
                    joint.layouts().into_iter().find(|layout| Some(size_of(layout.size)) == configured);
                let layout = chosen.ok_or_else(|| unusable(ask_for_size(joint)))?;
                (size_of(layout.size), Some(layout.mode))
            }
            Some(Shape::Fixed(panel)) => {
                let reported = size_of(panel.size());
                if let Some(configured) = configured.filter(|&configured| configured != reported) {
                    tracing::warn!(
                        "`size` is {configured}, but the panel says that it is {reported} (width first); \
                         remove `size` if pictures come out cropped"
                    );
                }
                (configured.unwrap_or(reported), None)
            }
            None => {
                let message = "the panel does not say how large it is; set `size`, such as `size: 32x32`";
                (configured.ok_or_else(|| unusable(message.to_owned()))?, None)
            }
        };
        let brand =
            if self.identity.is_some_and(|identity| identity.omniled) { "OMNILED" } else { "iDotMatrix" };
        self.profile.model = format!("{brand} {size}");
        self.profile.size = Some(size);
        Ok(joint_mode)
    }

    pub(super) async fn sync_time(&mut self, session: &mut Session) -> Outcome {
        self.channel.settle(session, Command::GetInfo.opcode()).await?;
        let command = self.time_to_set(session);
        self.channel.command(session, &command, "the time").await
    }

    /// Sets the time once a day, and whenever the bridge's clock has jumped.
    pub(super) async fn keep_time(&mut self, session: &mut Session) -> Result<(), DriverError> {
        let now = session.painter.clock.now();
        if !self.clock.as_mut().is_some_and(|clock| clock.check(&now) && clock.age() < TIME_SYNC_INTERVAL) {
            self.sync_time(session).await?;
        }
        Ok(())
    }

    fn time_to_set(&mut self, session: &Session) -> Command {
        let now = session.painter.clock.now();
        self.clock = Some(PanelClock::set(&now));
        Command::SetTime(panel_time(&now))
    }

    /// Returns whether the panel answered.
    pub(super) async fn read_screen_timeout(&mut self, session: &mut Session) -> Result<bool, DriverError> {
        let (opcode, message) = (Command::GetScreenTimeout.opcode(), Command::GetScreenTimeout.encode()?);
        self.channel.settle(session, opcode).await?;
        let value = self
            .channel
            .ask(session, opcode, &message, BRIEF_TIMEOUT, |reply| reply.status_of(opcode))
            .await?;
        if let Some(value) = value {
            self.profile.readings.insert("screen_timeout".into(), value.into());
        }
        Ok(value.is_some())
    }
}

pub fn panel_time(now: &ZonedDateTime) -> DateTime {
    DateTime {
        year: u16::try_from(now.year()).unwrap_or_default(),
        month: now.month().unsigned_abs(),
        day: now.day().unsigned_abs(),
        weekday: now.weekday().to_monday_one_offset().unsigned_abs(),
        time: TimeOfDay { hour: now.hour().unsigned_abs(), minute: now.minute().unsigned_abs() },
        second: now.second().unsigned_abs(),
    }
}

/// Where to write, and where replies come from.
fn endpoints(peer: &Peer) -> Result<(Endpoint, Endpoint), DriverError> {
    let find = |endpoint| peer.characteristics.iter().find(|found| found.endpoint == endpoint);
    let missing = |what: &str| {
        let message = format!("the device has no characteristic {what}; check its `address` and `type`");
        DriverError::Failed(Problem::new(Code::Unsupported, message))
    };
    let write =
        find(FA_WRITE).or_else(|| find(FEE9_WRITE)).ok_or_else(|| missing("for iDotMatrix commands"))?;
    let known = [FA_NOTIFY, FEE9_READ, FEE9_NOTIFY].into_iter().filter_map(find);
    let notify =
        known.chain(&peer.characteristics).find(|found| found.notifies && found.service == write.service);
    Ok((write.endpoint, notify.ok_or_else(|| missing("that sends replies"))?.endpoint))
}
