//! Finding out what is at the other end of a new connection, and keeping its clock right.

use std::time::Duration;

use super::exchange::TIMEOUT;
use super::{FRAME_GAP, Ipixel, Model, Screen, Stills};
use crate::driver::panel_clock::PanelClock;
use crate::driver::{Delivery, DriverError, Outcome, Session, replies};
use crate::link::{Advertisement, Endpoint};
use crate::protocol::ipixel::{self as protocol, Announcement, COMPANY, Command, PanelType, Reply, Version};
use crate::render::Size;

/// Some panels miss the first request for their size.
const INFO_TRIES: usize = 3;
/// While the panel's own clock shows.
const TIME_SYNC_INTERVAL: Duration = Duration::from_secs(3600);

pub fn announcement(advertisement: &Advertisement) -> Option<Announcement> {
    Announcement::decode(advertisement.manufacturer_data.get(&COMPANY)?)
}

impl Ipixel {
    pub(super) async fn connect(&mut self, session: &mut Session) -> Result<(), DriverError> {
        if !session.link.peer().has(Endpoint::short(protocol::WRITE)) {
            return Err(DriverError::refused("this is not an iPixel panel; check its `type` and `address`"));
        }
        self.exchange.reconnected();
        self.slots.note_new_connection();
        self.screen = Screen::Other;
        self.dark = false;
        session.link.subscribe(Endpoint::short(protocol::NOTIFY)).await?;

        let mut info = None;
        for _ in 0..INFO_TRIES {
            if let Some(Reply::Info { panel, locked }) = self.set_time(session, TIMEOUT).await? {
                info = Some((panel, locked));
                break;
            }
        }
        let advertised = announcement(&session.link.peer().advertisement).map(|heard| heard.panel);
        let reported =
            info.map(|(panel, _)| panel).or(self.model.and_then(|model| model.reported)).or(advertised);
        self.set_locked(info.is_some_and(|(_, locked)| locked));
        if let Some(password) = self.password.filter(|_| self.locked || info.is_none()) {
            match self.unlock(session, password).await {
                // The link stays up, so that the right password can be sent over it.
                Err(DriverError::Failed(_)) => tracing::warn!("the panel refused the configured `password`"),
                outcome => _ = outcome?,
            }
        }
        let mcu = self.read_versions(session).await?.or(self.model.and_then(|model| model.mcu));
        self.learn(reported, mcu)
    }

    /// Most panels answer with their type, and whether they are locked.
    async fn set_time(
        &mut self,
        session: &mut Session,
        timeout: Duration,
    ) -> Result<Option<Reply>, DriverError> {
        let now = session.painter.clock.now();
        self.clock = Some(PanelClock::set(&now));
        let [hour, minute, second] = [now.hour(), now.minute(), now.second()].map(|part| part as u8);
        self.exchange.ask(session, &Command::SetTime { hour, minute, second }, timeout).await
    }

    async fn read_versions(&mut self, session: &mut Session) -> Result<Option<Version>, DriverError> {
        let reply = self.exchange.ask(session, &Command::GetVersions, TIMEOUT).await?;
        let Some(Reply::Versions { mcu, radio }) = reply else { return Ok(None) };
        self.exchange.answers_versions = true;
        self.profile.firmware = Some(mcu.to_string());
        self.profile.details.insert("radio_firmware".into(), radio.to_string().into());
        Ok(Some(mcu))
    }

    fn learn(&mut self, reported: Option<PanelType>, mcu: Option<Version>) -> Result<(), DriverError> {
        let own_size = reported.and_then(PanelType::size).map(|(width, height)| Size::new(width, height));
        let size = self.settings.size.or(own_size).ok_or_else(|| {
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
        let model = Model { size, reported, mcu, stills: self.settings.stills };
        if model.stills == Stills::Slot && model.route() != Stills::Slot {
            tracing::warn!("pictures pile up in slot 0x65 on this model, so `stills: slot` is ignored");
        }
        self.model = Some(model);
        self.profile.size = Some(size);
        self.profile.model = format!("iPixel Color {size}");
        self.profile.features.clock_styles = (1..=model.quirks().last_clock_style).collect();
        self.profile.rotations = model.quirks().rotations;
        self.profile.frame_gap = (!model.route().writes_flash()).then_some(FRAME_GAP);
        Ok(())
    }

    pub(super) async fn ping(&mut self, session: &mut Session) -> Outcome {
        self.halt_unfinished_program(session).await?;
        match self.read_versions(session).await? {
            Some(_) => Ok(Delivery::Confirmed),
            None if self.exchange.answers_versions => Err(DriverError::Timeout("the ping".into())),
            None => Ok(replies::unanswered(session, "the ping")),
        }
    }

    pub(super) async fn sync_time(&mut self, session: &mut Session) -> Outcome {
        self.halt_unfinished_program(session).await?;
        for _ in 0..INFO_TRIES {
            if self.set_time(session, TIMEOUT).await?.is_some() {
                return Ok(Delivery::Confirmed);
            }
            if !self.exchange.replies.has_heard() {
                break;
            }
        }
        Ok(Delivery::Sent)
    }

    /// Whether the bridge's clock has jumped, or the panel's has had time to drift where that would show.
    pub(super) fn needs_time(&mut self, session: &Session, shows_clock: bool) -> bool {
        let now = session.painter.clock.now();
        let is_right =
            |clock: &mut PanelClock| clock.check(&now) && !(shows_clock && clock.age() >= TIME_SYNC_INTERVAL);
        !self.clock.as_mut().is_some_and(is_right)
    }

    pub(super) async fn keep_time(&mut self, session: &mut Session) -> Result<(), DriverError> {
        if self.needs_time(session, matches!(self.screen, Screen::Clock(_))) {
            self.sync_time(session).await?;
        }
        // Only the command that shows the clock carries the date.
        let Screen::Clock(face @ Command::Clock { show_date: true, .. }) = &self.screen else {
            return Ok(());
        };
        let current = super::plan::dated(face.clone(), &session.painter.clock.now());
        if current != *face {
            self.screen = Screen::Clock(current.clone());
            self.command(session, &current).await?;
        }
        Ok(())
    }
}
