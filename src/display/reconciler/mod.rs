//! A display as a state machine: commands, reports and the time go in; jobs and deadlines come out.
//!
//! It reads no clock and waits for nothing. `commands` changes the desired state, `reports` changes
//! the known device state, and `poll` starts what the planner chooses from the two.

mod commands;
mod deferred;
mod reports;
mod visibility;

use std::sync::Arc;

use tokio::time::Instant;

use super::acks::{self, PendingAcks};
use super::desired::{DesiredState, OneShotKind};
use super::device::{DeviceState, Hardware, InFlightJob, LinkState};
use super::events::PendingAck;
use super::flash;
use super::item::Drawing;
use super::planner::{self, Action, ScreenJob};
use super::saved::Urgency;
use super::source::Source;
use super::target::{Aspects, ScreenKey, Target};
use super::worker::Job;
use crate::clock::Now;
use crate::command::{AckStatus, DeviceCommand};
use crate::config::DisplayConfig;
use crate::driver::Cost;

pub struct Reconciler {
    pub desired: DesiredState,
    pub device: DeviceState,
    pub acks: PendingAcks,
    pub changes: Changes,
    /// When it was last told the time.
    last_time: Now,
}

/// What the display's task has yet to pass on.
#[derive(Default)]
pub struct Changes {
    pub status: bool,
    pub preview: bool,
    pub pages: bool,
    pub live_pages: bool,
    pub unsaved: Option<Urgency>,
}

/// What the display's task is to do next.
pub struct Next {
    pub job: Option<Job>,
    /// The serial of content that has to be drawn.
    pub draw: Option<u64>,
    pub deadline: Option<Instant>,
    /// Why the panel has to keep older content for now.
    pub screen_delay: Option<String>,
}

impl Changes {
    pub fn save(&mut self, urgency: Urgency) {
        self.unsaved = self.unsaved.max(Some(urgency));
    }
}

impl Reconciler {
    pub fn new(desired: DesiredState, device: DeviceState, now: Now) -> Self {
        let changes = Changes { status: true, pages: true, ..Changes::default() };
        Self { desired, device, acks: PendingAcks::default(), changes, last_time: now }
    }

    pub fn target(&self, now: &Now) -> Target {
        Target::new(&self.desired, self.device.profile(), now.instant)
    }

    /// Whether the device is connected and lacks nothing.
    pub fn is_settled(&self, now: &Now) -> bool {
        self.device.link.connected
            && self.desired.one_shots.is_empty()
            && self.desired.deferred.is_empty()
            && self.target(now).missing(&self.desired, &self.device, now.instant) == Aspects::NONE
    }

    /// Takes new settings. `hardware` is given where they name another device or another way to it.
    pub fn reconfigure(
        &mut self,
        config: Arc<DisplayConfig>,
        hardware: Option<Hardware>,
        redraw: bool,
        now: &Now,
    ) {
        let old = std::mem::replace(&mut self.desired.config, config);
        self.desired.apply_settings();
        if old.options.awtrix != self.desired.config.options.awtrix {
            self.desired.remove_front_end_pages();
        }
        self.desired.sync_configured_pages(Some(&old), now.instant);
        if redraw || hardware.is_some() {
            self.desired.generation += 1;
            // What was forbidden or missing may be there now.
            for item in self
                .desired
                .layers
                .items_mut()
                .filter(|item| item.problem().is_some() || item.has_failed_download())
            {
                item.downloads.clear();
                item.drawing = None;
            }
        }
        if let Some(hardware) = hardware {
            self.device.hardware = hardware;
            self.device.link =
                LinkState { released_until: self.device.link.released_until, ..LinkState::default() };
            self.device.forget();
        }
        self.changes = Changes { status: true, pages: true, live_pages: true, ..Changes::default() };
        self.changes.save(Urgency::Prompt);
    }

    /// Takes in content that has been drawn again.
    pub fn handle_drawing(&mut self, serial: u64, source: Option<Source>, mut drawing: Drawing) {
        let Some(item) = self.desired.items_mut().find(|item| item.serial == serial) else { return };
        if let Some(source @ Source::Play(..)) = source {
            item.source = source;
        }
        if let Some(old) = &item.drawing {
            if old.fetched != drawing.fetched && item.refresh_interval().is_none() {
                self.changes.save(Urgency::Routine);
            }
            // Another try that failed in the same way leaves the screen as it is.
            let failed_again =
                old.retry_at.is_some() && drawing.retry_at.is_some() && drawing.stale_at.is_none();
            if failed_again
                && (old.format, &old.fetched, &old.warnings)
                    == (drawing.format, &drawing.fetched, &drawing.warnings)
            {
                drawing.id = old.id;
            }
        }
        item.drawing = Some(drawing);
        self.changes.status = true;
    }

    /// Lets time pass, answers what can be answered, and starts the next job if the worker is free.
    pub fn poll(&mut self, now: &Now) -> Next {
        self.advance(now);
        let target = self.target(now);
        self.settle(&target, now);
        let (mut plan, mut job) = (planner::plan(&self.desired, &self.device, &target, now), None);
        while let Some(action) = plan.action.take() {
            job = self.start(action, now);
            if job.is_none() {
                plan = planner::plan(&self.desired, &self.device, &target, now);
            }
        }
        if let Some(reason) = &plan.screen_delay {
            self.acks.queue(Aspects::SCREEN, reason);
        }
        if let Some((reason, first)) = plan.one_shot_delay.as_ref().zip(self.desired.one_shots.front_mut()) {
            first.ack.queue(reason);
        }
        if !self.device.link.connected {
            let reason = self.device.absence();
            self.acks.queue(Aspects::NONE, &reason);
            self.desired.one_shots.iter_mut().for_each(|command| command.ack.queue(&reason));
        }
        let deadline = plan.deadline.into_iter().chain(self.next_expiry()).min();
        Next { job, draw: plan.draw, deadline, screen_delay: plan.screen_delay }
    }

    /// Answers what has been done, and returns the acks that stay open.
    pub fn stop(mut self, now: &Now) -> Vec<PendingAck> {
        self.settle(&self.target(now), now);
        self.acks.flush();
        let under_way = match self.device.in_flight {
            Some(InFlightJob::OneShot(command)) => Some(command.ack),
            _ => None,
        };
        let one_shots = self.desired.one_shots.into_iter().map(|command| command.ack);
        let deferred = self.desired.deferred.into_iter().map(|command| command.ack);
        under_way.into_iter().chain(self.acks.into_open()).chain(one_shots).chain(deferred).collect()
    }

    /// Brings both states up to the present.
    fn advance(&mut self, now: &Now) {
        self.device.budget.advance(now);
        if now.has_stepped_since(&std::mem::replace(&mut self.last_time, now.clone())) {
            self.device.budget.handle_clock_step(now);
            self.desired.handle_clock_step(now);
            self.changes.pages = true;
            self.changes.status = true;
            self.changes.save(Urgency::Prompt);
        }
        self.device.link.released_until.take_if(|until| *until <= now.instant);
        if !self.device.profile().intermittent {
            self.expire(now.instant);
        }
        self.resume_deferred(now);
        self.desired.layers.min_turn = self.device.unattended_gap();

        let outline = |desired: &DesiredState| {
            (desired.layers.shown.is_some(), desired.settings.has_switched, desired.settings.has_dimmed)
        };
        let (before, top) = (outline(&self.desired), self.desired.layers.top_serial());
        let expired = self.desired.advance(now);
        expired.iter().for_each(|&serial| self.acks.handle_lifetime_end(serial));
        if !expired.is_empty() || before != outline(&self.desired) {
            self.changes.pages = true;
            self.changes.save(Urgency::Prompt);
        }
        self.changes.status |= self.changes.pages || top != self.desired.layers.top_serial();
    }

    fn settle(&mut self, target: &Target, now: &Now) {
        let under_way = self.device.in_flight.as_ref().map_or(Aspects::NONE, InFlightJob::aspect);
        let missing = target.missing(&self.desired, &self.device, now.instant) | under_way;
        let mut acks = std::mem::take(&mut self.acks);
        let why_unseen = |serial| self.content_warnings(serial, target);
        acks.settle(missing, self.device.link.connected, &self.desired.layers, why_unseen, now.instant);
        self.acks = acks;
    }

    /// Fails the commands that have waited too long for the device.
    fn expire(&mut self, now: Instant) {
        while let Some(command) =
            self.desired.one_shots.pop_front_if(|first| first.arrived + acks::TIMEOUT <= now)
        {
            self.acks.answer(command.ack, AckStatus::Failed, Some(acks::expiry()));
        }
        // Other content stays wanted, but an old notification is not worth showing.
        let expired = self.acks.expire(now);
        self.desired.layers.notifications.retain(|item| !expired.contains(&item.serial));
    }

    fn next_expiry(&self) -> Option<Instant> {
        if self.device.profile().intermittent {
            return None;
        }
        let one_shot = self.desired.one_shots.front().map(|command| command.arrived + acks::TIMEOUT);
        self.acks.next_expiry().into_iter().chain(one_shot).min()
    }

    /// Notes the action as under way, and returns the worker's job for it if it needs one.
    fn start(&mut self, action: Action, now: &Now) -> Option<Job> {
        let (job, in_flight) = match action {
            Action::Power(on) => (Job::Power(on), InFlightJob::Power(on)),
            Action::Brightness(percent) => (Job::Brightness(percent), InFlightJob::Brightness(percent)),
            Action::Rotation(rotation) => (Job::Rotation(rotation), InFlightJob::Rotation(rotation)),
            Action::Screen(job) => return Some(self.start_screen(*job, now)),
            Action::Playback { index, next_at } => {
                let playback = self.device.screen.as_mut()?.playback.as_mut()?;
                playback.next_at = next_at;
                (
                    Job::Show { picture: playback.picture.clone(), index, exact: false },
                    InFlightJob::Playback(index),
                )
            }
            Action::OneShot(index) => {
                let command = self.desired.one_shots.remove(index)?;
                let job = match &command.kind {
                    OneShotKind::Disconnect(duration) => Job::Disconnect(*duration),
                    OneShotKind::Run(item, cost) => {
                        let Source::Native(command, _) = item.fetched_source() else { return None };
                        self.spend(cost, now);
                        if let DeviceCommand::Rescue(_) = command {
                            Job::Rescue(command)
                        } else {
                            Job::Run(command)
                        }
                    }
                };
                (job, InFlightJob::OneShot(Box::new(command)))
            }
            Action::RejectOneShot(problem) => {
                self.acks.reject(self.desired.one_shots.pop_front()?.ack, problem);
                return None;
            }
        };
        if in_flight.aspect() != Aspects::NONE {
            self.acks.handle_job_start(in_flight.aspect(), None, &[]);
        }
        self.device.in_flight = Some(in_flight);
        Some(job)
    }

    fn start_screen(&mut self, job: ScreenJob, now: &Now) -> Job {
        let ScreenJob { job, screen, cost, frame_due } = job;
        let serial = screen.item.map(|item| item.serial);
        let was_refused = self.device.screen.as_ref().is_some_and(|old| old.has_refused(screen.key));
        if was_refused && let Some(item) = serial.and_then(|serial| self.desired.layers.item_mut(serial)) {
            item.live_only = true;
        }
        self.spend(&cost, now);
        self.desired.owns_screen = true;
        if screen.key != ScreenKey::default() {
            self.set_screen_in_use(true);
        }
        self.acks.handle_job_start(Aspects::SCREEN, serial, &cost.warnings);
        self.device.frame_due = frame_due.or(self.device.frame_due);
        self.device.in_flight = Some(InFlightJob::Screen(Box::new(screen)));
        job
    }

    fn spend(&mut self, cost: &Cost, now: &Now) {
        self.device.budget.spend(cost, now);
        if flash::is_counted(cost) {
            self.changes.status = true;
            self.changes.save(Urgency::Prompt);
        }
    }

    fn set_screen_in_use(&mut self, in_use: bool) {
        if std::mem::replace(&mut self.device.screen_in_use, in_use) != in_use {
            self.changes.save(Urgency::Prompt);
        }
    }
}
