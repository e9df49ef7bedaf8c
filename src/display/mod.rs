//! One running display, whatever its family.
//!
//! Commands pass through the `inbox` and the `intake`, which draws and checks them, to the
//! `reconciler`. That keeps the `desired` state and the known `device` state, and asks the
//! `planner` for the one job that brings them closer. The `worker` owns the driver and the link and
//! carries the job out. The `task` connects all these, and is the only part that reads the clock for them.

mod acks;
mod desired;
mod device;
mod downloads;
mod events;
mod flash;
mod inbox;
mod intake;
mod item;
mod output;
mod planner;
mod preview;
mod reconciler;
mod render_context;
mod saved;
mod source;
mod status;
mod target;
mod task;
mod wall;
mod weight;
mod worker;

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use serde_json::Value;
use tokio::sync::{broadcast, mpsc, oneshot, watch};
use tokio::task::JoinSet;

pub use self::desired::LivePage;
#[cfg(test)]
pub use self::downloads::simulated as simulated_web;
use self::events::EventSink;
use self::inbox::{Inbox, Instruction};
use self::render_context::RenderContext;
use self::task::{Device, DisplayTask, Reconfiguration};
pub use self::wall::Directory;
use self::wall::Wall;
pub use self::{saved::document, source::Source};
use crate::catalogue::Backend;
use crate::command::{
    AckContext, Code, Command, DeviceCommandKind, Event, Owner, Problem, Reply, Request, Status, TimedPage,
};
use crate::config::DisplayConfig;
use crate::input::InputError;
use crate::link::Links;
use crate::render::{Canvas, Frame, Painter};
use crate::sim::Simulator;
use crate::sources::Fetcher;
use crate::store::Store;
use crate::wire::Histories;

/// How long a stop may take: the upload under way, and then saving.
const STOP_TIMEOUT: Duration = task::WORKER_TIMEOUT.saturating_add(Duration::from_secs(1));

/// What all displays of a bridge share.
#[derive(Clone)]
pub struct Context {
    pub bridge_name: String,
    pub painter: Painter,
    pub fetcher: Fetcher,
    pub links: Links,
    pub store: Store,
    pub wire: Histories,
    pub directory: Directory,
    pub events: broadcast::Sender<Arc<Event>>,
    pub folders: watch::Receiver<Vec<String>>,
}

/// A handle on a running display.
///
/// It stays usable after `reconfigure`, but its `config` and `simulator` are those from before.
#[derive(Clone)]
pub struct Display {
    config: Arc<DisplayConfig>,
    simulator: Option<Simulator>,
    shared: Arc<Shared>,
}

struct Shared {
    inbox: Inbox,
    sink: EventSink,
    render_context: watch::Receiver<Arc<RenderContext>>,
    settled: watch::Receiver<bool>,
    reconfigurations: mpsc::Sender<Reconfiguration>,
    flusher: saved::Flusher,
    stop: watch::Sender<bool>,
    tasks: tokio::sync::Mutex<JoinSet<()>>,
}

/// `simulator` is used in place of a new one, if the configuration asks for a simulated device.
fn build_device(
    config: &DisplayConfig,
    context: &Context,
    simulator: Option<Simulator>,
    sink: &EventSink,
) -> Result<Device, InputError> {
    let wall = config.tiles().map(|tiles| Wall::new(tiles, context.directory.clone()));
    sink.set_wall(wall.clone());
    if let Some(wall) = wall {
        return Ok(wall.device());
    }
    let parts = (config.family.build)(&config.setup)?;
    let driver = parts.driver;
    let tap = |connector| context.wire.tap(&config.id, config.family.wire, connector);
    Ok(match parts.backend {
        Backend::Real(route) => Device {
            driver,
            connector: tap(context.links.connector(&route)),
            route: Some(route),
            simulator: None,
        },
        Backend::Simulated(device) => {
            let simulator = simulator.unwrap_or_else(|| Simulator::new(device));
            Device {
                driver,
                connector: tap(Box::new(simulator.clone())),
                route: None,
                simulator: Some(simulator),
            }
        }
    })
}

impl Display {
    /// `simulator` is a simulated device that outlives a restart; otherwise one is made if needed.
    pub fn start(
        config: DisplayConfig,
        context: &Context,
        simulator: Option<Simulator>,
    ) -> Result<Self, InputError> {
        let sink = EventSink::new(&config.id, context.events.clone());
        let device = build_device(&config, context, simulator, &sink)?;
        let (config, simulator) = (Arc::new(config), device.simulator.clone());
        let mut tasks = JoinSet::new();
        let task = DisplayTask::new(config.clone(), context, device, sink.clone(), &mut tasks);
        let (render_context, settled) = (task.render_context.subscribe(), task.settled.subscribe());

        let flusher = task.saver.flusher.clone();
        let (inbox, stop) = (Inbox::default(), watch::Sender::new(false));
        let (prepared, prepared_queue) = mpsc::channel(1);
        let (reconfigurations, reconfiguration_queue) = mpsc::channel(1);
        tasks.spawn(task.run(prepared_queue, reconfiguration_queue));
        tasks.spawn(intake::run(inbox.clone(), render_context.clone(), prepared, stop.subscribe()));
        let shared = Shared {
            inbox,
            sink,
            render_context,
            settled,
            reconfigurations,
            flusher,
            stop,
            tasks: tasks.into(),
        };
        Ok(Self { config, simulator, shared: Arc::new(shared) })
    }

    /// Takes new settings for the same id, and returns a handle that has them. Content, waiting
    /// commands and open acks stay, and so does the connection unless the device's own settings changed.
    pub async fn reconfigure(&self, config: DisplayConfig, context: &Context) -> Result<Self, InputError> {
        self.reconfigure_with(config, context, None).await
    }

    /// As `reconfigure`, but a simulated device stays the same one, as a real device would.
    pub async fn reconfigure_for_trial(
        &self,
        config: DisplayConfig,
        context: &Context,
    ) -> Result<Self, InputError> {
        self.reconfigure_with(config, context, self.simulator.clone()).await
    }

    async fn reconfigure_with(
        &self,
        config: DisplayConfig,
        context: &Context,
        simulator: Option<Simulator>,
    ) -> Result<Self, InputError> {
        let is_same_device = (config.family, &config.setup) == (self.config.family, &self.config.setup);
        let device = if is_same_device {
            None
        } else {
            Some(build_device(&config, context, simulator, &self.shared.sink)?)
        };
        let simulator = device.as_ref().map_or(&self.simulator, |device| &device.simulator).clone();
        let (config, (done, finished)) = (Arc::new(config), oneshot::channel());
        let change = Reconfiguration { config: config.clone(), context: context.clone(), device, done };
        // Both fail only if the display has been stopped, and then it stays so.
        let _ = self.shared.reconfigurations.send(change).await;
        let _ = finished.await;
        Ok(Self { config, simulator, shared: self.shared.clone() })
    }

    pub fn id(&self) -> &str {
        &self.config.id
    }

    pub fn config(&self) -> &DisplayConfig {
        &self.config
    }

    /// Never blocks. The request gets exactly one final ack, unless it is an accepted frame.
    pub fn submit(&self, request: Request) {
        self.submit_as(request, Owner::Mqtt);
    }

    /// As `submit`; a page that the request sets belongs to `owner`.
    pub fn submit_as(&self, mut request: Request, owner: Owner) {
        request.resolve_clock_style(&self.status().info.features);
        if let Ok(Command::SourcedPage(name, page)) = request.command {
            return self.define_page(request.ticket, &name, page.written, owner);
        }
        let ack = self.shared.sink.begin_ack(request.ticket);
        let unsupported = |what: String| {
            let commands = self.status().info.commands.join(", ");
            Problem::new(Code::Unsupported, format!("{what}; this display takes {commands}"))
        };
        let name = ack.context.command.as_str();
        let optional = DeviceCommandKind::named(name).is_some() || name == "release";
        let lacking = optional && self.canvas().is_some() && !self.status().info.commands.contains(&name);
        let command = match request.command {
            Err(problem) if problem.code == Code::Retained => Err(problem),
            _ if lacking => Err(unsupported(format!("{name} is not supported here"))),
            Err(problem) if problem.code == Code::Unsupported => Err(unsupported(problem.message)),
            command => command,
        };
        match command {
            Ok(command) => {
                let ack = if let Command::Frame(_) = command { ack.only_if_rejected() } else { ack };
                self.shared.inbox.push(ack, owner, Instruction::Command(command), request.payload);
            }
            Err(problem) => ack.reject(problem),
        }
    }

    /// Shows "Hello" on a new display, for ten minutes or until anything else is sent.
    pub fn greet(&self) {
        self.push(
            AckContext { command: "show".into(), ..AckContext::default() },
            Owner::Web,
            Instruction::Greet,
        );
    }

    /// Whether the display shows frames without writing flash.
    pub fn takes_live_frames(&self) -> bool {
        self.shared.render_context.borrow().format.is_some_and(|format| format.live)
    }

    /// Takes down the last frame of a stream, unless other content has taken its place.
    pub fn end_stream(&self) {
        let ack = AckContext { command: "clear".into(), reply: Reply::Silent, ..AckContext::default() };
        self.push(ack, Owner::Mqtt, Instruction::EndStream);
    }

    /// Saves a page with live values as it was written. `fill_page` gives it its content.
    pub fn define_page(&self, ack: AckContext, name: &str, definition: Value, owner: Owner) {
        self.push(ack, owner, Instruction::DefinePage(name.to_owned(), definition));
    }

    /// The pages from `define_page`. `DisplayEvent::Pages` tells when they change.
    pub fn live_pages(&self) -> Vec<LivePage> {
        self.shared.sink.live_pages()
    }

    /// The names of the configuration's live pages that no user has changed or removed.
    pub fn configured_live_pages(&self) -> Vec<String> {
        self.shared.sink.configured_live_pages()
    }

    /// Gives a live page its present content; `None` takes it out of the playlist for now. `owner`
    /// is `Owner::Config` for a page of the configuration. Nothing is acked or saved, the page is
    /// drawn only when it is on screen, and a page that a user has replaced is left alone.
    pub fn fill_page(&self, name: &str, page: Option<TimedPage>, owner: Owner) {
        let ack = AckContext { command: "page".into(), reply: Reply::Silent, ..AckContext::default() };
        self.push(ack, owner, Instruction::FillPage(name.to_owned(), page.map(Box::new)));
    }

    pub fn status(&self) -> Arc<Status> {
        self.shared.sink.status()
    }

    /// A page of the playlist, by its name in `state.pages`.
    pub fn page(&self, name: &str) -> Option<TimedPage> {
        self.shared.sink.page(name)?.into_timed_page()
    }

    /// What pages are drawn on; `None` until the size is known.
    pub fn canvas(&self) -> Option<Canvas> {
        self.shared.render_context.borrow().canvas()
    }

    /// What the latest preview shows, pixel for pixel.
    pub fn screen(&self) -> Option<Frame> {
        self.shared.sink.preview().map(|(frame, _)| frame)
    }

    /// The latest preview, as a PNG.
    pub fn preview(&self) -> Option<Bytes> {
        self.shared.sink.preview().map(|(frame, png)| png.unwrap_or_else(|| preview::enlarged_png(&frame)))
    }

    pub fn simulator(&self) -> Option<&Simulator> {
        self.simulator.as_ref()
    }

    /// Waits until the device is connected and has all that it should have.
    pub async fn settled(&self) {
        let _ = self.shared.settled.clone().wait_for(|settled| *settled).await;
    }

    /// Returns once its latest changes are on disk.
    pub async fn save_now(&self) {
        self.shared.flusher.flush().await;
    }

    /// Finishes the upload under way, answers every open command, saves, and closes the link.
    pub async fn stop(&self) {
        let waiting = self.shared.inbox.close();
        self.shared.stop.send_replace(true);
        self.shared.sink.fail_as_stopped(waiting).await;
        let mut tasks = self.shared.tasks.lock().await;
        let _ =
            tokio::time::timeout(STOP_TIMEOUT, async { while tasks.join_next().await.is_some() {} }).await;
        tasks.shutdown().await;
        // A wall and its directory refer to each other.
        self.shared.sink.set_wall(None);
    }

    fn push(&self, ack: AckContext, owner: Owner, instruction: Instruction) {
        self.shared.inbox.push(self.shared.sink.begin_ack(ack), owner, instruction, None);
    }
}
