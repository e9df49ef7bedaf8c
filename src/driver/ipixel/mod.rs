//! iPixel Color panels.

mod exchange;
mod hazards;
mod lettering;
mod plan;
mod slots;

use std::time::Duration;

use async_trait::async_trait;
use tokio::time::Instant;

use self::exchange::Exchange;
use self::plan::{File, Plan};
use self::slots::Slots;
use super::{Cost, Delivery, Driver, DriverError, Outcome, Profile, Session};
use crate::command::{Code, DeviceCommand, DeviceCommandKind, DeviceEvent, Problem};
use crate::link::{Endpoint, Incoming};
use crate::protocol::ipixel::{
    self as protocol, Command, DiyMode, EncodeError, PanelType, Password, Reply, Status, Version,
};
use crate::render::{Frame, Painter, Panel, Picture, Rotation, Size};
use crate::task::blocking;

const SQUARE_32: PanelType = PanelType(0x81);
const WIDE_64X16: PanelType = PanelType(0x83);
const WIDE_64X20: PanelType = PanelType(0x85);
/// Some panels miss the first request for their size.
const INFO_TRIES: usize = 3;
const INFO_TIMEOUT: Duration = Duration::from_secs(2);
const RESCUE_TRIES: usize = 8;
const RESCUE_TIMEOUT: Duration = Duration::from_millis(250);
/// A panel takes between four and five uploads a second.
const FRAME_GAP: Duration = Duration::from_millis(200);

/// What is known of the panel.
#[derive(Clone, Copy)]
struct Model {
    size: Size,
    /// As the panel itself has said. Risky content needs this, and not only a configured size.
    reported: Option<PanelType>,
    mcu: Option<Version>,
}

impl Model {
    fn kind(self) -> Option<PanelType> {
        self.reported.or(PanelType::of_size(self.size.width, self.size.height))
    }

    fn last_clock_style(self) -> u8 {
        if self.kind() == Some(SQUARE_32) { 9 } else { 8 }
    }
}

/// What the bridge last put on the screen, as far as later commands depend on it.
#[derive(Clone, Copy, PartialEq)]
enum Screen {
    Clock,
    Drawing,
    Other,
}

#[derive(Clone)]
pub struct Ipixel {
    profile: Profile,
    configured_size: Option<Size>,
    model: Option<Model>,
    password: Option<Password>,
    locked: bool,
    exchange: Exchange,
    slots: Slots,
    screen: Screen,
    /// Setting the time would light it.
    dark: bool,
    /// The next full hour, when a change to or from summer time may fall.
    time_due: Option<Instant>,
}

impl Ipixel {
    pub fn new(size: Option<Size>, password: Option<Password>) -> Self {
        use DeviceCommandKind as Kind;
        let mut profile = Profile::new("iPixel Color", size, Panel::Led);
        profile.commands = vec![
            Kind::Clock,
            Kind::Countdown,
            Kind::Stopwatch,
            Kind::Scoreboard,
            Kind::Pixels,
            Kind::Marquee,
            Kind::Program,
            Kind::Slot,
            Kind::Erase,
            Kind::Rhythm,
            Kind::Diy,
            Kind::Password,
            Kind::SyncTime,
            Kind::Ping,
            Kind::Reset,
            Kind::Rescue,
        ];
        profile.features.flash = true;
        profile.features.clock_styles = (1..=8).collect();
        (profile.power, profile.brightness, profile.frame_gap) = (true, true, Some(FRAME_GAP));
        Self {
            profile,
            configured_size: size,
            model: size.map(|size| Model { size, reported: None, mcu: None }),
            password,
            locked: false,
            exchange: Exchange::default(),
            slots: Slots::default(),
            screen: Screen::Other,
            dark: false,
            time_due: None,
        }
    }

    fn model(&self) -> Result<Model, Problem> {
        self.model.ok_or_else(|| Problem::new(Code::Disconnected, "the panel has not yet said its size"))
    }

    /// Returns the panel's type and whether it is locked; `None` where it never answers.
    async fn set_time(&mut self, session: &mut Session) -> Result<Option<(PanelType, bool)>, DriverError> {
        for _ in 0..INFO_TRIES {
            let now = session.painter.clock.now();
            let [hour, minute, second] = [now.hour(), now.minute(), now.second()].map(|part| part as u8);
            let into_hour = u64::from(minute) * 60 + u64::from(second);
            self.time_due = Some(Instant::now() + Duration::from_secs(3600 - into_hour));
            let request = Command::SetTime { hour, minute, second };
            if let Some(Reply::Info { panel, locked }) =
                self.exchange.ask(session, &request, INFO_TIMEOUT).await?
            {
                return Ok(Some((panel, locked)));
            }
        }
        Ok(None)
    }

    async fn read_versions(&mut self, session: &mut Session) -> Result<Option<Version>, DriverError> {
        let reply = self.exchange.ask(session, &Command::GetVersions, INFO_TIMEOUT).await?;
        let Some(Reply::Versions { mcu, radio }) = reply else { return Ok(None) };
        self.profile.firmware = Some(mcu.to_string());
        self.profile.details.insert("radio_firmware".into(), radio.to_string().into());
        Ok(Some(mcu))
    }

    fn learn(&mut self, reported: Option<PanelType>, mcu: Option<Version>) -> Result<(), DriverError> {
        let own_size = reported.and_then(PanelType::size).map(|(width, height)| Size::new(width, height));
        let size = self.configured_size.or(own_size).ok_or_else(|| {
            let cause = match reported {
                Some(PanelType(code)) => format!("the panel is of the unknown type {code:#04x}"),
                None => "the panel did not say its size".into(),
            };
            DriverError::refused(format!("{cause}; give it a `size` in the configuration, such as 96x16"))
        })?;
        if let Some(own_size) = own_size.filter(|&own_size| own_size != size) {
            tracing::warn!(
                "the panel says it is {own_size}, not {size}; if it stays black, remove its `size`"
            );
        }
        let model = Model { size, reported, mcu };
        self.model = Some(model);
        self.profile.size = Some(size);
        self.profile.model = format!("iPixel Color {size}");
        self.profile.features.clock_styles = (1..=model.last_clock_style()).collect();
        // What the values do has been seen only on these two.
        self.profile.rotations = match reported {
            Some(SQUARE_32) => &[Rotation::None, Rotation::Quarter, Rotation::Half, Rotation::ThreeQuarters],
            Some(WIDE_64X16) => &[Rotation::None, Rotation::Half],
            _ => &[],
        };
        Ok(())
    }

    fn ensure_unlocked(&self) -> Result<(), DriverError> {
        let message = "the panel is locked; put its `password` in the configuration, or send \
                       {\"action\":\"verify\",\"password\":...} to set/password";
        if self.locked { Err(DriverError::Failed(Problem::new(Code::Locked, message))) } else { Ok(()) }
    }

    fn set_locked(&mut self, locked: bool) {
        self.locked = locked;
        self.profile.readings.insert("locked".into(), locked.into());
    }

    async fn unlock(&mut self, session: &mut Session, password: Password) -> Outcome {
        let outcome = self.exchange.command(session, &Command::VerifyPassword(password)).await;
        if let Err(DriverError::Failed(_)) = outcome {
            return Err(DriverError::Failed(Problem::new(Code::Locked, "the panel refused the password")));
        }
        let delivery = outcome?;
        self.password = Some(password);
        self.set_locked(false);
        Ok(delivery)
    }

    /// Sends a command that takes no slot.
    async fn command(&mut self, session: &mut Session, command: &Command) -> Outcome {
        self.ensure_unlocked()?;
        self.halt_unfinished_program(session).await?;
        self.exchange.command(session, command).await
    }

    /// Leaves the drawing mode if something else is to be shown.
    async fn change_screen(&mut self, session: &mut Session, screen: Screen) -> Result<(), DriverError> {
        if self.screen == Screen::Drawing && screen != Screen::Drawing {
            self.command(session, &Command::Diy(DiyMode::LeaveKeeping)).await?;
        }
        (self.screen, self.dark) = (screen, false);
        Ok(())
    }

    async fn sync_time(&mut self, session: &mut Session) -> Outcome {
        self.halt_unfinished_program(session).await?;
        let answered = self.set_time(session).await?.is_some();
        Ok(if answered { Delivery::Confirmed } else { Delivery::Sent })
    }

    /// A boot-looping panel listens only for a moment, so nothing is sent ahead of the cure.
    async fn rescue(&mut self, session: &mut Session) -> Outcome {
        session.link.subscribe(Endpoint::short(protocol::NOTIFY)).await?;
        for _ in 0..RESCUE_TRIES {
            let reply = self.exchange.ask(session, &Command::EraseAll, RESCUE_TIMEOUT).await?;
            if let Some(Reply::Ack(_, Status::Accepted)) = reply {
                self.slots = Slots::default();
                return Ok(Delivery::Confirmed);
            }
        }
        Err(DriverError::Timeout("the command that erases all slots".into()))
    }

    async fn carry_out(&mut self, session: &mut Session, plan: Plan) -> Outcome {
        match plan {
            Plan::Face(command) => {
                let screen = match command {
                    Command::Clock { .. } => Screen::Clock,
                    _ => Screen::Other,
                };
                if screen == Screen::Clock && self.time_due.is_some_and(|due| due <= Instant::now()) {
                    self.sync_time(session).await?;
                }
                self.change_screen(session, screen).await?;
                self.command(session, &command).await
            }
            Plan::Diy(mode) => {
                let delivery = self.command(session, &Command::Diy(mode)).await?;
                let enters = matches!(mode, DiyMode::Enter | DiyMode::EnterKeeping);
                self.screen = if enters { Screen::Drawing } else { Screen::Other };
                Ok(delivery)
            }
            Plan::Pixels(commands) => {
                if self.screen != Screen::Drawing {
                    self.command(session, &Command::Diy(DiyMode::Enter)).await?;
                }
                self.change_screen(session, Screen::Drawing).await?;
                for command in &commands {
                    self.command(session, command).await?;
                }
                Ok(Delivery::Sent)
            }
            Plan::Show(file) => self.show_file(session, &file).await,
            Plan::Program(program) => self.load_program(session, &program).await,
            Plan::Play(slots) => self.play(session, slots).await,
            Plan::Replay => self.play(session, self.slots.last_program()).await,
            Plan::Erase(slots) => self.erase(session, slots).await,
            Plan::Unlock(password) => self.unlock(session, password).await,
            Plan::SetPassword(password) => {
                let delivery = self.command(session, &Command::SetPassword(password)).await?;
                self.password = Some(password);
                Ok(delivery)
            }
            Plan::RemovePassword(password) => self.command(session, &Command::RemovePassword(password)).await,
            Plan::SyncTime => self.sync_time(session).await,
            Plan::Ping => {
                self.halt_unfinished_program(session).await?;
                let answer = self.read_versions(session).await?;
                answer.map(|_| Delivery::Confirmed).ok_or_else(|| DriverError::Timeout("the ping".into()))
            }
            Plan::Reset => {
                let delivery = self.command(session, &Command::EraseAll).await?;
                self.slots.note_all_erased();
                Ok(delivery)
            }
        }
    }
}

#[async_trait]
impl Driver for Ipixel {
    fn profile(&self) -> &Profile {
        &self.profile
    }

    async fn handshake(&mut self, session: &mut Session) -> Result<(), DriverError> {
        if !session.link.peer().has(Endpoint::short(protocol::WRITE)) {
            return Err(DriverError::refused("this is not an iPixel panel; check its `type` and `address`"));
        }
        (self.exchange, self.screen, self.dark) = (Exchange::default(), Screen::Other, false);
        self.slots.note_new_connection();
        session.link.subscribe(Endpoint::short(protocol::NOTIFY)).await?;
        let info = self.set_time(session).await?;
        let reported = info.map(|(panel, _)| panel).or(self.model.and_then(|model| model.reported));
        self.set_locked(info.is_some_and(|(_, locked)| locked));
        if let Some(password) = self.password.filter(|_| self.locked || info.is_none()) {
            match self.unlock(session, password).await {
                // The link stays up, so that the right password can be sent over it.
                Err(DriverError::Failed(_)) => tracing::warn!("the panel refused the configured `password`"),
                outcome => _ = outcome?,
            }
        }
        let mcu = self.read_versions(session).await?;
        self.learn(reported, mcu)
    }

    async fn show(&mut self, session: &mut Session, frame: &Frame, _exact: bool) -> Outcome {
        let frame = frame.clone();
        let file = blocking(move || File::still(&frame)).await?;
        self.show_file(session, &file).await
    }

    fn store_cost(&self, picture: &Picture, _painter: &Painter) -> Result<Option<Cost>, Problem> {
        if !picture.is_animated() {
            return Ok(None);
        }
        if File::may_be_too_large(picture) {
            File::of(picture)?;
        }
        // Panels play GIFs far larger than their RAM, so even slot 0 is taken to wear the flash.
        Ok(Some(Cost { flash_writes: 1, takes_screen: true, ..Cost::default() }))
    }

    async fn store(&mut self, session: &mut Session, picture: &Picture) -> Outcome {
        let picture = picture.clone();
        let file = blocking(move || File::of(&picture)).await??;
        self.show_file(session, &file).await
    }

    async fn set_power(&mut self, session: &mut Session, on: bool) -> Outcome {
        let delivery = self.command(session, &Command::Power(on)).await?;
        self.dark = !on;
        Ok(delivery)
    }

    async fn set_brightness(&mut self, session: &mut Session, percent: u8) -> Outcome {
        self.dark = false;
        self.command(session, &Command::Brightness(percent)).await
    }

    async fn set_rotation(&mut self, session: &mut Session, rotation: Rotation) -> Outcome {
        let value = match rotation {
            Rotation::None => 0,
            Rotation::Half if self.model()?.reported == Some(WIDE_64X16) => 1,
            Rotation::ThreeQuarters => 1,
            Rotation::Half => 2,
            Rotation::Quarter => 3,
        };
        self.dark = false;
        self.command(session, &Command::Orientation(value)).await
    }

    fn check(&self, command: &DeviceCommand, painter: &Painter) -> Result<Cost, Problem> {
        if let DeviceCommand::Rescue(_) = command {
            // It is not counted as a flash write, since a spent budget must not stand in its way.
            return Ok(Cost { wipes: true, ..Cost::default() });
        }
        let (plan, warnings) = Plan::of(command, self.model()?, self.password, painter)?;
        let mut cost = Cost { warnings, ..plan.cost(&self.slots) };
        // A locked panel has taken none of what the display wants it to show.
        cost.wipes |= self.locked && matches!(plan, Plan::Unlock(_));
        Ok(cost)
    }

    async fn run(&mut self, session: &mut Session, command: &DeviceCommand) -> Outcome {
        if let DeviceCommand::Rescue(_) = command {
            return self.rescue(session).await;
        }
        let (command, model, password) = (command.clone(), self.model()?, self.password);
        let painter = session.painter.clone();
        let (plan, _) = blocking(move || Plan::of(&command, model, password, &painter)).await??;
        self.carry_out(session, plan).await
    }

    fn receive(&mut self, incoming: Incoming) -> Vec<DeviceEvent> {
        self.exchange.overhear(&incoming);
        Vec::new()
    }

    fn upkeep_at(&self) -> Option<Instant> {
        self.time_due.filter(|_| self.screen == Screen::Clock && !self.dark)
    }

    async fn upkeep(&mut self, session: &mut Session) -> Result<(), DriverError> {
        self.sync_time(session).await.map(drop)
    }
}

impl From<EncodeError> for Problem {
    fn from(error: EncodeError) -> Self {
        Self::invalid(error.to_string())
    }
}
