//! Gets the topmost content onto the device: as a frame, as frames in turn, or stored there.

use std::time::Duration;

use tokio::time::Instant;

use super::Director;
use super::dispatch::{Brightness, DEFAULT_BRIGHTNESS, Flight, gap_reason};
use crate::command::{DeviceCommand, Showing};
use crate::display::content::{Drawing, Item};
use crate::display::layers::Layers;
use crate::display::output::Output;
use crate::display::preview::Subject;
use crate::display::source::Source;
use crate::display::waiters::{Aspects, Place};
use crate::display::worker::Job;
use crate::driver::{Cost, DriverError, Outcome};
use crate::render::page::Page;
use crate::render::{Canvas, Frame, Panel, Picture, Rotation};

/// With frames further apart than this, scrolling text cannot be read.
const SLOWEST_MOTION: Duration = Duration::from_millis(200);
/// Between the frames of an animation that the device should have played by itself.
const STAND_IN_GAP: Duration = Duration::from_millis(500);

const REFUSAL_REST: Duration = Duration::from_secs(60);

/// How the device should be set now.
pub struct Look {
    pub lit: bool,
    /// It may be sent things: it is lit, or has no power switch that they would undo.
    pub awake: bool,
    pub brightness: Brightness,
    pub rotation: Option<Rotation>,
}

/// Two equal keys look the same on the device.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ScreenKey {
    /// 0 is black.
    drawing: u64,
    output: Output,
}

pub struct OnScreen {
    key: ScreenKey,
    item: Option<u64>,
    subject: Subject,
    /// Of the text's running through once.
    pass: Option<Duration>,
    playback: Option<Playback>,
    /// When the device refused it.
    pub refused: Option<Instant>,
}

/// An animation that the bridge plays.
struct Playback {
    corrected: Picture,
    gap: Duration,
    started: Instant,
    next_at: Instant,
}

pub fn place(layers: &Layers, serial: u64) -> Place {
    match layers.items().position(|item| item.serial == serial) {
        None => Place::Gone,
        _ if layers.top().is_some_and(|(_, top)| top.serial == serial) => Place::OnTop,
        Some(index) if index < layers.notifications.len() => Place::InLine,
        Some(_) => Place::Covered,
    }
}

impl Director {
    /// Power and brightness as `state` reports them: with quiet hours, without a waking notification.
    pub(super) fn light(&self) -> (bool, Brightness) {
        let chosen = self.choices.brightness.or(self.config.options.brightness).map(|percent| percent.0);
        match self.quiet.ceiling() {
            None => (!self.choices.off, chosen),
            Some(0) => (false, chosen),
            Some(ceiling) => (!self.choices.off, Some(chosen.unwrap_or(DEFAULT_BRIGHTNESS).min(ceiling))),
        }
    }

    pub(super) fn look(&self) -> Look {
        let (on, brightness) = self.light();
        let lit = on || self.layers.notifications.first().is_some_and(|item| item.timing.wake);
        let profile = self.studio.profile();
        let rotation = self.choices.rotation.or(self.config.options.rotation).and_then(|wanted| {
            [wanted, Rotation::None].into_iter().find(|rotation| profile.rotations.contains(rotation))
        });
        Look { lit, awake: lit || !profile.power, brightness, rotation }
    }

    /// `None` while the topmost content has yet to be drawn.
    pub(super) fn screen_key(&self, look: &Look) -> Option<ScreenKey> {
        if !look.lit {
            return Some(ScreenKey::default());
        }
        let output = Output {
            rotation: self.studio.host_rotation(),
            brightness: look.brightness.filter(|_| !self.studio.profile().brightness),
            indicators: self.choices.indicators,
        };
        match self.layers.top() {
            None if output.indicators == [None; 3] => Some(ScreenKey::default()),
            None => Some(ScreenKey { drawing: 0, output }),
            Some((_, item)) => self.drawing_of(item).map(|drawing| ScreenKey {
                drawing: drawing.id,
                output: if drawing.picture.is_some() { output } else { Output::default() },
            }),
        }
    }

    pub(super) fn screen_is_current(&self, look: &Look) -> bool {
        match (self.screen_key(look), &self.held.screen) {
            (Some(key), Some(screen)) => key == screen.key,
            (Some(key), None) => {
                key == ScreenKey::default() && !self.screen_is_ours && self.layers.top().is_none()
            }
            (None, _) => false,
        }
    }

    /// Offers a refused picture again after a while, as live frames, which cost no flash.
    pub(super) fn retry_refused(&mut self) {
        let Some(OnScreen { refused: Some(refused), item, subject, .. }) = &self.held.screen else { return };
        if self.studio.profile().frame_gap.is_none() || matches!(subject, Subject::Native(..)) {
            return;
        }
        if refused.elapsed() < REFUSAL_REST {
            return self.wake_by(Some(*refused + REFUSAL_REST));
        }
        if let Some(item) = item.and_then(|serial| self.layers.item_mut(serial)) {
            item.live_only = true;
        }
        self.held.screen = None;
    }

    /// A notification that nobody can see runs out all the same.
    pub(super) fn start_clock_in_the_dark(&mut self, look: &Look) {
        if let Some(first) = self.layers.notifications.first_mut().filter(|_| !look.lit) {
            first.since.get_or_insert_with(Instant::now);
        }
    }

    pub(super) fn screen_job(&mut self, look: &Look) -> Option<(Job, Flight)> {
        let (key, canvas) = (self.screen_key(look)?, self.studio.canvas()?);
        let top = self.layers.top().filter(|_| look.lit);
        let serial = top.map(|(_, item)| item.serial);
        let unattended = matches!(top, Some((Showing::Page, _) | (_, Item { source: Source::Play(..), .. })));
        let may_store = (!unattended || self.config.options.animate_pages)
            && !top.is_some_and(|(_, item)| item.live_only);
        let (job, screen) = match top.and_then(|(_, item)| Some((item, self.drawing_of(item)?))) {
            Some((
                item @ Item { source: Source::Native(command, _), .. },
                Drawing { picture: None, cost, .. },
            )) => {
                let resumed = item
                    .since
                    .and_then(|since| command.resumed(since.elapsed(), &self.studio.profile().commands));
                let cost = cost.clone().filter(|_| resumed.is_none()).unwrap_or_default();
                let command = resumed.unwrap_or_else(|| command.clone());
                let subject = native_subject(&item.source, canvas);
                let job = if item.since.is_some() { Job::Restore(command) } else { Job::Run(command) };
                self.afford(&cost, true)?;
                (job, OnScreen::new(key, subject))
            }
            top => {
                let drawing = top.map(|(_, drawing)| drawing);
                let picture = drawing.and_then(|drawing| drawing.picture.clone());
                let picture = picture.unwrap_or_else(|| Picture::still(Frame::black(canvas.size)));
                let cost = drawing.and_then(|drawing| drawing.cost.clone());
                self.picture_job(key, &key.output.marked(&picture, canvas), cost, may_store)?
            }
        };
        self.screen_is_ours = true;
        Some((job, Flight::Screen(OnScreen { item: serial, ..screen })))
    }

    fn picture_job(
        &mut self,
        key: ScreenKey,
        picture: &Picture,
        cost: Option<Cost>,
        may_store: bool,
    ) -> Option<(Job, OnScreen)> {
        let (panel, frame_gap) = (self.studio.profile().panel, self.studio.profile().frame_gap);
        let store = |director: &Self| {
            let pass = picture.scrolls().then(|| picture.duration());
            let screen = OnScreen { pass, ..OnScreen::new(key, Subject::Stored(picture.clone())) };
            Some((Job::Store(key.output.corrected(picture, panel, &director.config.options)), screen))
        };
        let Some(least_gap) = frame_gap else {
            self.afford(&cost.unwrap_or(Cost { flash_writes: 1, ..Cost::default() }), true)?;
            return store(self);
        };
        if let Some(cost) = cost.as_ref().filter(|_| may_store) {
            match self.budget.admit(cost, self.flash_policy(), &self.studio.painter.clock.now()) {
                // A still is as good when shown live, so it never waits for the gap.
                Ok(()) if self.afford(cost, picture.is_animated()).is_some() => return store(self),
                Ok(()) if picture.is_animated() => return None,
                Err(problem) if picture.is_animated() => {
                    let warning = format!("shown without smooth motion, because {problem}");
                    self.waiters.warn(Aspects::SCREEN, self.layers.top_serial(), &[warning]);
                }
                _ => {}
            }
        }
        let (mut picture, mut gap) = (picture.clone(), least_gap);
        let must_be_read = picture.scrolls();
        if cost.is_some() || gap > SLOWEST_MOTION {
            picture = picture.stills().unwrap_or(picture);
            gap = gap.max(STAND_IN_GAP);
        }
        let corrected = key.output.corrected(&picture, panel, &self.config.options);
        let now = Instant::now();
        let streamed = matches!(self.layers.top(), Some((_, Item { source: Source::Frame(_), .. })));
        let due = self.frame_due.filter(|_| streamed).map_or(now, |due| due.max(now));
        // A stream may run a frame ahead of its rate, so that one late frame does not cost the next.
        if due > now + least_gap {
            self.wake_by(Some(due - least_gap));
            return None;
        }
        self.frame_due = Some(due + least_gap);
        let animated = picture.is_animated();
        let screen = OnScreen {
            pass: (must_be_read && animated).then(|| picture.duration()),
            playback: animated.then(|| Playback {
                corrected: corrected.clone(),
                gap,
                started: now,
                next_at: now,
            }),
            ..OnScreen::new(key, Subject::Frame(picture, 0))
        };
        // The first frame is the one that is acked, but on an LCD it has to match those that follow.
        let exact = !(streamed || (animated && panel == Panel::Lcd));
        Some((Job::Show { picture: corrected, index: 0, exact }, screen))
    }

    /// Spends `cost` if the budget allows it now. Otherwise, if `wait`, arranges to look again.
    fn afford(&mut self, cost: &Cost, wait: bool) -> Option<()> {
        let policy = self.flash_policy();
        let (at, reason) = match self.budget.admit(cost, policy, &self.studio.painter.clock.now()) {
            Err(problem) => (
                Instant::now() + Duration::from_secs(problem.retry_after.unwrap_or(1).max(1)),
                problem.message,
            ),
            Ok(()) => match self.budget.gap_ends(cost, policy) {
                Some(ends) => (ends, gap_reason(ends)),
                None => {
                    self.spend(cost);
                    self.waiters.warn(Aspects::SCREEN, self.layers.top_serial(), &cost.warnings);
                    return Some(());
                }
            },
        };
        if wait {
            self.waiters.queue(Aspects::SCREEN, &reason);
            self.wake_by(Some(at));
        }
        None
    }

    /// The frame that is due. Where the link is slower than the animation, frames are left out.
    pub(super) fn playback_job(&mut self) -> Option<(Job, Flight)> {
        let screen = self.held.screen.as_mut()?;
        let (playback, now) = (screen.playback.as_mut()?, Instant::now());
        if playback.next_at > now {
            let next_at = playback.next_at;
            self.wake_by(Some(next_at));
            return None;
        }
        let (index, stays) = playback.corrected.position(now - playback.started);
        playback.next_at = now + stays.max(playback.gap);
        if let Subject::Frame(_, shown) = &mut screen.subject {
            *shown = index;
        }
        Some((Job::Show { picture: playback.corrected.clone(), index, exact: false }, Flight::Playback))
    }

    pub(super) fn land_playback(&mut self, shown: bool) {
        self.status_is_current = true;
        match &mut self.held.screen {
            Some(screen) if !shown => (screen.playback, screen.refused) = (None, Some(Instant::now())),
            _ => self.refresh_preview(),
        }
    }

    pub(super) fn land_screen(&mut self, mut screen: OnScreen, outcome: &Outcome) {
        let now = Instant::now();
        screen.refused = outcome.is_err().then_some(now);
        screen.playback.take_if(|_| outcome.is_err());
        if let Some(playback) = &mut screen.playback {
            (playback.started, playback.next_at) = (now, now + playback.corrected.delay(0).max(playback.gap));
        }
        if let Some(item) = screen.item.and_then(|serial| self.layers.item_mut(serial)) {
            let never_shown = item.since.is_none();
            item.since.get_or_insert(now);
            item.pass = screen.pass;
            self.status_is_current = matches!(item.source, Source::Frame(_));
            let (serial, native) = (item.serial, matches!(item.source, Source::Native(..)));
            if never_shown
                && (matches!(outcome, Err(DriverError::Rejected(_))) || (native && outcome.is_err()))
            {
                self.layers.discard(serial);
                self.save_soon();
            }
        }
        self.held.screen = Some(screen);
        if outcome.is_ok() {
            self.refresh_preview();
        }
    }

    /// A device's own command has changed the screen; it is the shown content unless that is newer.
    pub(super) fn adopt_screen(&mut self, mut item: Item) {
        self.screen_is_ours = true;
        self.held.screen = item.drawing.as_ref().zip(self.studio.canvas()).map(|(drawing, canvas)| {
            let key = ScreenKey { drawing: drawing.id, output: Output::default() };
            OnScreen::new(key, native_subject(&item.source, canvas))
        });
        if self.layers.shown_changed < item.serial {
            item.since = Some(Instant::now());
            self.layers.shown = Some(item);
        }
    }

    pub(super) fn refresh_preview(&mut self) {
        match &self.held.screen {
            Some(screen) if self.held.power != Some(false) => {
                self.wiring.subjects.send_replace(Some(screen.subject.clone()));
            }
            _ => self.preview_black(),
        }
    }

    pub(super) fn preview_black(&mut self) {
        let black = self.studio.canvas().map(|canvas| Picture::still(Frame::black(canvas.size)));
        self.wiring.subjects.send_replace(black.map(|picture| Subject::Frame(picture, 0)));
    }
}

impl OnScreen {
    fn new(key: ScreenKey, subject: Subject) -> Self {
        Self { key, item: None, subject, pass: None, playback: None, refused: None }
    }
}

/// The bridge cannot see what a real device draws by itself, so the preview names it.
fn native_subject(source: &Source, canvas: Canvas) -> Subject {
    let page = match source {
        Source::Native(DeviceCommand::Marquee(marquee), _) => marquee.page.clone(),
        Source::Native(DeviceCommand::Scoreboard(board), _) => {
            Page::of_text(&format!("{}:{}", board.left.unwrap_or_default(), board.right.unwrap_or_default()))
        }
        Source::Native(command, _) => Page::of_text(command.kind().name()),
        _ => Page::default(),
    };
    Subject::Native(Box::new(page), canvas)
}
