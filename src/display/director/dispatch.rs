//! Chooses the worker's next job, and takes in how it went.

use std::time::Duration;

use tokio::time::Instant;

use super::Director;
use super::screen::{Look, OnScreen, place};
use crate::command::{AckStatus, Code, DeviceCommand, Problem};
use crate::display::content::{Item, next_serial};
use crate::display::outlet::Debt;
use crate::display::source::Source;
use crate::display::waiters::{self, Aspects, MAX_ATTEMPTS, TIMEOUT};
use crate::display::worker::Job;
use crate::driver::{Cost, DriverError, FlashPolicy, Outcome};
use crate::link::LinkError;
use crate::render::Rotation;

const MAX_ERRANDS: usize = 512;

/// What the device has been told during this connection.
#[derive(Default)]
pub struct Held {
    pub power: Option<bool>,
    pub brightness: Option<Brightness>,
    pub rotation: Option<Rotation>,
    pub screen: Option<OnScreen>,
}

/// `None` inside is the default, which is sent again when someone first asks for that same value.
pub type Brightness = Option<u8>;
pub const DEFAULT_BRIGHTNESS: u8 = 100;

/// A command that is carried out once and in order, rather than describing a state.
pub struct Errand {
    debt: Debt,
    task: Task,
    serial: u64,
    since: Instant,
    attempts: u8,
}

pub enum Task {
    Run(Box<Item>, Cost),
    Leave(Duration),
}

impl Errand {
    pub fn new(debt: Debt, task: Task) -> Self {
        Self { debt, task, serial: next_serial(), since: Instant::now(), attempts: 0 }
    }

    fn job(&self) -> Option<Job> {
        match &self.task {
            Task::Leave(duration) => Some(Job::Leave(*duration)),
            Task::Run(item, _) => match &item.source {
                Source::Native(command @ DeviceCommand::Rescue(_), _) => Some(Job::Rescue(command.clone())),
                Source::Native(command, _) => Some(Job::Run(command.clone())),
                _ => None,
            },
        }
    }

    fn needs_link(&self) -> bool {
        matches!(self.job(), Some(Job::Run(_)))
    }
}

/// The job under way, and what the device holds once it is done.
pub enum Flight {
    Power(bool),
    Brightness(Brightness),
    Rotation(Rotation),
    Screen(OnScreen),
    /// A later frame of an animation, which no command waits for.
    Playback,
    Errand(Errand),
}

impl Flight {
    fn aspect(&self) -> Aspects {
        match self {
            Self::Power(_) => Aspects::POWER,
            Self::Brightness(_) => Aspects::BRIGHTNESS,
            Self::Rotation(_) => Aspects::ROTATION,
            Self::Screen(_) => Aspects::SCREEN,
            Self::Playback | Self::Errand(_) => Aspects::NONE,
        }
    }
}

impl Director {
    pub(super) fn flash_policy(&self) -> FlashPolicy {
        let policy = self.studio.profile().flash;
        FlashPolicy { per_day: self.config.options.flash_budget.unwrap_or(policy.per_day), ..policy }
    }

    pub(super) fn add_errand(&mut self, errand: Errand) {
        if self.errands.len() < MAX_ERRANDS {
            return self.errands.push_back(errand);
        }
        let message =
            format!("{MAX_ERRANDS} device commands already wait for this display, which is the limit");
        self.waiters.answer(errand.debt, AckStatus::Rejected, Some(Problem::new(Code::Limit, message)));
    }

    pub(super) fn dispatch(&mut self) {
        let look = self.look();
        self.start_clock_in_the_dark(&look);
        self.retry_refused();
        let under_way = self.flight.as_ref().map_or(Aspects::NONE, Flight::aspect);
        let pending = self.pending();
        self.waiters.settle(pending | under_way, self.connected, |serial| place(&self.layers, serial));
        if self.flight.is_none()
            && let Some((job, flight)) = self.next_job(&look, pending)
            && self.wiring.jobs.try_send(job).is_ok()
        {
            if flight.aspect() != Aspects::NONE {
                // The black picture that stands in for "off" says nothing about the content under it.
                self.waiters.launch(flight.aspect(), self.layers.top_serial().filter(|_| look.lit));
            }
            self.flight = Some(flight);
        }
        if !self.connected {
            let reason = self.absence();
            self.waiters.queue(Aspects::NONE, &reason);
            self.errands.iter_mut().for_each(|errand| errand.debt.queue(&reason));
        }
        if !self.studio.profile().intermittent {
            self.expire();
        }
    }

    fn absence(&self) -> String {
        match (&self.link_error, self.released_until) {
            (_, Some(_)) => "the display is released; set/reconnect takes it back".into(),
            (Some(error), _) => format!("the display is not connected: {error}"),
            _ if self.studio.profile().intermittent => "waiting for the display; press its button".into(),
            _ => "the display is not connected".into(),
        }
    }

    fn expire(&mut self) {
        while let Some(errand) = self.errands.pop_front_if(|errand| errand.since.elapsed() >= TIMEOUT) {
            self.waiters.answer(errand.debt, AckStatus::Failed, Some(waiters::expiry()));
        }
        let expired = self.waiters.expire();
        if !expired.is_empty() {
            // Old news is not worth showing, and what was beneath it needs a fresh look.
            self.layers.notifications.retain(|item| !expired.contains(&item.serial));
            self.wake_by(Some(Instant::now()));
        }
        self.wake_by(self.waiters.next_expiry());
        self.wake_by(self.errands.front().map(|errand| errand.since + TIMEOUT));
    }

    /// Settings go first and switching off last, since anything else lights some panels again.
    fn next_job(&mut self, look: &Look, pending: Aspects) -> Option<(Job, Flight)> {
        if !self.connected {
            let index = self.errands.iter().position(|errand| !errand.needs_link())?;
            let errand = self.errands.remove(index)?;
            return Some((errand.job()?, Flight::Errand(errand)));
        }
        if pending.has(Aspects::POWER) && look.lit {
            return Some((Job::Power(true), Flight::Power(true)));
        }
        if pending.has(Aspects::BRIGHTNESS) {
            let percent = look.brightness.unwrap_or(DEFAULT_BRIGHTNESS);
            return Some((Job::Brightness(percent), Flight::Brightness(look.brightness)));
        }
        if let Some(rotation) = look.rotation.filter(|_| pending.has(Aspects::ROTATION)) {
            return Some((Job::Rotation(rotation), Flight::Rotation(rotation)));
        }
        let top = self.layers.top().map_or(0, |(_, item)| item.serial);
        let repaint = pending.has(Aspects::SCREEN);
        let errand_is_older = self.errands.front().is_some_and(|errand| errand.serial < top);
        let job = if errand_is_older { self.errand_job() } else { None };
        job.or_else(|| repaint.then(|| self.screen_job(look))?)
            .or_else(|| self.errand_job())
            .or_else(|| pending.has(Aspects::POWER).then_some((Job::Power(false), Flight::Power(false))))
            .or_else(|| (look.awake && !repaint).then(|| self.playback_job())?)
    }

    fn errand_job(&mut self) -> Option<(Job, Flight)> {
        let (policy, now) =
            (self.flash_policy(), self.errands.front().map(|_| self.studio.painter.clock.now())?);
        loop {
            let mut errand = self.errands.pop_front()?;
            if let Task::Run(_, cost) = &errand.task {
                if let Err(problem) = self.budget.admit(cost, policy, &now) {
                    self.waiters.answer(errand.debt, AckStatus::Rejected, Some(problem));
                    continue;
                }
                if let Some(ends) = self.budget.gap_ends(cost, policy) {
                    errand.debt.queue(&gap_reason(ends));
                    self.errands.push_front(errand);
                    self.wake_by(Some(ends));
                    return None;
                }
                self.spend(&cost.clone());
            }
            return Some((errand.job()?, Flight::Errand(errand)));
        }
    }

    pub(super) fn spend(&mut self, cost: &Cost) {
        self.budget.spend(cost, &self.studio.painter.clock.now());
        self.status_is_current = false;
        if cost.flash_writes > 0 || cost.bulky {
            self.save_soon();
        }
    }

    pub(super) fn land(&mut self, outcome: Outcome, warnings: &[String]) {
        let Some(flight) = self.flight.take() else { return };
        self.budget.finished();
        let aspect = flight.aspect();
        let link_is_lost =
            matches!(outcome, Err(DriverError::Timeout(_) | DriverError::Link(LinkError::Down(_))));
        // The worker is about to say so; a job started before then would only come back.
        self.connected &= !link_is_lost;
        match flight {
            Flight::Errand(errand) => return self.land_errand(errand, outcome, warnings),
            // What the device refused counts as held, so that it is not asked again and again.
            _ if link_is_lost => {}
            Flight::Power(on) => {
                self.held.power = Some(on);
                self.refresh_preview();
            }
            Flight::Brightness(brightness) => self.held.brightness = Some(brightness),
            Flight::Rotation(rotation) => {
                self.held.rotation = Some(rotation);
                self.refresh_preview();
            }
            Flight::Screen(screen) => self.land_screen(screen, &outcome),
            Flight::Playback => self.land_playback(outcome.is_ok()),
        }
        match outcome {
            Ok(delivery) => self.waiters.land(aspect, delivery, warnings),
            Err(DriverError::Link(LinkError::Down(cause))) => self.waiters.turn_back(dropped(&cause)),
            Err(error) => {
                tracing::debug!("{}: {error}", self.config.id);
                let (status, problem) = verdict(error);
                self.waiters.crash(status, problem);
            }
        }
    }

    fn land_errand(&mut self, mut errand: Errand, outcome: Outcome, warnings: &[String]) {
        errand.attempts += 1;
        errand.debt.warn(warnings);
        let delivery = match outcome {
            Ok(delivery) => delivery,
            Err(DriverError::Link(LinkError::Down(_))) if errand.attempts < MAX_ATTEMPTS => {
                return self.errands.push_front(errand);
            }
            Err(error) => {
                if matches!(&errand.task, Task::Run(_, cost) if cost.takes_screen) {
                    self.held.screen = None;
                }
                let (status, problem) = verdict(error);
                return self.waiters.answer(errand.debt, status, Some(problem));
            }
        };
        self.waiters.answer(errand.debt, waiters::status_of(delivery), None);
        match errand.task {
            Task::Leave(duration) => {
                self.released_until = (!duration.is_zero()).then(|| Instant::now() + duration)
            }
            Task::Run(item, cost) => {
                // Nearly any command lights some panels again.
                self.held.power.take_if(|on| !*on);
                let erases = matches!(item.source, Source::Native(DeviceCommand::Erase(_), _));
                self.layers.shown.take_if(|shown| match &shown.source {
                    Source::Native(DeviceCommand::Program(_) | DeviceCommand::Slot(_), _) => {
                        erases || cost.wipes
                    }
                    source => cost.wipes && matches!(source, Source::Native(..)),
                });
                if cost.wipes {
                    self.held = Held::default();
                }
                if cost.takes_screen {
                    self.adopt_screen(*item);
                }
                self.refresh_preview();
                self.save_soon();
            }
        }
    }
}

pub fn gap_reason(ends: Instant) -> String {
    let seconds = (ends - Instant::now()).as_secs_f32().ceil();
    format!("it writes flash, and waits {seconds} s for the minimum gap between flash writes")
}

fn dropped(cause: &str) -> Problem {
    Problem::new(
        Code::Disconnected,
        format!("the link dropped {MAX_ATTEMPTS} times while it was sent: {cause}"),
    )
}

fn verdict(error: DriverError) -> (AckStatus, Problem) {
    let problem = match error {
        DriverError::Rejected(problem) => return (AckStatus::Rejected, problem),
        DriverError::Failed(problem) => problem,
        DriverError::Link(LinkError::Down(cause)) => dropped(&cause),
        DriverError::Link(error) => Problem::new(Code::Refused, error.to_string()),
        DriverError::Timeout(_) => {
            Problem::new(Code::Timeout, format!("{error}; if that goes on, unplug it for a moment"))
        }
    };
    (AckStatus::Failed, problem)
}
