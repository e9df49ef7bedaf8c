//! iPixel Color panels.

mod exchange;
mod handshake;
mod hazards;
mod lettering;
mod models;
mod plan;
mod slots;

use std::time::Duration;

use async_trait::async_trait;
pub use handshake::announcement;
pub use models::{Stills, safe_stills};
use serde_json::Value;
use tokio::time::Instant;

use self::exchange::Exchange;
use self::models::Model;
use self::plan::{File, Plan};
use self::slots::Slots;
use super::own_text::GLYPH_HEIGHT;
use super::panel_clock::PanelClock;
use super::replies::Learned;
use super::writes::Writer;
use super::{Cost, Delivery, Driver, DriverError, Outcome, OwnText, Profile, ScrollingText, Session, Writes};
use crate::command::{Code, DeviceCommand, DeviceCommandKind, DeviceEvent, Problem};
use crate::link::{Endpoint, Incoming};
use crate::protocol::ipixel::{self as protocol, Command, DiyMode, EncodeError, Password, Reply, Status};
use crate::render::{Frame, Painter, Panel, Picture, Rotation, Size};
use crate::task::blocking;

const RESCUE_TRIES: usize = 8;
const RESCUE_TIMEOUT: Duration = Duration::from_millis(250);
/// A panel takes between four and five uploads a second.
const FRAME_GAP: Duration = Duration::from_millis(200);

#[derive(Clone, Copy)]
pub struct Settings {
    /// Overrides what the panel says.
    pub size: Option<Size>,
    pub password: Option<Password>,
    pub writes: Writes,
    pub stills: Stills,
    pub scrolling_text: ScrollingText,
}

/// What the bridge last put on the screen, as far as later commands depend on it.
#[derive(Clone, PartialEq)]
enum Screen {
    /// With the command that showed it, which also set the date.
    Clock(Command),
    Drawing,
    Other,
}

#[derive(Clone)]
pub struct Ipixel {
    profile: Profile,
    settings: Settings,
    model: Option<Model>,
    password: Option<Password>,
    locked: bool,
    exchange: Exchange,
    slots: Slots,
    screen: Screen,
    /// Setting the time would light it.
    dark: bool,
    /// `None` until the time has been set.
    clock: Option<PanelClock>,
}

impl Ipixel {
    pub fn new(settings: Settings) -> Self {
        use DeviceCommandKind as Kind;
        let Settings { size, password, stills, .. } = settings;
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
        profile.power = true;
        profile.brightness = true;
        profile.frame_gap = (!stills.writes_flash()).then_some(FRAME_GAP);
        Self {
            profile,
            settings,
            model: size.map(|size| Model { size, reported: None, mcu: None, stills }),
            password,
            locked: false,
            exchange: Exchange::new(Writer::new(settings.writes)),
            slots: Slots::default(),
            screen: Screen::Other,
            dark: false,
            clock: None,
        }
    }

    fn model(&self) -> Result<Model, Problem> {
        self.model.ok_or_else(|| Problem::new(Code::Disconnected, "the panel has not yet said its size"))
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

    async fn enter_drawing(&mut self, session: &mut Session) -> Result<(), DriverError> {
        if self.screen != Screen::Drawing {
            self.command(session, &Command::Diy(DiyMode::Enter)).await?;
        }
        self.change_screen(session, Screen::Drawing).await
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
                    Command::Clock { .. } => Screen::Clock(command.clone()),
                    _ => Screen::Other,
                };
                if screen != Screen::Other && self.needs_time(session, true) {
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
                self.enter_drawing(session).await?;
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
            Plan::Ping => self.ping(session).await,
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
        self.connect(session).await
    }

    async fn show(&mut self, session: &mut Session, frame: &Frame, _exact: bool) -> Outcome {
        let model = self.model()?;
        if model.route() == Stills::Live {
            return self.show_live(session, frame).await;
        }
        let frame = frame.clone();
        let file = blocking(move || File::still(&frame, model)).await?;
        self.show_file(session, &file).await
    }

    fn store_cost(&self, picture: &Picture, _painter: &Painter) -> Result<Option<Cost>, Problem> {
        let model = self.model()?;
        let has_live_frames = self.profile.frame_gap.is_some();
        if has_live_frames && !(picture.is_animated() && model.quirks().takes_files) {
            return Ok(None);
        }
        if File::may_be_too_large(picture) {
            File::of(picture, model, &mut Vec::new())?;
        }
        let still_first = has_live_frames && picture.scrolls();
        // Panels play GIFs far larger than their RAM, so even slot 0 is taken to wear the flash.
        Ok(Some(Cost { flash_writes: 1, takes_screen: true, still_first, ..Cost::default() }))
    }

    async fn store(&mut self, session: &mut Session, picture: &Picture) -> Outcome {
        let (picture, model) = (picture.clone(), self.model()?);
        let encode = move || {
            let mut warnings = Vec::new();
            File::of(&picture, model, &mut warnings).map(|file| (file, warnings))
        };
        let (file, warnings) = blocking(encode).await??;
        session.warnings.extend(warnings);
        self.show_file(session, &file).await
    }

    fn own_text(&self, picture: &Picture) -> Option<OwnText> {
        let model = self.model?;
        let quirks = model.quirks();
        let is_safe = quirks.takes_files && hazards::rows(model) >= GLYPH_HEIGHT.into();
        if !is_safe || !self.settings.scrolling_text.uses_panel(quirks.text_is_tested) {
            return None;
        }
        let glyph = |character| lettering::scrolling_bitmap(character, GLYPH_HEIGHT, model);
        OwnText::of(picture, lettering::DEFAULT_SPEED, Cost::default(), glyph)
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
        let value = self.profile.rotations.iter().position(|&own| own == rotation).unwrap_or_default() as u8;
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

    fn save_state(&self) -> Option<Value> {
        let (writes, confirms) = (self.exchange.writer.learned, self.exchange.replies.confirmed_kinds());
        Learned { writes, confirms, ..Learned::default() }.save()
    }

    fn restore_state(&mut self, state: &Value) {
        let Learned { writes, confirms, .. } = Learned::restore(state);
        self.exchange.writer.learned = writes;
        confirms.into_iter().for_each(|kind| self.exchange.replies.note_confirmed(kind));
    }

    fn upkeep_at(&self) -> Option<Instant> {
        self.clock.filter(|_| !self.dark && !self.locked).map(|clock| clock.next_check())
    }

    async fn upkeep(&mut self, session: &mut Session) -> Result<(), DriverError> {
        self.keep_time(session).await
    }
}

impl From<EncodeError> for Problem {
    fn from(error: EncodeError) -> Self {
        Self::invalid(error.to_string())
    }
}
