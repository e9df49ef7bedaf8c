//! Decides what to do next. It is a pure function: the desired state, the known device state and
//! the time go in, and the next action and the next deadline come out.

mod screen;

use std::time::Duration;

use tokio::time::Instant;

pub use self::screen::ScreenJob;
use super::desired::{DesiredState, OneShotKind};
use super::device::{DeviceState, Fidelity, InFlightJob, OnScreen};
use super::item::Item;
use super::target::{Aspects, Target};
use crate::clock::Now;
use crate::command::Problem;
use crate::render::Rotation;

/// How often the wall clock is compared with the monotonic one, while anything depends on it.
const CLOCK_CHECK_INTERVAL: Duration = Duration::from_secs(30);

pub enum Action {
    Power(bool),
    Brightness(u8),
    Rotation(Rotation),
    Screen(Box<ScreenJob>),
    /// Sends this frame of the animation on screen. The one after it is due at `next_at`.
    Playback {
        index: usize,
        next_at: Instant,
    },
    /// Carries out the one-shot command with this index.
    OneShot(usize),
    /// The first one-shot command cannot be carried out.
    RejectOneShot(Problem),
}

#[derive(Default)]
pub struct Plan {
    /// For the device. There is none while a job is under way.
    pub action: Option<Action>,
    /// The serial of content that has to be drawn.
    pub draw: Option<u64>,
    /// When to plan again, if nothing else happens first.
    pub deadline: Option<Instant>,
    /// Why the screen cannot be sent yet.
    pub screen_delay: Option<String>,
    /// Why the first one-shot command cannot be sent yet.
    pub one_shot_delay: Option<String>,
}

pub fn plan(desired: &DesiredState, device: &DeviceState, target: &Target, now: &Now) -> Plan {
    let mut planner = Planner { desired, device, target, now, plan: Plan::default() };
    if device.in_flight.is_none() {
        planner.plan.action = planner.next_action();
    }
    planner.plan.draw = planner.next_drawing();
    planner.add_deadlines();
    planner.plan
}

struct Planner<'a> {
    desired: &'a DesiredState,
    device: &'a DeviceState,
    target: &'a Target,
    now: &'a Now,
    plan: Plan,
}

impl Planner<'_> {
    /// Settings go first and switching off last, since anything else lights some panels again.
    fn next_action(&mut self) -> Option<Action> {
        let Self { desired, device, target, .. } = *self;
        if !device.link.connected {
            return desired.one_shots.iter().position(|command| !command.needs_link()).map(Action::OneShot);
        }
        let missing = target.missing(desired, device, self.now.instant);
        if missing.contains(Aspects::POWER) && target.lit {
            return Some(Action::Power(true));
        }
        if missing.contains(Aspects::BRIGHTNESS) {
            return target.brightness.map(Action::Brightness);
        }
        if missing.contains(Aspects::ROTATION) {
            return target.rotation.map(Action::Rotation);
        }
        let top = desired.layers.top_serial().unwrap_or(0);
        let one_shot_is_older = desired.one_shots.front().is_some_and(|command| command.serial < top);
        if one_shot_is_older && let Some(action) = self.one_shot() {
            return Some(action);
        }
        if target.awake && self.is_in_transition() {
            return self.playback();
        }
        if missing.contains(Aspects::SCREEN)
            && let Some(job) = self.screen_job()
        {
            return Some(Action::Screen(Box::new(job)));
        }
        if let Some(action) = self.one_shot() {
            return Some(action);
        }
        if missing.contains(Aspects::POWER) {
            return Some(Action::Power(false));
        }
        if target.awake && !missing.contains(Aspects::SCREEN) { self.playback() } else { None }
    }

    fn one_shot(&mut self) -> Option<Action> {
        if let OneShotKind::Run(_, cost) = &self.desired.one_shots.front()?.kind {
            let budget = &self.device.budget;
            if let Err(over) = budget.admit(cost, self.target.flash, self.now) {
                return Some(Action::RejectOneShot(over.problem(self.now)));
            }
            if let Some(ends) = budget.gap_ends(cost, self.target.flash, self.now) {
                self.plan.one_shot_delay = Some(self.gap_reason(ends));
                self.wake_at(Some(ends));
                return None;
            }
        }
        Some(Action::OneShot(0))
    }

    fn is_in_transition(&self) -> bool {
        let Some(OnScreen { key, fidelity: Fidelity::Transition, playback: Some(playback), .. }) =
            &self.device.screen
        else {
            return false;
        };
        let ends = playback.started.map(|started| started + playback.picture.duration());
        Some(*key) == self.target.screen && ends.is_some_and(|ends| ends > self.now.instant)
    }

    /// The frame that is due. Where the link is slower than the animation, frames are left out.
    fn playback(&mut self) -> Option<Action> {
        let (playback, now) = (self.device.screen.as_ref()?.playback.as_ref()?, self.now.instant);
        if playback.next_at > now {
            self.wake_at(Some(playback.next_at));
            return None;
        }
        let (index, stays) = playback.picture.position(now - playback.started?);
        Some(Action::Playback { index, next_at: now + stays.max(playback.gap) })
    }

    /// What is on top comes first. Other content is drawn only to take in a picture that has arrived.
    fn next_drawing(&mut self) -> Option<u64> {
        let Self { desired, target, .. } = *self;
        if let Some((_, item)) = desired.layers.top()
            && target.format.is_some()
        {
            let Some(drawing) = item.drawing_for(target.format) else { return Some(item.serial) };
            let due = drawing.stale_at.into_iter().chain(drawing.retry_at).min();
            let due = due.filter(|_| !self.is_stored_for_good(item));
            if due.is_some_and(|due| due <= self.now.instant) || !item.is_drawn_with_downloads() {
                return Some(item.serial);
            }
            self.wake_at(due);
        }
        let deferred = desired.deferred.iter().filter_map(|command| command.item.as_ref());
        let mut items = deferred.chain(desired.layers.items());
        items.find(|item| item.drawing.is_some() && !item.is_drawn_with_downloads()).map(|item| item.serial)
    }

    /// Whether the item is on a device that could show a change only by writing its flash.
    fn is_stored_for_good(&self, item: &Item) -> bool {
        let screen: Option<&OnScreen> = match &self.device.in_flight {
            Some(InFlightJob::Screen(screen)) => Some(screen),
            _ => self.device.screen.as_ref(),
        };
        self.device.profile().frame_gap.is_none()
            && screen.and_then(|screen| screen.item).is_some_and(|shown| shown.serial == item.serial)
    }

    fn add_deadlines(&mut self) {
        let Self { desired, device, now, .. } = *self;
        self.wake_at(desired.layers.deadline());
        self.wake_at(device.link.released_until);
        self.wake_at(device.budget.deadline());
        for retry_at in [device.power.retry_at(), device.brightness.retry_at(), device.rotation.retry_at()] {
            self.wake_at(retry_at);
        }
        self.wake_at(device.screen.as_ref().and_then(OnScreen::retry_at));
        for item in
            desired.layers.items().chain(desired.deferred.iter().filter_map(|command| command.item.as_ref()))
        {
            self.wake_at(item.waits_until());
            self.wake_at(item.drawing.as_ref().and_then(|drawing| drawing.retry_at));
        }
        if desired.follows_time_of_day() {
            self.wake_at(Some(now.next_minute()));
        }
        if desired.depends_on_wall_clock() || device.budget.deadline().is_some() {
            self.wake_at(Some(now.instant + CLOCK_CHECK_INTERVAL));
        }
    }

    /// A time that has passed is left out: what was due then now waits for something else.
    fn wake_at(&mut self, at: Option<Instant>) {
        let at = at.filter(|&at| at > self.now.instant);
        self.plan.deadline = self.plan.deadline.into_iter().chain(at).min();
    }

    fn gap_reason(&self, ends: Instant) -> String {
        let seconds = (ends - self.now.instant).as_secs_f32().ceil();
        format!("it writes flash, and waits {seconds} s for the minimum gap between flash writes")
    }
}
