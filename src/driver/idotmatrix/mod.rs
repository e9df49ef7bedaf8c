//! iDotMatrix panels: stills through the drawing mode, animations as GIFs, and the panel's own features.
//!
//! [`crate::protocol::idotmatrix::Hazard`] lists what must never be sent.

mod channel;
mod content;
mod firmware;
mod handshake;
mod live;
mod models;
mod password;
mod plan;

use std::time::Duration;

use async_trait::async_trait;
pub use firmware::update_firmware;
pub use handshake::{ask_for_size, identify, size_of};
pub use models::{Stills, safe_stills};
pub use plan::read_password;
use serde_json::Value;
use tokio::time::{Instant, sleep};

use self::channel::{BRIEF_TIMEOUT, Channel};
use self::live::Live;
use self::plan::{Action, Plan, Step};
use super::own_text::GLYPH_HEIGHT;
use super::panel_clock::PanelClock;
use super::replies::{self, Learned};
use super::writes::Writer;
use super::{
    Cost, Delivery, Driver, DriverError, FlashPolicy, Outcome, OwnText, Profile, ScrollingText, Session,
    Writes,
};
use crate::command::{Code, DeviceCommand, DeviceCommandKind as Kind, DeviceEvent, Features, Problem};
use crate::link::Incoming;
use crate::protocol::idotmatrix::{Command, DrawingMode, Identity, Media, Password, Reply, Upload, locate};
use crate::render::{Frame, Painter, Panel, Picture, Rotation, Size, media};
use crate::task::blocking;

const CLOCK_STYLE_NAMES: [&str; 8] =
    ["rainbow_border", "tree", "chequers", "plain", "hourglass", "alarm_clock", "blue_outline", "corners"];

const COMMANDS: [Kind; 22] = [
    Kind::Clock,
    Kind::Countdown,
    Kind::Stopwatch,
    Kind::Scoreboard,
    Kind::Effect,
    Kind::Pixels,
    Kind::Marquee,
    Kind::Program,
    Kind::Slot,
    Kind::Erase,
    Kind::Rhythm,
    Kind::Alarm,
    Kind::Schedule,
    Kind::Eco,
    Kind::ScreenTimeout,
    Kind::Speed,
    Kind::Diy,
    Kind::Password,
    Kind::SyncTime,
    Kind::Locate,
    Kind::Ping,
    Kind::Reset,
];

/// Keeps clear of [`crate::protocol::idotmatrix::Hazard::GifFlood`].
const FLASH: FlashPolicy = FlashPolicy { per_day: 200, bulky_per_minute: 4, gap: Duration::from_secs(3) };
/// Panels take 3 to 9 small frames a second; awaiting each reply slows this down to what one can do.
const FRAME_GAP: Duration = Duration::from_millis(200);
/// The panel refuses uploads while it plays its start-up animation.
const AFTER_RESET: Duration = Duration::from_secs(3);
/// The vendor's app scrolls text at 98 to 100.
const TEXT_SPEED: u8 = 100;
const AFTER_DRAWING: &str = "this model can hang if it is sent a GIF after live frames, such as a clock's or a \
    playlist's; to allow GIFs again, send {\"on\":false} to set/diy and then unplug it for a moment";

#[derive(Clone, Copy)]
pub struct Settings {
    /// Overrides what the panel says.
    pub size: Option<Size>,
    pub password: Option<Password>,
    pub writes: Writes,
    pub stills: Stills,
    pub scrolling_text: ScrollingText,
    pub locate_key: [u8; 16],
}

#[derive(Clone)]
pub struct IDotMatrix {
    settings: Settings,
    profile: Profile,
    /// From the last advertisement heard.
    identity: Option<Identity>,
    joint_mode: Option<u8>,
    /// The configured one, until a command changes it.
    password: Option<Password>,
    locked: bool,
    channel: Channel,
    live: Live,
    /// What plays the last program.
    replay: Command,
    /// `None` while the panel has no time.
    clock: Option<PanelClock>,
    /// Whether the panel sent its info when its time was set.
    info_on_time: bool,
    /// Whether the panel has replied during a handshake since the bridge started.
    answers_handshake: bool,
}

impl IDotMatrix {
    pub fn new(settings: Settings) -> Self {
        let profile = Profile {
            commands: COMMANDS.to_vec(),
            features: Features {
                clock_styles: (0..=7).collect(),
                clock_style_names: CLOCK_STYLE_NAMES.into(),
                flash: true,
                ..Features::default()
            },
            power: true,
            brightness: true,
            rotations: &[Rotation::None, Rotation::Half],
            frame_gap: (!settings.stills.always_writes_flash()).then_some(FRAME_GAP),
            flash: FLASH,
            ..Profile::new("iDotMatrix", settings.size, Panel::Led)
        };
        let mut driver = Self {
            settings,
            profile,
            identity: None,
            joint_mode: None,
            password: settings.password,
            locked: false,
            channel: Channel::new(handshake::FA_WRITE, Writer::new(settings.writes)),
            live: Live::new(settings.stills == Stills::Rgb),
            replay: Command::PlayCarousel,
            clock: None,
            info_on_time: false,
            answers_handshake: false,
        };
        driver.update_routes();
        driver
    }

    /// Says in the profile which routes are open, once the size is known or the drawing mode has changed.
    fn update_routes(&mut self) {
        let mixes_modes = models::quirks(self.profile.size).mixes_modes;
        self.profile.stores_stills = self.settings.stills == Stills::Auto && !mixes_modes;
        let barred = self.live.has_drawn && !mixes_modes && self.profile.frame_gap.is_some();
        self.profile.live_only = barred.then_some(AFTER_DRAWING);
    }

    /// Refuses steps that would show a GIF on a panel that cannot take one now.
    fn check_gifs(&self, steps: &[Step]) -> Result<(), Problem> {
        let is_gif =
            |step: &Step| matches!(step, Step::Upload(upload, _) if upload.media() == Some(Media::Gif));
        if self.live.has_drawn && !models::quirks(self.profile.size).mixes_modes && steps.iter().any(is_gif) {
            return Err(Problem::new(Code::Unsafe, AFTER_DRAWING));
        }
        Ok(())
    }

    async fn ping(&mut self, session: &mut Session) -> Outcome {
        // The emulator that would take the probe for a brightness sends no info with the time.
        if self.info_on_time {
            let (opcode, message) = (Command::Probe.opcode(), Command::Probe.encode()?);
            let delivery = self.channel.settle(session, opcode).await?;
            let status = |reply: Reply| reply.status_of(opcode);
            if self.channel.ask(session, opcode, &message, BRIEF_TIMEOUT, status).await?.is_some() {
                return Ok(delivery);
            }
        }
        let was_alive = self.channel.replies.has_heard();
        match self.channel.check_alive(session).await? {
            true => Ok(Delivery::Confirmed),
            false if was_alive && self.channel.answers_time => Err(channel::silence("a check for life")),
            false => Ok(replies::unanswered(session, "the ping")),
        }
    }

    fn size(&self) -> Result<Size, Problem> {
        let unknown = || Problem::new(Code::Disconnected, "the panel's size is not known before it connects");
        self.profile.size.ok_or_else(unknown)
    }

    async fn command(&mut self, session: &mut Session, command: Command, what: &str) -> Outcome {
        self.unlocked()?;
        self.channel.command(session, &command, what).await
    }

    /// A command that only starts what an upload has stored does not weaken the upload's confirmation.
    async fn carry_out(&mut self, session: &mut Session, steps: Vec<Step>, what: &str) -> Outcome {
        let (mut weakest, mut uploaded, mut after_gif) = (Delivery::Unneeded, false, false);
        for step in steps {
            match step {
                Step::Command(command) => {
                    let delivery = self.channel.command(session, &command, what).await?;
                    weakest = if uploaded { weakest } else { weakest.max(delivery) };
                    self.follow(command);
                }
                Step::Upload(upload, payload) => {
                    if after_gif {
                        sleep(FLASH.gap).await;
                    }
                    weakest = weakest.max(self.channel.upload(session, upload, &payload).await?);
                    (uploaded, after_gif) = (true, upload.media() == Some(Media::Gif));
                }
            }
        }
        Ok(weakest)
    }

    /// Keeps track of what `command` changed on the panel.
    fn follow(&mut self, command: Command) {
        match command {
            Command::PlayCarousel | Command::PlayPresets(_) => self.replay = command,
            Command::SetScreenTimeout(_) => drop(self.profile.readings.remove("screen_timeout")),
            _ => {}
        }
    }

    async fn reset(&mut self, session: &mut Session) -> Outcome {
        let delivery = self.channel.command(session, &Command::Reset, "the reset").await?;
        self.live.reset();
        self.replay = Command::PlayCarousel;
        sleep(AFTER_RESET).await;
        if delivery == Delivery::Confirmed {
            self.set_locked(false);
        }
        self.clock = None;
        self.set_up(session).await?;
        Ok(delivery)
    }
}

#[async_trait]
impl Driver for IDotMatrix {
    fn profile(&self) -> &Profile {
        &self.profile
    }

    async fn handshake(&mut self, session: &mut Session) -> Result<(), DriverError> {
        self.connect(session).await
    }

    async fn show(&mut self, session: &mut Session, frame: &Frame, exact: bool) -> Outcome {
        self.unlocked()?;
        let outcome = self.live.show(&mut self.channel, session, frame, exact).await;
        self.update_routes();
        outcome
    }

    fn store_cost(&self, picture: &Picture, _painter: &Painter) -> Result<Option<Cost>, Problem> {
        let is_fill = !picture.is_animated() && picture.fill().is_some();
        let is_gif = picture.is_animated() || (self.settings.stills == Stills::Gif && !is_fill);
        let stores_stills = self.profile.stores_stills || self.profile.frame_gap.is_none();
        let still_first =
            picture.scrolls() && !stores_stills && models::quirks(self.profile.size).mixes_modes;
        let cost = Cost { flash_writes: 1, bulky: is_gif, still_first, ..Cost::default() };
        Ok((is_gif || is_fill || stores_stills).then_some(cost))
    }

    async fn store(&mut self, session: &mut Session, picture: &Picture) -> Outcome {
        self.unlocked()?;
        let (size, picture) = (picture.size(), picture.clone());
        let step = match picture.fill() {
            Some(color) if !picture.is_animated() => Step::Command(Command::Fill(color.0)),
            _ if picture.is_animated() || self.settings.stills == Stills::Gif => {
                let (file, warning) = blocking(move || content::gif(&picture)).await?;
                session.warnings.extend(warning);
                Step::Upload(Upload::Show(Media::Gif), file)
            }
            _ => {
                let file = blocking(move || media::tight_png(&picture.frame(0))).await?;
                Step::Upload(Upload::Show(Media::Image), file)
            }
        };
        let steps = vec![step];
        self.check_gifs(&steps)?;
        // The picture stays up during the seconds that a GIF takes to arrive.
        let is_upload = matches!(steps[..], [Step::Upload(..)]);
        let how = if is_upload { self.gentle_leave() } else { DrawingMode::Leave };
        self.live.leave(&mut self.channel, session, size, how).await?;
        self.carry_out(session, steps, "the colour").await
    }

    fn own_text(&self, picture: &Picture) -> Option<OwnText> {
        if !self.settings.scrolling_text.uses_panel(models::quirks(self.profile.size).text_is_tested) {
            return None;
        }
        // Text probably survives a power cut, so it is taken to write flash.
        let cost = Cost { flash_writes: 1, ..Cost::default() };
        let text =
            OwnText::of(picture, TEXT_SPEED, cost, |character| content::bitmap(character, GLYPH_HEIGHT))?;
        let mut letters = text.marquee.page.characters();
        letters.retain(|(character, _)| !character.is_whitespace());
        // The engine has one colour for the whole text.
        letters.windows(2).all(|pair| pair[0].1 == pair[1].1).then_some(text)
    }

    async fn set_power(&mut self, session: &mut Session, on: bool) -> Outcome {
        self.live.distrust();
        self.command(session, Command::Power(on), "the power switch").await
    }

    async fn set_brightness(&mut self, session: &mut Session, percent: u8) -> Outcome {
        self.command(session, Command::Brightness(plan::panel_brightness(percent)), "the brightness").await
    }

    async fn set_rotation(&mut self, session: &mut Session, rotation: Rotation) -> Outcome {
        self.live.distrust();
        self.command(session, Command::Flip(rotation == Rotation::Half), "the rotation").await
    }

    fn check(&self, command: &DeviceCommand, painter: &Painter) -> Result<Cost, Problem> {
        let Plan { action, mut cost } = plan::plan(command, self.size()?, painter, self.password)?;
        if let Action::Steps(steps) = &action {
            self.check_gifs(steps)?;
        }
        // A panel that is being unlocked has been sent nothing yet.
        cost.wipes |= self.locked && matches!(action, Action::Password(..));
        let restricted = self.identity.is_some_and(|identity| identity.has_restricted_clock());
        if restricted && matches!(command, DeviceCommand::Clock(face) if face.date || face.hour24.is_some()) {
            cost.warnings.push("this model may ignore `date` or `hour24`".into());
        }
        Ok(cost)
    }

    async fn run(&mut self, session: &mut Session, command: &DeviceCommand) -> Outcome {
        let (size, what) = (self.size()?, format!("`{}`", command.kind().name()));
        let (command, painter, password) = (command.clone(), session.painter.clone(), self.password);
        let Plan { action, cost } =
            blocking(move || plan::plan(&command, size, &painter, password)).await??;
        if !matches!(action, Action::Password(..) | Action::Reset) {
            self.unlocked()?;
        }
        let outcome = match action {
            Action::Steps(mut steps) => {
                if session.restoring && cost.persists {
                    // The last step plays what the others have stored.
                    steps.drain(..steps.len().saturating_sub(1));
                }
                self.check_gifs(&steps)?;
                if cost.takes_screen {
                    self.live.leave(&mut self.channel, session, size, DrawingMode::Leave).await?;
                }
                self.carry_out(session, steps, &what).await
            }
            Action::Replay => {
                self.live.leave(&mut self.channel, session, size, DrawingMode::Leave).await?;
                self.channel.command(session, &self.replay, &what).await
            }
            Action::Pixels(commands) => self.live.draw(&mut self.channel, session, &commands, size).await,
            Action::Drawing(mode) => {
                let outcome = self.live.switch(&mut self.channel, session, mode, size).await;
                let leaves = matches!(mode, DrawingMode::Leave | DrawingMode::LeaveKeeping);
                self.live.awaits_unplugging = leaves && !session.restoring;
                outcome
            }
            Action::Password(action, password) => self.password(session, action, password).await,
            Action::ReadScreenTimeout => {
                let unanswered =
                    || Problem::new(Code::Unsupported, "this panel does not report a screen timeout");
                let answered = self.read_screen_timeout(session).await?;
                answered.then_some(Delivery::Confirmed).ok_or_else(|| DriverError::Failed(unanswered()))
            }
            Action::SyncTime => self.sync_time(session).await,
            Action::Locate => self.channel.tell(session, &locate(&self.settings.locate_key)).await,
            Action::Ping => self.ping(session).await,
            Action::Reset => self.reset(session).await,
        };
        self.update_routes();
        outcome
    }

    fn receive(&mut self, incoming: Incoming) -> Vec<DeviceEvent> {
        self.channel.overhear(&incoming);
        Vec::new()
    }

    fn save_state(&self) -> Option<Value> {
        let has_drawn = self.live.has_drawn && !models::quirks(self.profile.size).mixes_modes;
        Learned {
            writes: self.channel.writer.learned,
            confirms: self.channel.replies.confirmed_kinds(),
            has_drawn,
        }
        .save()
    }

    fn restore_state(&mut self, state: &Value) {
        let Learned { writes, confirms, has_drawn } = Learned::restore(state);
        self.channel.writer.learned = writes;
        confirms.into_iter().for_each(|kind| self.channel.replies.note_confirmed(kind));
        self.live.has_drawn = has_drawn;
        self.update_routes();
    }

    fn upkeep_at(&self) -> Option<Instant> {
        (!self.locked).then(|| self.clock.map_or_else(Instant::now, |clock| clock.next_check()))
    }

    async fn upkeep(&mut self, session: &mut Session) -> Result<(), DriverError> {
        self.keep_time(session).await
    }
}
