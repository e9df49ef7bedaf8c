//! The task that runs a display. It reads the clock, passes commands and reports to the reconciler,
//! and carries out what that asks for. It outlives connections, drivers and changes of configuration.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;
use tokio::sync::{mpsc, oneshot, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout};

use super::device::{DeviceState, Hardware};
use super::downloads::Downloads;
use super::events::EventSink;
use super::flash::Budget;
use super::inbox::Instruction;
use super::intake::PreparedCommand;
use super::item::Drawing;
use super::preview::{self, PreviewSource, Previews};
use super::reconciler::Reconciler;
use super::render_context::RenderContext;
use super::saved::{self, Saver};
use super::source::Source;
use super::target::Target;
use super::worker::{Job, Report, Worker};
use super::{Context, status};
use crate::clock::{Now, sleep_until};
use crate::command::{Command, DisplayEvent, Problem, Showing, State};
use crate::config::DisplayConfig;
use crate::driver::Driver;
use crate::link::{Connector, LinkError, Route};
use crate::sim::Simulator;

/// How long a worker that is told to end may take for the upload under way.
pub const WORKER_TIMEOUT: Duration = Duration::from_secs(7);

/// A device, and the way to it.
pub struct Device {
    pub driver: Box<dyn Driver>,
    pub connector: Box<dyn Connector>,
    /// `None` for a simulated device.
    pub route: Option<Route>,
    pub simulator: Option<Simulator>,
}

pub struct Reconfiguration {
    pub config: Arc<DisplayConfig>,
    pub context: Context,
    /// `None` keeps the connection.
    pub device: Option<Device>,
    pub done: oneshot::Sender<()>,
}

/// The task's ends of the channels to its worker.
struct WorkerHandle {
    jobs: Option<mpsc::Sender<Job>>,
    reports: mpsc::Receiver<Report>,
    /// Dropping this ends the worker at once.
    task: JoinSet<()>,
}

/// Content that is being drawn on another thread.
struct Redraw {
    serial: u64,
    /// It is a live page on screen. Commands wait for it, or fast updates could keep it from ever showing.
    holds_commands: bool,
    result: BoxFuture<'static, Result<(Source, Drawing), Problem>>,
}

pub struct DisplayTask {
    reconciler: Reconciler,
    context: Context,
    sink: EventSink,
    worker: WorkerHandle,
    simulator: Option<Simulator>,
    redraw: Option<Redraw>,
    pub saver: Saver,
    deadline: Option<Instant>,
    /// Why the panel has to keep older content for now.
    screen_delay: Option<String>,
    previews: Previews,
    pub render_context: watch::Sender<Arc<RenderContext>>,
    /// Whether the device is connected and lacks nothing.
    pub settled: watch::Sender<bool>,
}

impl Device {
    fn hardware(&self) -> Hardware {
        let bluetooth = matches!(self.route, Some(Route::Bluetooth(_)))
            || self.simulator.as_ref().is_some_and(|simulator| simulator.advertisement().is_some());
        Hardware { driver: self.driver.clone_driver().into(), route: self.route.clone(), bluetooth }
    }
}

impl WorkerHandle {
    fn start(
        device: Device,
        context: watch::Receiver<Arc<RenderContext>>,
        sink: &EventSink,
        connect_at: Instant,
    ) -> Self {
        let (jobs, job_queue) = mpsc::channel(1);
        let (report_sender, reports) = mpsc::channel(16);
        let worker = Worker::new(device.driver, device.connector, context, sink.clone(), report_sender);
        let mut task = JoinSet::new();
        task.spawn(worker.run(job_queue, connect_at));
        Self { jobs: Some(jobs), reports, task }
    }
}

impl DisplayTask {
    /// Loads the saved state, and publishes the first status. The helpers that it starts go into `tasks`.
    pub fn new(
        config: Arc<DisplayConfig>,
        context: &Context,
        mut device: Device,
        sink: EventSink,
        tasks: &mut JoinSet<()>,
    ) -> Self {
        let context = &Context {
            painter: context.painter.for_display().with_quality(config.options.quality),
            ..context.clone()
        };
        let now = context.painter.clock.read();
        let (saver, saved) = saved::start(&context.store, &sink, tasks);
        if let Some(state) = &saved.device {
            device.driver.restore_state(state);
        }
        let known = DeviceState::new(device.hardware(), Budget::new(&saved.flash, &now), saved.screen_in_use);
        let desired = saved.into_desired(config, &now);
        sink.set_live_pages(desired.live_pages.clone());
        let reconciler = Reconciler::new(desired, known, now.clone());
        let render_context = watch::Sender::new(render_context(&reconciler, context, Downloads::new(), &now));
        let mut task = Self {
            reconciler,
            context: context.clone(),
            simulator: device.simulator.clone(),
            worker: WorkerHandle::start(device, render_context.subscribe(), &sink, now.instant),
            previews: preview::start(&sink, tasks),
            sink,
            redraw: None,
            saver,
            deadline: None,
            screen_delay: None,
            render_context,
            settled: watch::Sender::new(false),
        };
        task.step(&now);
        task.publish(&now);
        task
    }

    /// Ends once the intake has, and the job under way is done.
    pub async fn run(
        mut self,
        mut commands: mpsc::Receiver<Box<PreparedCommand>>,
        mut changes: mpsc::Receiver<Reconfiguration>,
    ) {
        let downloads = self.render_context.borrow().downloads.clone();
        loop {
            let takes_commands = !self.redraw.as_ref().is_some_and(|redraw| redraw.holds_commands);
            let redrawn = async {
                match &mut self.redraw {
                    Some(redraw) => (redraw.serial, redraw.result.as_mut().await),
                    None => std::future::pending().await,
                }
            };
            tokio::select! {
                biased;
                Some(report) = self.worker.reports.recv() => self.handle_report(report),
                (serial, result) = redrawn => self.handle_drawing(serial, result),
                Some(change) = changes.recv() => self.reconfigure(change).await,
                () = downloads.finished() => self.reconciler.changes.status = true,
                command = commands.recv(), if takes_commands => match command {
                    Some(command) => self.handle_command(*command),
                    None => break,
                },
                Ok(()) = self.context.folders.changed() => self.reconciler.changes.status = true,
                () = sleep_until(self.deadline) => self.reconciler.changes.status = true,
            }
            let now = self.now();
            if self.step(&now) && self.reconciler.changes.status {
                // The device gets its bytes before anyone is told about them.
                tokio::task::yield_now().await;
            }
            self.publish(&now);
        }
        self.stop().await;
    }

    fn now(&self) -> Now {
        self.context.painter.clock.read()
    }

    fn handle_command(&mut self, command: PreparedCommand) {
        let now = self.now();
        if let Instruction::Command(Command::Frame(_)) = command.instruction {
            // Frames are not saved, so a restart brings back what they replaced.
            self.saver.remember_shown(&self.reconciler.desired, &now);
        }
        self.reconciler.handle_command(command, &now);
    }

    fn handle_report(&mut self, report: Report) {
        if let Report::Device(event) = &report {
            self.sink.emit(DisplayEvent::Device(event.clone()));
        }
        let now = self.now();
        self.reconciler.handle_report(report, &now);
    }

    fn handle_drawing(&mut self, serial: u64, result: Result<(Source, Drawing), Problem>) {
        self.redraw = None;
        match result {
            Ok((source, drawing)) => self.reconciler.handle_drawing(serial, Some(source), drawing),
            Err(problem) => {
                let Some(item) = self.reconciler.desired.items_mut().find(|item| item.serial == serial)
                else {
                    return;
                };
                if item.problem() != Some(&problem) {
                    tracing::warn!("{}: cannot draw what should be on screen: {problem}", self.sink.id);
                }
                let drawing = self.render_context.borrow().failed_drawing(item, problem, Instant::now());
                self.reconciler.handle_drawing(serial, None, drawing);
            }
        }
    }

    /// Starts what the reconciler asks for. Returns whether that includes a job.
    fn step(&mut self, now: &Now) -> bool {
        let next = self.reconciler.poll(now);
        let started = next.job.is_some();
        if let Some((job, jobs)) = next.job.zip(self.worker.jobs.as_ref()) {
            // There is always room, since only one job is under way at a time.
            let _ = jobs.try_send(job);
        }
        self.update_render_context(now);
        if let Some(serial) = next.draw.filter(|_| self.redraw.is_none()) {
            self.start_drawing(serial);
        }
        self.reconciler.changes.status |= self.screen_delay != next.screen_delay;
        self.screen_delay = next.screen_delay;
        if let Some(urgency) = self.reconciler.changes.unsaved.take() {
            self.saver.schedule(urgency, now.instant);
        }
        let save_at = self.saver.poll(&self.reconciler.desired, &self.reconciler.device, now);
        self.deadline = [next.deadline, save_at, self.renew_downloads(now)].into_iter().flatten().min();
        started
    }

    fn update_render_context(&mut self, now: &Now) {
        let Target { format, output, .. } = self.reconciler.target(now);
        let driver = &self.reconciler.device.hardware.driver;
        self.render_context.send_if_modified(|context| {
            let is_current = (context.format, context.host_rotation) == (format, output.rotation)
                && Arc::ptr_eq(&context.driver, driver);
            if !is_current {
                *context = render_context(&self.reconciler, &self.context, context.downloads.clone(), now);
            }
            !is_current
        });
    }

    fn start_drawing(&mut self, serial: u64) {
        let desired = &mut self.reconciler.desired;
        let is_live_update = desired.layers.showing() == Showing::Page
            && desired.layers.playlist.current().is_some_and(|page| {
                !page.is_saved && page.item.serial == serial && page.item.lineage != serial
            });
        let Some(item) = desired.items_mut().find(|item| item.serial == serial) else { return };
        let context = self.render_context.borrow();
        if item.drawing.is_none() {
            context.start_downloads(item, false);
        }
        self.redraw =
            Some(Redraw { serial, holds_commands: is_live_update, result: Box::pin(context.draw(item)) });
    }

    /// Fetches again what has failed, and what is on screen and due. Returns when that is next needed.
    fn renew_downloads(&mut self, now: &Now) -> Option<Instant> {
        let (context, target) = (self.render_context.borrow(), self.reconciler.target(now));
        let is_watched = target.lit
            && self.reconciler.device.link.connected
            && target.format.is_some_and(|format| format.live);
        let layers = &mut self.reconciler.desired.layers;
        let (top, mut next) = (layers.top_serial(), None);
        for item in layers.items_mut() {
            let refresh = item.refresh_interval().filter(|_| is_watched && Some(item.serial) == top);
            for download in &mut item.downloads {
                if download.renew_at(refresh).is_some_and(|at| at <= now.instant) {
                    *download = context.downloads.renew(download, &context.fetcher);
                    self.reconciler.changes.pages = true;
                }
                next = next.into_iter().chain(download.renew_at(refresh)).min();
            }
        }
        next
    }

    /// Publishes what has changed, and then the acks that speak of it.
    fn publish(&mut self, now: &Now) {
        let Reconciler { desired, device, changes, .. } = &mut self.reconciler;
        let target = Target::new(desired, device.profile(), now.instant);
        if std::mem::take(&mut changes.pages) {
            self.sink.set_pages(desired.listed_pages(), desired.configured_live_pages());
        }
        if std::mem::take(&mut changes.status) {
            let info = status::info(
                desired,
                device,
                &target,
                &self.context.bridge_name,
                &self.context.folders.borrow(),
            );
            let mut state = status::state(desired, device, &target, now);
            state.warnings.extend(
                self.screen_delay
                    .iter()
                    .map(|reason| format!("the panel still shows older content: {reason}")),
            );
            self.sink.update_status(|status| {
                let State { last_result, save_error, load_error, .. } = std::mem::take(&mut status.state);
                status.available = status::is_available(device);
                status.info = info;
                status.state = State { last_result, save_error, load_error, ..state };
            });
        }
        if std::mem::take(&mut changes.live_pages) {
            self.sink.set_live_pages(desired.live_pages.clone());
            self.sink.emit(DisplayEvent::Pages);
        }
        if std::mem::take(&mut changes.preview) {
            let (painter, simulator) = (self.context.painter.clone(), self.simulator.clone());
            self.previews.set(device.subject(target.canvas()).map(|subject| PreviewSource {
                subject,
                painter,
                simulator,
                has_own_content: device.profile().has_own_content,
            }));
        }
        let settled = self.reconciler.is_settled(now);
        self.settled.send_if_modified(|old| std::mem::replace(old, settled) != settled);
        self.reconciler.acks.flush();
    }

    async fn reconfigure(&mut self, change: Reconfiguration) {
        let Reconfiguration { config, context, mut device, done } = change;
        let old = self.reconciler.desired.config.clone();
        if let Some(device) = &mut device {
            self.end_worker().await;
            let cut_off = LinkError::Down("the display's settings changed".into());
            self.handle_report(Report::Done(Err(cut_off.into()), Vec::new()));
            let state = self.reconciler.device.hardware.driver.save_state();
            if let Some(state) = state.filter(|_| old.family == config.family) {
                device.driver.restore_state(&state);
            }
        }
        let redraw = !Arc::ptr_eq(&context.painter.assets, &self.context.painter.assets)
            || draws_differently(&old, &config);
        if redraw {
            self.context = Context {
                painter: context.painter.for_display().with_quality(config.options.quality),
                ..context
            };
        }
        let now = self.now();
        self.reconciler.reconfigure(config, device.as_ref().map(Device::hardware), redraw, &now);
        let downloads = self.render_context.borrow().downloads.clone();
        self.render_context.send_replace(render_context(&self.reconciler, &self.context, downloads, &now));
        if let Some(device) = device {
            let connect_at = self.reconciler.device.link.released_until.unwrap_or(now.instant);
            self.simulator = device.simulator.clone();
            self.worker =
                WorkerHandle::start(device, self.render_context.subscribe(), &self.sink, connect_at);
        }
        self.step(&now);
        self.publish(&now);
        let _ = done.send(());
    }

    /// Lets the worker finish its job and close the link.
    async fn end_worker(&mut self) {
        self.worker.jobs = None;
        let reports = async {
            while let Some(report) = self.worker.reports.recv().await {
                self.handle_report(report);
            }
        };
        let _ = timeout(WORKER_TIMEOUT, reports).await;
        self.worker.task.shutdown().await;
    }

    async fn stop(mut self) {
        // Saved now too, in case the program is killed while the last upload finishes.
        self.saver.save_now(&self.reconciler.desired, &self.reconciler.device, &self.now());
        self.end_worker().await;
        let now = self.now();
        self.saver.save_now(&self.reconciler.desired, &self.reconciler.device, &now);
        self.sink.fail_as_stopped(self.reconciler.stop(&now)).await;
    }
}

fn render_context(
    reconciler: &Reconciler,
    context: &Context,
    downloads: Downloads,
    now: &Now,
) -> Arc<RenderContext> {
    let Target { format, output, .. } = reconciler.target(now);
    Arc::new(RenderContext {
        painter: context.painter.clone(),
        fetcher: context.fetcher.clone(),
        downloads,
        driver: reconciler.device.hardware.driver.clone(),
        format,
        host_rotation: output.rotation,
    })
}

/// Whether the settings differ in more than the name and the pages.
fn draws_differently(old: &DisplayConfig, new: &DisplayConfig) -> bool {
    let [old, new] = [old, new].map(|config| {
        let mut options = config.options.clone();
        options.name = None;
        options.pages.clear();
        options.page_checksums.clear();
        options
    });
    old != new
}
