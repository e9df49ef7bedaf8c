//! Holds what a display should show, and keeps the device in step with it.

mod dispatch;
mod obey;
mod screen;
mod status;

use std::collections::VecDeque;
use std::time::Duration;

use futures_util::future::BoxFuture;
use tokio::sync::{mpsc, watch};
use tokio::time::Instant;

use self::dispatch::{Errand, Flight, Held};
use super::Context;
use super::content::{Drawing, Item, Studio};
use super::flash::{Budget, until_midnight};
use super::intake::Order;
use super::layers::{Layers, PAGE_DURATION};
use super::outlet::Outlet;
use super::preview::Subject;
use super::quiet::Quiet;
use super::saved::{Choices, Saved, SavedItem};
use super::source::Source;
use super::waiters::{Aspects, Waiters};
use super::worker::{Job, Report};
use crate::clock::sleep_until;
use crate::command::{DeviceEvent, DisplayEvent, Problem, Seconds};
use crate::config::{ButtonAction, DisplayConfig};
use crate::render::{Frame, Picture};

/// A change is saved this much later, together with those that follow it.
const SAVE_DELAY: Duration = Duration::from_secs(2);

/// The director's ends of the channels to the display's other tasks.
pub struct Wiring {
    pub outlet: Outlet,
    pub studio: watch::Sender<Studio>,
    /// Whether the device is connected and lacks nothing.
    pub settled: watch::Sender<bool>,
    pub jobs: mpsc::Sender<Job>,
    pub saver: watch::Sender<Saved>,
    pub subjects: watch::Sender<Option<Subject>>,
}

type Redrawn = (u64, Result<(Source, Drawing), Problem>);

pub struct Director {
    config: DisplayConfig,
    bridge_name: String,
    wiring: Wiring,
    studio: Studio,
    folders: watch::Receiver<Vec<String>>,

    layers: Layers,
    choices: Choices,
    quiet: Quiet,
    /// The shown content as it is saved. A stream of frames leaves it as it was.
    lasting: Option<SavedItem>,
    /// Until something is shown or cleared, the device keeps whatever it shows by itself.
    screen_is_ours: bool,
    scores: [u16; 2],

    connected: bool,
    released_until: Option<Instant>,
    link_error: Option<String>,
    signal: Option<i16>,
    held: Held,
    flight: Option<Flight>,
    /// When a stream that keeps to the device's rate would bring its next frame.
    frame_due: Option<Instant>,
    errands: VecDeque<Errand>,
    waiters: Waiters,
    budget: Budget,
    redrawing: Option<BoxFuture<'static, Redrawn>>,

    wake_at: Option<Instant>,
    save_at: Option<Instant>,
    /// Set where only a frame of a stream has changed, which `state` says nothing about.
    status_is_current: bool,
}

impl Director {
    pub fn new(config: DisplayConfig, context: &Context, wiring: Wiring, saved: Saved) -> Self {
        let studio = wiring.studio.borrow().clone();
        let mut director = Self {
            bridge_name: context.bridge_name.clone(),
            folders: context.folders.clone(),
            layers: Layers::new(PAGE_DURATION),
            quiet: Quiet::new(config.options.quiet_hours.clone(), !saved.choices.quiet_hours_off),
            budget: Budget::new(saved.flash.clone()),
            choices: saved.choices.clone(),
            lasting: saved.shown.clone(),
            screen_is_ours: false,
            scores: [0; 2],
            connected: false,
            released_until: None,
            link_error: None,
            signal: None,
            held: Held::default(),
            flight: None,
            frame_due: None,
            errands: VecDeque::new(),
            waiters: Waiters::default(),
            redrawing: None,
            wake_at: None,
            save_at: None,
            status_is_current: false,
            config,
            wiring,
            studio,
        };
        director.restore(saved);
        director.follow_choices();
        director.step();
        director.tell();
        director
    }

    /// Ends once the intake has, and the job under way is done.
    pub async fn run(mut self, mut orders: mpsc::Receiver<Order>, mut reports: mpsc::Receiver<Report>) {
        loop {
            let redrawn = async {
                match &mut self.redrawing {
                    Some(redrawing) => redrawing.await,
                    None => std::future::pending().await,
                }
            };
            tokio::select! {
                biased;
                Some(report) = reports.recv() => self.hear(report),
                (serial, result) = redrawn => self.take_drawing(serial, result),
                order = orders.recv() => match order {
                    Some(order) => self.obey(order),
                    None => break,
                },
                Ok(()) = self.folders.changed() => {}
                () = sleep_until(self.wake_at) => {}
            }
            let was_idle = self.flight.is_none();
            self.step();
            if was_idle && self.flight.is_some() && !self.status_is_current {
                // The device gets its bytes before anyone is told about them.
                tokio::task::yield_now().await;
            }
            self.tell();
        }
        self.save();
        while self.connected && self.flight.is_some() {
            let Some(report) = reports.recv().await else { break };
            self.hear(report);
        }
        self.waiters.settle(self.pending(), self.connected, |serial| screen::place(&self.layers, serial));
        self.waiters.flush();
        self.save();
    }

    /// Lets time pass, and starts what can start.
    fn step(&mut self) {
        let now = Instant::now();
        self.wake_at = None;
        self.advance(now);
        self.redraw();
        self.dispatch();
        let layer_deadline = self.layers.deadline();
        self.wake_by(layer_deadline);
        if self.save_at.take_if(|at| *at <= now).is_some() {
            self.save();
        }
        self.wake_by(self.save_at);
    }

    /// Publishes the status, and then the acks that speak of it.
    fn tell(&mut self) {
        if !std::mem::take(&mut self.status_is_current) {
            self.publish_status();
        }
        let settled = self.connected && self.errands.is_empty() && self.pending() == Aspects::NONE;
        self.wiring.settled.send_if_modified(|old| std::mem::replace(old, settled) != settled);
        self.waiters.flush();
    }

    fn advance(&mut self, now: Instant) {
        let before = (self.layers.top_serial(), self.layers.shown.is_some());
        let expired = self.layers.advance(now);
        if !expired.is_empty() {
            self.wiring.outlet.set_pages(self.layers.pages.cards());
        }
        for &serial in &expired {
            self.waiters.fail_item(
                serial,
                Problem::new(crate::command::Code::Expired, "its lifetime ended before it was shown"),
            );
        }
        if !expired.is_empty() || before != (self.layers.top_serial(), self.layers.shown.is_some()) {
            self.status_is_current = false;
            self.save_soon();
        }
        self.released_until.take_if(|until| *until <= now);
        self.wake_by(self.released_until);
        if self.quiet.hours.is_some() || self.budget.tally.writes > 0 {
            let time = self.studio.painter.clock.now();
            let quiet_changes = self.quiet.advance(time.time());
            let count_resets = (self.budget.writes_today(&time) > 0).then(|| until_midnight(&time));
            self.wake_by(quiet_changes.or(count_resets).map(|wait| now + wait));
        }
    }

    fn wake_by(&mut self, at: Option<Instant>) {
        self.wake_at = self.wake_at.into_iter().chain(at).min();
    }

    fn hear(&mut self, report: Report) {
        let id = &self.config.id;
        let intermittent = self.studio.profile().intermittent;
        match report {
            Report::Driver(driver) => {
                self.studio.driver = driver.into();
                self.wiring.studio.send_replace(self.studio.clone());
            }
            Report::Connected(signal) => {
                let profile = self.studio.profile();
                let size =
                    profile.size.map(|size| size.to_string()).filter(|size| !profile.model.contains(size));
                let size = size.map(|size| format!(", {size}")).unwrap_or_default();
                let firmware = profile
                    .firmware
                    .as_ref()
                    .map(|version| format!(", firmware {version}"))
                    .unwrap_or_default();
                tracing::info!("{id}: connected to {}{size}{firmware}", profile.model);
                (self.connected, self.link_error, self.released_until) = (true, None, None);
                self.signal = signal.or(self.signal);
                if !intermittent {
                    self.held = Held::default();
                }
                if self.wiring.subjects.borrow().is_none() {
                    self.preview_black();
                }
            }
            Report::Disconnected(cause) => {
                let cause = cause.filter(|_| !(intermittent && self.connected));
                if let Some(cause) = cause.as_ref().filter(|&cause| Some(cause) != self.link_error.as_ref()) {
                    tracing::warn!("{id}: not connected, and trying again: {cause}");
                }
                (self.connected, self.link_error) = (false, cause);
                if !intermittent {
                    self.held = Held::default();
                }
            }
            Report::Done(outcome, warnings) => self.land(outcome, &warnings),
            Report::Device(event) => {
                let DeviceEvent::Press { button } = event;
                match self.config.options.buttons.get(&button) {
                    Some(ButtonAction::Next) => self.layers.step(1),
                    Some(ButtonAction::Previous) => self.layers.step(-1),
                    Some(ButtonAction::Dismiss) => self.layers.dismiss(),
                    None => {}
                }
                self.wiring.outlet.emit(DisplayEvent::Device(event));
            }
        }
    }

    /// Draws the topmost content where it is not drawn yet, is out of date, or is for another canvas.
    fn redraw(&mut self) {
        let Some((_, item)) = self.layers.top().filter(|_| self.studio.canvas().is_some()) else { return };
        let stale_at = item.drawing.as_ref().and_then(|drawing| drawing.stale_at);
        let current = self.drawing_of(item).is_some() && stale_at.is_none_or(|at| at > Instant::now());
        if current {
            self.wake_by(stale_at);
        } else if self.redrawing.is_none() {
            let (serial, drawn) = (item.serial, self.studio.clone().draw(item.source.clone()));
            self.redrawing = Some(Box::pin(async move { (serial, drawn.await) }));
        }
    }

    fn take_drawing(&mut self, serial: u64, result: Result<(Source, Drawing), Problem>) {
        /// Content that cannot be drawn, for a missing file say, is black and tried again after this long.
        const RETRY: Duration = Duration::from_secs(60);
        self.redrawing = None;
        let Some(item) = self.layers.item_mut(serial) else { return };
        match result {
            Ok((source, drawing)) => {
                // A page's URLs stay, so that a configured one is fetched afresh.
                if let Source::Play(..) = source {
                    item.source = source;
                }
                item.drawing = Some(drawing);
            }
            Err(problem) => {
                tracing::warn!("{}: cannot draw what should be on screen: {problem}", self.config.id);
                let canvas = self.studio.canvas();
                let black = canvas.map(|canvas| Picture::still(Frame::black(canvas.size)));
                item.drawing = Some(Drawing {
                    stale_at: Some(Instant::now() + RETRY),
                    ..Drawing::new(&self.studio, black, None)
                });
                self.waiters.fail_item(serial, problem);
            }
        }
    }

    fn drawing_of<'a>(&self, item: &'a Item) -> Option<&'a Drawing> {
        let fits = (Some(self.studio.canvas()?), self.studio.profile().frame_gap.is_some());
        item.drawing.as_ref().filter(|drawing| (drawing.canvas, drawing.live) == fits)
    }

    /// Passes changed choices on to whatever depends on them.
    fn follow_choices(&mut self) {
        let (choices, options) = (&self.choices, &self.config.options);
        let page_duration =
            [choices.page_duration, options.page_duration].into_iter().flatten().find_map(Seconds::given);
        self.layers.page_duration = page_duration.unwrap_or(PAGE_DURATION);
        self.layers.pages.paused = choices.paused;
        let rotation = choices.rotation.or(options.rotation).unwrap_or_default();
        if std::mem::replace(&mut self.studio.rotation, rotation) != rotation {
            self.wiring.studio.send_replace(self.studio.clone());
        }
    }

    fn restore(&mut self, saved: Saved) {
        let now = self.studio.painter.clock.now().timestamp();
        let configured = self.config.options.pages.iter().filter_map(|(name, page)| {
            let card = page.fixed()?.clone();
            Some((name.clone(), Item::new(Source::Page(Box::new(card.page)), card.timing, None), true))
        });
        let pages =
            saved.pages.into_iter().filter_map(|page| Some((page.name, page.item.revive(now)?, false)));
        for (name, item, configured) in configured.chain(pages) {
            if let Err(problem) = self.layers.put_page(&name, item, configured) {
                tracing::warn!("{}: the page {name:?} is left out: {problem}", self.config.id);
            }
        }
        let mut order = self.choices.order.clone();
        if order.is_empty() {
            order.extend(self.config.options.pages.iter().map(|(name, _)| name.clone()));
        }
        self.layers.pages.set_order(order);
        self.layers.pages.rewind();
        self.wiring.outlet.set_pages(self.layers.pages.cards());
        self.layers.shown = saved.shown.and_then(|shown| shown.revive(now));
    }

    fn save_soon(&mut self) {
        self.save_at.get_or_insert(Instant::now() + SAVE_DELAY);
    }

    fn save(&mut self) {
        let now = self.studio.painter.clock.now().timestamp();
        match &self.layers.shown {
            Some(Item { source: Source::Frame(_), .. }) => {}
            shown => self.lasting = shown.as_ref().and_then(|item| SavedItem::of(item, now)),
        }
        let mut saved = Saved::new(
            &self.choices,
            self.budget.tally.clone(),
            self.lasting.clone(),
            &self.layers.pages,
            now,
        );
        saved.device = self.studio.driver.save_state();
        self.wiring.saver.send_if_modified(|old| std::mem::replace(old, saved) != *old);
    }

    /// What the device still lacks.
    fn pending(&self) -> Aspects {
        let (profile, look) = (self.studio.profile(), self.look());
        Aspects::POWER.when(profile.power && self.held.power != Some(look.lit))
            | Aspects::BRIGHTNESS
                .when(profile.brightness && look.awake && self.held.brightness != Some(look.brightness))
            | Aspects::ROTATION
                .when(look.awake && look.rotation.is_some() && self.held.rotation != look.rotation)
            | Aspects::SCREEN.when(look.awake && !self.screen_is_current(&look))
    }
}
