//! How the topmost content gets onto the device: as a frame, as frames in turn, or stored there.

use std::time::Duration;

use tokio::time::Instant;

use super::Planner;
use crate::command::{DeviceCommand, Seconds, Showing};
use crate::display::device::{Fidelity, ItemRef, OnScreen, Playback, Subject};
use crate::display::flash::{self, OverBudget};
use crate::display::item::Item;
use crate::display::source::Source;
use crate::display::target::ScreenKey;
use crate::display::worker::Job;
use crate::driver::{Cost, FlashPolicy, OwnText};
use crate::render::{Canvas, Frame, Panel, Picture, Transition};

/// With frames further apart than this, scrolling text cannot be read.
const MAX_MOTION_GAP: Duration = Duration::from_millis(200);
/// Between the frames of an animation that the device should have played by itself.
const STAND_IN_GAP: Duration = Duration::from_millis(500);
/// Flash writes beyond the day's budget that may be spent to take an ended notification down. One
/// is set aside for that, but a dropped link can waste it.
const OVERDRAFT: u32 = 3;

pub struct ScreenJob {
    pub job: Job,
    /// What the device shows once the job is done.
    pub screen: OnScreen,
    pub cost: Cost,
    /// For a live frame: when the next may follow.
    pub frame_due: Option<Instant>,
}

/// What is to be shown.
struct Content<'a> {
    key: ScreenKey,
    canvas: Canvas,
    top: Option<(Showing, &'a Item)>,
}

impl Content<'_> {
    fn on_screen(&self, subject: Subject) -> OnScreen {
        let item = self.top.map(|(layer, item)| ItemRef {
            serial: item.serial,
            lineage: item.lineage,
            is_notification: layer == Showing::Notification,
            lacks_picture: item.is_loading(),
        });
        OnScreen::new(self.key, item, subject)
    }

    fn black(&self) -> Picture {
        Picture::still(Frame::black(self.canvas.size))
    }
}

impl Planner<'_> {
    pub(super) fn screen_job(&mut self) -> Option<ScreenJob> {
        let top = if self.target.lit { self.desired.layers.top() } else { None };
        let content = Content { key: self.target.screen?, canvas: self.target.canvas()?, top };
        let drawing = top.and_then(|(_, item)| item.drawing.as_ref());
        let cost = drawing.and_then(|drawing| drawing.cost.clone());
        match (top, drawing.and_then(|drawing| drawing.picture.clone())) {
            (Some((_, item)), None) => {
                let Source::Native(command, _) = item.fetched_source() else { return None };
                self.native_job(&content, item, &command, cost.unwrap_or_default())
            }
            (None, _) if content.key == ScreenKey::default() && self.device.profile().has_own_content => {
                let screen = content.on_screen(Subject::Frame(content.black(), 0));
                Some(ScreenJob { job: Job::HandBack, screen, cost: Cost::default(), frame_due: None })
            }
            (_, picture) => {
                let picture = picture.unwrap_or_else(|| content.black());
                self.picture_job(&content, content.key.output.marked(&picture, content.canvas), cost)
            }
        }
    }

    fn native_job(
        &mut self,
        content: &Content,
        item: &Item,
        command: &DeviceCommand,
        cost: Cost,
    ) -> Option<ScreenJob> {
        let profile = self.device.profile();
        let resumed =
            item.since.and_then(|since| command.resumed(self.now.instant - since, &profile.commands));
        let cost = if resumed.is_some() { Cost::default() } else { cost };
        if let Err(over) = self.device.budget.admit(&cost, self.target.flash, self.now)
            && profile.frame_gap.is_some()
            && (item.since.is_some() || self.device.screen.is_none() || self.shows_ended_notification())
        {
            // What covered it, or what a restart left on the panel, must go even though it cannot be sent yet.
            let reason =
                format!("the panel is dark until `{}` can be sent again: {over}", command.kind().name());
            let mut job = self.live_job(content, content.black(), Duration::ZERO)?;
            job.cost.warnings.push(reason.clone());
            job.screen.fidelity = Fidelity::StandIn { until: over.until(), reason };
            return Some(job);
        }
        self.wait_for_budget(&cost)?;
        let command = resumed.unwrap_or_else(|| command.clone());
        Some(ScreenJob {
            job: if item.since.is_some() { Job::Restore(command) } else { Job::Run(command) },
            screen: content.on_screen(Subject::of_native(&item.source, content.canvas)),
            cost,
            frame_due: None,
        })
    }

    fn picture_job(&mut self, content: &Content, picture: Picture, cost: Option<Cost>) -> Option<ScreenJob> {
        self.wait_for_unattended_gap(content)?;
        let profile = self.device.profile();
        let (budget, policy) = (&self.device.budget, self.target.flash);
        let may_store = profile.frame_gap.is_none() || self.may_store(content);
        let own_text = content.top.and_then(|(_, item)| item.drawing.as_ref()?.own_text.as_deref());
        if let Some(text) = own_text
            && may_store
            && profile.live_only.is_none()
            && content.key.output.only_recolors()
            && budget.admit(&text.cost, policy, self.now).is_ok()
        {
            return self.own_text_job(content, text, cost.is_some_and(|cost| cost.still_first));
        }
        let one_write = Cost { flash_writes: 1, ..Cost::default() };
        let Some(frame_gap) = profile.frame_gap else {
            let cost = cost.unwrap_or(one_write);
            self.wait_for_budget(&cost)?;
            return Some(store_job(content, picture, cost));
        };
        let is_stream = matches!(content.top, Some((_, Item { source: Source::Frame(_), .. })));
        let cost = cost.or((profile.stores_stills && !is_stream).then_some(one_write));
        let mut warning = None;
        if let Some(reason) = profile.live_only {
            warning = (may_store && picture.is_animated())
                .then(|| format!("shown without smooth motion, because {reason}"));
        } else if let Some(cost) = cost.as_ref().filter(|_| may_store) {
            match budget.admit(cost, policy, self.now) {
                // Live frames are this device's last resort, so only a wait until tomorrow is too long.
                admitted if profile.stores_stills && !matches!(admitted, Err(OverBudget::Day { .. })) => {
                    self.wait_for_budget(cost)?;
                    return Some(store_job(content, picture, cost.clone()));
                }
                Ok(()) if picture.is_animated() => return self.animation_job(content, picture, cost),
                // A still is as good when shown live, so it never waits for the gap.
                Ok(()) if budget.gap_ends(cost, policy, self.now).is_none() => {
                    return Some(store_job(content, picture, cost.clone()));
                }
                Err(over) if picture.is_animated() => {
                    warning =
                        Some(format!("shown without smooth motion, because {}", over.problem(self.now)));
                }
                _ => {}
            }
        }
        let must_be_read = picture.scrolls();
        let is_slow = cost.is_some() || frame_gap > MAX_MOTION_GAP;
        let (picture, gap) = if is_slow {
            (picture.stills().unwrap_or(picture), frame_gap.max(STAND_IN_GAP))
        } else {
            (picture, frame_gap)
        };
        if !is_slow && let Some(transition) = self.transition(content, &picture) {
            let mut job = self.live_job(content, transition, gap)?;
            job.screen.fidelity = Fidelity::Transition;
            return Some(job);
        }
        let picture = match content.top.and_then(|(_, item)| item.duration_for_one_pass()) {
            Some(duration) if must_be_read => picture.within(duration),
            _ => picture,
        };
        let pass = (must_be_read && picture.is_animated()).then(|| picture.duration());
        let mut job = self.live_job(content, picture, gap)?;
        job.screen.pass = pass;
        job.cost.warnings.extend(warning);
        Some(job)
    }

    /// The frames that lead from other content on the screen to `picture`, where the item asks for them.
    fn transition(&self, content: &Content, picture: &Picture) -> Option<Picture> {
        let Item { timing, source, .. } = content.top?.1;
        let usual = self.desired.config.options.transition.filter(|_| matches!(source, Source::Page(_)));
        let (transition, screen) = (timing.transition.or(usual)?, self.device.screen.as_ref()?);
        let Subject::Frame(old, index) = &screen.subject else { return None };
        // Bluetooth is too slow for frames that differ all over.
        if self.device.hardware.bluetooth || self.earlier_version(content).is_some() {
            return None;
        }
        let duration =
            timing.transition_duration.and_then(Seconds::given).unwrap_or(Transition::USUAL_DURATION);
        transition.between(&old.frame(*index), &picture.frame(0), duration, content.canvas.panel)
    }

    /// Stores an animation. Where that takes long, a still of it is shown first.
    fn animation_job(&mut self, content: &Content, picture: Picture, cost: &Cost) -> Option<ScreenJob> {
        if cost.still_first && !self.has_begun(content) {
            return self.first_still_job(content, picture);
        }
        self.wait_for_budget(cost)?;
        Some(store_job(content, picture, cost.clone()))
    }

    /// Hands text to the device's own engine. If that has to wait for the flash, a still may go first.
    fn own_text_job(&mut self, content: &Content, text: &OwnText, still_first: bool) -> Option<ScreenJob> {
        let must_wait = self.device.budget.gap_ends(&text.cost, self.target.flash, self.now).is_some();
        if still_first && must_wait && !self.has_begun(content) {
            return self.first_still_job(content, content.top?.1.drawing.as_ref()?.picture.clone()?);
        }
        self.wait_for_budget(&text.cost)?;
        let command = text.command(|color| content.key.output.corrected_color(color, content.canvas.panel));
        let screen = content.on_screen(Subject::Stored(text.look.clone()));
        Some(ScreenJob {
            job: Job::Run(command),
            screen: OnScreen { pass: Some(text.look.duration()), ..screen },
            cost: text.cost.clone(),
            frame_due: None,
        })
    }

    /// Whether the device has been sent the content in some form.
    fn has_begun(&self, content: &Content) -> bool {
        self.device.screen.as_ref().is_some_and(|screen| screen.key == content.key)
    }

    fn first_still_job(&mut self, content: &Content, picture: Picture) -> Option<ScreenJob> {
        let mut job = self.live_job(content, picture.stills().unwrap_or(picture), STAND_IN_GAP)?;
        job.screen.playback = None;
        job.screen.fidelity = Fidelity::FirstStill;
        Some(job)
    }

    /// Shows a picture as live frames, at least `gap` apart.
    fn live_job(&mut self, content: &Content, picture: Picture, gap: Duration) -> Option<ScreenJob> {
        let (profile, now) = (self.device.profile(), self.now.instant);
        let frame_gap = profile.frame_gap?;
        let is_stream = matches!(content.top, Some((_, Item { source: Source::Frame(_), .. })));
        let due = self.device.frame_due.filter(|_| is_stream).map_or(now, |due| due.max(now));
        // A stream may run a frame ahead of its rate, so that one late frame does not cost the next.
        if due > now + frame_gap {
            self.wake_at(Some(due - frame_gap));
            return None;
        }
        let corrected = content.key.output.corrected(&picture, profile.panel);
        let animated = picture.is_animated();
        let elapsed = if animated { self.place_in_motion(content) } else { None };
        let index = elapsed.map_or(0, |elapsed| picture.position(elapsed).0);
        let mut screen = content.on_screen(Subject::Frame(picture, index));
        let started = elapsed.and_then(|elapsed| now.checked_sub(elapsed));
        screen.playback =
            animated.then(|| Playback { picture: corrected.clone(), gap, started, next_at: now });
        // The first frame is the one that is acked, but on an LCD it has to match those that follow.
        let exact = !(is_stream || (animated && profile.panel == Panel::Lcd));
        let job = Job::Show { picture: corrected, index, exact };
        Some(ScreenJob { job, screen, cost: Cost::default(), frame_due: Some(due + frame_gap) })
    }

    /// How far into its loop an earlier version of the content is, if one is playing.
    fn place_in_motion(&self, content: &Content) -> Option<Duration> {
        let playback =
            self.earlier_version(content).filter(|screen| !screen.is_preliminary())?.playback.as_ref()?;
        let elapsed = self.now.instant - playback.started?;
        let into_loop = elapsed.as_nanos() % playback.picture.duration().as_nanos().max(1);
        Some(Duration::from_nanos(into_loop as u64))
    }

    fn earlier_version(&self, content: &Content) -> Option<&OnScreen> {
        let (screen, (_, item)) = (self.device.screen.as_ref()?, content.top?);
        (screen.item?.lineage == item.lineage).then_some(screen)
    }

    /// Nothing that changes unattended writes flash, unless `animate_pages` allows it for each turn.
    fn may_store(&self, content: &Content) -> bool {
        let Some((layer, item)) = content.top else { return true };
        let was_refused = self.device.screen.as_ref().is_some_and(|screen| screen.has_refused(content.key));
        if item.live_only || item.redraws_itself() || was_refused {
            return false;
        }
        if layer != Showing::Page && !matches!(item.source, Source::Play(..)) {
            return true;
        }
        self.desired.config.options.animate_pages && !self.is_new_live_value(content)
    }

    /// Whether it is the live page on screen, with another value.
    fn is_new_live_value(&self, content: &Content) -> bool {
        let is_live_page = self.desired.layers.playlist.current().is_some_and(|entry| !entry.is_saved);
        let Some((Showing::Page, item)) = content.top else { return false };
        let shown = self.earlier_version(content).and_then(|screen| screen.item);
        is_live_page && shown.is_some_and(|shown| shown.serial != item.serial)
    }

    /// `Some` unless a live value has to wait, because showing it would write flash too soon.
    fn wait_for_unattended_gap(&mut self, content: &Content) -> Option<()> {
        let gap = self.device.unattended_gap();
        match self.device.budget.last_write().map(|at| at + gap) {
            Some(until) if until > self.now.instant && self.is_new_live_value(content) => {
                self.plan.screen_delay = Some(flash::unattended_warning(gap));
                self.wake_at(Some(until));
                None
            }
            _ => Some(()),
        }
    }

    /// Whether the panel may still show a notification that is over.
    fn shows_ended_notification(&self) -> bool {
        let Some(screen) = &self.device.screen else {
            return self.device.screen_in_use && self.desired.layers.top().is_none();
        };
        screen
            .item
            .is_some_and(|item| item.is_notification && self.desired.layers.item(item.serial).is_none())
    }

    /// `Some` if the budget allows `cost` now. Otherwise the plan says why not, and until when.
    fn wait_for_budget(&mut self, cost: &Cost) -> Option<()> {
        let (budget, policy) = (&self.device.budget, self.target.flash);
        let overdraft = if self.shows_ended_notification() { OVERDRAFT } else { 0 };
        let policy = FlashPolicy { per_day: policy.per_day.saturating_add(overdraft), ..policy };
        let (until, reason) = match budget.admit(cost, policy, self.now) {
            Err(OverBudget::Day { until, .. }) => {
                (until, OverBudget::Day { limit: self.target.flash.per_day, until }.problem(self.now).message)
            }
            Err(over) => (over.until(), over.problem(self.now).message),
            Ok(()) => match budget.gap_ends(cost, policy, self.now) {
                Some(ends) => (ends, self.gap_reason(ends)),
                None => return Some(()),
            },
        };
        self.plan.screen_delay = Some(reason);
        self.wake_at(Some(until));
        None
    }
}

fn store_job(content: &Content, picture: Picture, cost: Cost) -> ScreenJob {
    let job = Job::Store(content.key.output.corrected(&picture, content.canvas.panel));
    let pass = picture.scrolls().then(|| picture.duration());
    ScreenJob {
        job,
        screen: OnScreen { pass, ..content.on_screen(Subject::Stored(picture)) },
        cost,
        frame_due: None,
    }
}
