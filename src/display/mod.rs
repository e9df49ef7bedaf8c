//! One running display, whatever its family.
//!
//! Commands pass through the `inbox` and the `intake`, which draws and checks them, to the
//! `director`. It holds what should be on screen, and hands one job at a time to the `worker`,
//! which owns the driver and the link.

mod content;
mod director;
mod flash;
mod inbox;
mod intake;
mod layers;
mod outlet;
mod output;
mod preview;
mod quiet;
mod rotation;
mod saved;
mod source;
mod waiters;
mod worker;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use tokio::sync::{broadcast, mpsc, watch};
use tokio::task::JoinSet;

use self::{content::Studio, director::Director, inbox::Inbox, outlet::Outlet, worker::Worker};
pub use self::{saved::document, source::Source};
use crate::catalogue::Backend;
use crate::command::{Code, Command, DeviceCommandKind, Event, Problem, Request, Status, TimedPage};
use crate::config::DisplayConfig;
use crate::input::InputError;
use crate::link::{Connector, Links, Route};
use crate::render::{Canvas, Frame, Painter};
use crate::sim::Simulator;
use crate::sources::Fetcher;
use crate::store::Store;

/// How long a stop waits for an upload that is under way.
const STOP_TIMEOUT: Duration = Duration::from_secs(8);

/// What all displays of a bridge share.
#[derive(Clone)]
pub struct Context {
    pub bridge_name: String,
    pub painter: Painter,
    pub fetcher: Fetcher,
    pub links: Links,
    pub store: Store,
    pub events: broadcast::Sender<Arc<Event>>,
    pub folders: watch::Receiver<Vec<String>>,
}

/// A handle on a running display.
#[derive(Clone)]
pub struct Display(Arc<Shared>);

struct Shared {
    config: DisplayConfig,
    inbox: Inbox,
    outlet: Outlet,
    studio: watch::Receiver<Studio>,
    simulator: Option<Simulator>,
    settled: watch::Receiver<bool>,
    stop: watch::Sender<bool>,
    tasks: OnceLock<tokio::sync::Mutex<JoinSet<()>>>,
}

impl Display {
    /// `simulator` is a simulated device that outlives a restart; otherwise one is made if needed.
    pub fn start(
        config: DisplayConfig,
        context: &Context,
        simulator: Option<Simulator>,
    ) -> Result<Self, InputError> {
        let mut parts = (config.family.build)(&config.setup)?;
        let (connector, route, simulator): (Box<dyn Connector>, _, _) = match parts.backend {
            Backend::Real(route) => (context.links.connector(&route), Some(route), None),
            Backend::Simulated(device) => {
                let simulator = simulator.unwrap_or_else(|| Simulator::new(device));
                (Box::new(simulator.clone()), None, Some(simulator))
            }
        };
        let outlet = Outlet::new(&config.id, context.events.clone());
        let mut tasks = JoinSet::new();
        let (saver, saved) = saved::start(&context.store, &outlet, &mut tasks);
        if let Some(memory) = &saved.device {
            parts.driver.restore_state(memory);
        }
        let bluetooth = matches!(route, Some(Route::Bluetooth(_)))
            || simulator.as_ref().is_some_and(|simulator| simulator.advertisement().is_some());
        let studio = watch::Sender::new(Studio::new(context, parts.driver.clone_driver(), route, bluetooth));
        let settled = watch::Sender::new(false);
        let display = Self(Arc::new(Shared {
            settled: settled.subscribe(),
            config,
            inbox: Inbox::default(),
            outlet: outlet.clone(),
            studio: studio.subscribe(),
            simulator,
            stop: watch::Sender::new(false),
            tasks: OnceLock::new(),
        }));
        let shared = &display.0;

        let (orders, prepared) = mpsc::channel(1);
        let (jobs, job_queue) = mpsc::channel(1);
        let (reports, report_queue) = mpsc::channel(16);

        let subjects = preview::start(&outlet, shared.simulator.clone(), &context.painter, &mut tasks);
        let wiring = director::Wiring { outlet: outlet.clone(), studio, settled, jobs, saver, subjects };
        let director = Director::new(shared.config.clone(), context, wiring, saved);
        let worker = Worker::new(parts.driver, connector, context.painter.clone(), outlet, reports);
        tasks.spawn(worker.run(job_queue));
        tasks.spawn(director.run(prepared, report_queue));
        tasks.spawn(intake::run(
            shared.inbox.clone(),
            shared.studio.clone(),
            orders,
            shared.stop.subscribe(),
        ));
        let _ = shared.tasks.set(tasks.into());
        Ok(display)
    }

    pub fn id(&self) -> &str {
        &self.0.config.id
    }

    pub fn config(&self) -> &DisplayConfig {
        &self.0.config
    }

    /// Never blocks. The request gets exactly one final ack, unless it is an accepted frame.
    pub fn submit(&self, request: Request) {
        let debt = self.0.outlet.owe(request.ticket);
        let unsupported = |what: String| {
            let commands = self.status().info.commands.join(", ");
            Problem::new(Code::Unsupported, format!("{what}; this display takes {commands}"))
        };
        let name = debt.ticket.command.as_str();
        let optional = DeviceCommandKind::named(name).is_some() || name == "release";
        let lacking = optional && self.canvas().is_some() && !self.status().info.commands.contains(&name);
        let command = match request.command {
            Err(problem) if problem.code == Code::Retained => Err(problem),
            _ if lacking => Err(unsupported(format!("{name} is not supported here"))),
            Err(problem) if problem.code == Code::Unsupported => Err(unsupported(problem.message)),
            command => command,
        };
        match command {
            Ok(command @ Command::Frame(_)) => self.0.inbox.push(debt.unless_accepted(), command, None),
            Ok(command) => self.0.inbox.push(debt, command, request.payload),
            Err(problem) => debt.reject(problem),
        }
    }

    pub fn status(&self) -> Arc<Status> {
        self.0.outlet.status()
    }

    /// A page of the rotation, by its name in `state.pages`.
    pub fn page(&self, name: &str) -> Option<TimedPage> {
        self.0.outlet.page(name)
    }

    /// What pages are drawn on; `None` until the size is known.
    pub fn canvas(&self) -> Option<Canvas> {
        self.0.studio.borrow().canvas()
    }

    /// What the latest preview shows, pixel for pixel.
    pub fn screen(&self) -> Option<Frame> {
        self.0.outlet.preview().map(|(frame, _)| frame)
    }

    /// The latest preview, as a PNG.
    pub fn preview(&self) -> Option<Bytes> {
        self.0.outlet.preview().map(|(frame, png)| png.unwrap_or_else(|| preview::enlarged_png(&frame)))
    }

    pub fn simulator(&self) -> Option<&Simulator> {
        self.0.simulator.as_ref()
    }

    /// Waits until the device is connected and has all that it should have.
    pub async fn settled(&self) {
        let _ = self.0.settled.clone().wait_for(|settled| *settled).await;
    }

    /// Finishes the upload under way, answers every open command, saves, and closes the link.
    pub async fn stop(&self) {
        self.0.inbox.close();
        self.0.stop.send_replace(true);
        let Some(tasks) = self.0.tasks.get() else { return };
        let mut tasks = tasks.lock().await;
        let _ =
            tokio::time::timeout(STOP_TIMEOUT, async { while tasks.join_next().await.is_some() {} }).await;
        tasks.shutdown().await;
    }
}
