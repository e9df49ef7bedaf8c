//! The set of running displays, as front ends see it.

mod adoption;
mod faults;
mod groups;
mod home_assistant;
mod nearby;
mod nearby_hosts;
mod settings;
mod trial;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub use adoption::adopted_ids;
pub use faults::Fault;
use futures_util::future::join_all;
pub use home_assistant::{HomeAssistantState, HomeAssistantStatus};
pub use nearby::Nearby;
use serde_json::Value;
pub use settings::BrokerChange;
use tokio::sync::{broadcast, watch};

use crate::catalogue::NetworkSighting;
use crate::clock::Clock;
use crate::command::{Code, Command, Problem, Reply, Request};
use crate::command::{DisplayEvent, Event};
use crate::config::{Config, DisplayConfig};
use crate::display::Context;
pub use crate::display::Display;
use crate::link::{Address, Links};
use crate::render::media::Folder;
use crate::render::{Assets, Painter};
use crate::sources::{Fetcher, playable_folders};
use crate::store::{SaveError, Store};
use crate::task::blocking;
use crate::wire::Histories;

/// Enough for every command that a full inbox holds to be answered in one go.
const EVENT_BACKLOG: usize = 4096;
const FOLDER_INTERVAL: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub struct Bridge(Arc<Shared>);

struct Shared {
    config: watch::Sender<Arc<Config>>,
    folders: watch::Sender<Vec<String>>,
    broker: watch::Sender<BrokerStatus>,
    open_group_commands: Arc<tokio::sync::Semaphore>,
    restart: tokio::sync::Notify,
    state: Mutex<State>,
    /// Held while displays are added or removed.
    changing: tokio::sync::Mutex<()>,
}

struct State {
    context: Context,
    displays: Vec<Display>,
    /// Each one's settings, as an entry of `displays` would hold them.
    adopted: BTreeMap<String, Value>,
    nearby: BTreeMap<Address, Nearby>,
    nearby_hosts: Vec<NetworkSighting>,
    /// Nearby displays that the demo made up.
    pretended: BTreeMap<Address, Nearby>,
    faults: Vec<Fault>,
    home_assistant: HomeAssistantStatus,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct BrokerStatus {
    /// Without credentials.
    pub url: String,
    pub embedded: bool,
    pub connected: bool,
    /// Why it is not connected, or what is wrong although it is.
    pub error: Option<String>,
    /// The broker's limit in bytes, if it names one.
    pub max_packet_size: Option<usize>,
}

impl Bridge {
    /// Starts the configured and the adopted displays. Needs a tokio runtime.
    pub fn start(config: Config, clock: Clock) -> Self {
        let links = Links::new(&config.bluetooth.radios);
        Self::start_with(config, clock, links)
    }

    /// As `start`, on radios and servers that the caller has set up.
    pub fn start_with(config: Config, clock: Clock, links: Links) -> Self {
        let folders = watch::Sender::new(Vec::new());
        let (assets, fetcher) = media(&config);
        folders.send_replace(playable_folders(&assets.folder));
        let context = Context {
            bridge_name: config.name.clone(),
            painter: Painter::new(assets, clock),
            fetcher,
            links,
            store: Store::new(config.data_dir.clone()),
            directory: Default::default(),
            events: broadcast::Sender::new(EVENT_BACKLOG),
            folders: folders.subscribe(),
            wire: Histories::default(),
        };
        context.painter.languages.configure(config.language.clone(), config.system_language.clone());
        let (adopted, faults) = adoption::load(&context.store);
        let state = State {
            adopted,
            context,
            displays: Vec::new(),
            nearby: BTreeMap::new(),
            nearby_hosts: Vec::new(),
            pretended: BTreeMap::new(),
            faults,
            home_assistant: HomeAssistantStatus::default(),
        };
        let config = watch::Sender::new(Arc::new(config));
        let bridge = Self(Arc::new(Shared {
            config,
            folders,
            broker: Default::default(),
            open_group_commands: tokio::sync::Semaphore::new(groups::MAX_OPEN as usize).into(),
            restart: Default::default(),
            state: state.into(),
            changing: ().into(),
        }));
        bridge.start_missing(bridge.wanted(), &[]);
        bridge
    }

    pub fn config(&self) -> Arc<Config> {
        self.0.config.borrow().clone()
    }

    pub fn config_changes(&self) -> watch::Receiver<Arc<Config>> {
        self.0.config.subscribe()
    }

    pub fn painter(&self) -> Painter {
        self.lock().context.painter.clone()
    }

    pub fn store(&self) -> Store {
        self.lock().context.store.clone()
    }

    pub fn displays(&self) -> Vec<Display> {
        self.lock().displays.clone()
    }

    pub fn display(&self, id: &str) -> Option<Display> {
        self.lock().displays.iter().find(|display| display.id() == id).cloned()
    }

    /// A receiver that lags has missed events, and should read everything afresh.
    pub fn events(&self) -> broadcast::Receiver<Arc<Event>> {
        self.lock().context.events.subscribe()
    }

    /// Keeps the list of playable folders up to date until the future is dropped.
    pub async fn watch_folders(&self) {
        let mut config = self.config_changes();
        loop {
            let interval =
                self.config().media.dir.as_ref().map(|_| tokio::time::Instant::now() + FOLDER_INTERVAL);
            tokio::select! {
                () = crate::clock::sleep_until(interval) => {}
                _ = config.changed() => {}
            }
            self.refresh_folders().await;
        }
    }

    /// Looks now for the folders that can be played.
    pub async fn refresh_folders(&self) {
        let assets = self.painter().assets;
        if let Ok(folders) = blocking(move || playable_folders(&assets.folder)).await {
            self.0.folders.send_if_modified(|old| std::mem::replace(old, folders) != *old);
        }
    }

    /// Passes new settings on. No display loses its content, and only one whose device changed reconnects.
    pub async fn reload(&self, config: Config) {
        let _changing = self.0.changing.lock().await;
        self.apply(config).await;
    }

    /// The caller holds `changing`.
    async fn apply(&self, mut config: Config) {
        let old = self.config();
        let (old_radios, radios) = (&old.bluetooth.radios, &mut config.bluetooth.radios);
        if (&old.name, &old.data_dir, &old_radios.adapter, old_radios.reset_adapter)
            != (&config.name, &config.data_dir, &radios.adapter, radios.reset_adapter)
        {
            tracing::warn!(
                "a change of `name`, `data_dir` or the Bluetooth adapter's settings takes effect at the next start"
            );
            (config.name, config.data_dir) = (old.name.clone(), old.data_dir.clone());
            radios.adapter = old_radios.adapter.clone();
            radios.reset_adapter = old_radios.reset_adapter;
        }
        self.lock().context.links.bluetooth.set_remote(&radios.remote);
        let redraw_all = (&old.media, &old.time_zone) != (&config.media, &config.time_zone)
            || old.home_assistant_api.server != config.home_assistant_api.server
            || old.language != config.language;
        if redraw_all {
            let context = &mut self.lock().context;
            (context.painter.assets, context.fetcher) = media(&config);
            context.painter.clock = context.painter.clock.in_zone(config.time_zone.clone());
            context.painter.languages.configure(config.language.clone(), config.system_language.clone());
        }
        self.0.config.send_replace(Arc::new(config));
        self.reconcile(redraw_all).await;
        let groups = &self.config().groups;
        for gone in
            old.groups.iter().filter(|old| self.group(&old.id).is_none() && self.display(&old.id).is_none())
        {
            self.emit(Event::Display(gone.id.as_str().into(), DisplayEvent::Removed));
        }
        for new in groups.iter().filter(|new| !old.groups.contains(new)) {
            self.emit(Event::Display(new.id.as_str().into(), DisplayEvent::Added));
        }
    }

    /// As after a restart of the program, except that simulated devices stay as they are.
    #[cfg(test)]
    pub async fn restart_displays(&self) {
        let stopped = std::mem::take(&mut self.lock().displays);
        join_all(stopped.iter().map(Display::stop)).await;
        self.start_missing(self.wanted(), &stopped);
    }

    pub fn broker(&self) -> BrokerStatus {
        self.0.broker.borrow().clone()
    }

    pub fn broker_changes(&self) -> watch::Receiver<BrokerStatus> {
        self.0.broker.subscribe()
    }

    pub fn set_broker(&self, status: BrokerStatus) {
        if self.0.broker.send_if_modified(|old| std::mem::replace(old, status) != *old) {
            self.emit(Event::Broker);
        }
    }

    /// Returns once the displays' latest changes are on disk.
    pub async fn save_now(&self) {
        join_all(self.displays().iter().map(Display::save_now)).await;
    }

    /// Asks whoever runs the bridge to stop it and start it anew, as after a restore.
    pub fn request_restart(&self) {
        self.0.restart.notify_one();
    }

    pub async fn restart_requested(&self) {
        self.0.restart.notified().await;
    }

    /// Answers every open command, saves, and closes the links.
    pub async fn stop(&self) {
        let _changing = self.0.changing.lock().await;
        // Walls go first, so that their last frames still find their tiles.
        let (walls, others): (Vec<_>, Vec<_>) =
            self.displays().into_iter().partition(|it| it.config().tiles().is_some());
        join_all(walls.iter().map(Display::stop)).await;
        join_all(others.iter().map(Display::stop)).await;
        // Each group's ack follows at once on those of its members.
        let _ = self.0.open_group_commands.acquire_many(groups::MAX_OPEN).await;
    }

    /// Makes the running displays match the configured and adopted ones.
    async fn reconcile(&self, context_changed: bool) {
        let wanted = self.wanted();
        let old_tiles = self.tile_ids();
        let mut removed = self.displays();
        removed.retain(|display| wanted.iter().all(|config| config.id != display.id()));
        join_all(removed.iter().map(Display::stop)).await;
        self.lock().displays.retain(|display| removed.iter().all(|old| old.id() != display.id()));
        let changed = wanted.iter().filter_map(|config| {
            let display = self.display(&config.id)?;
            (context_changed || display.config() != config).then(|| self.reconfigure(display, config.clone()))
        });
        join_all(changed).await;
        self.start_missing(wanted, &[]);
        for freed in old_tiles.difference(&self.tile_ids()).filter_map(|id| self.display(id)) {
            // Its part of the wall's last frame would cover its own pages for ever.
            freed.submit(Request::new("clear", Ok(Command::Clear), Reply::Silent));
        }
        for old in removed {
            self.wire().remove(old.id());
            self.emit(Event::Display(old.id().into(), DisplayEvent::Removed));
        }
        self.emit(Event::Nearby);
    }

    async fn reconfigure(&self, old: Display, config: DisplayConfig) {
        let context = self.lock().context.clone();
        match old.reconfigure(config, &context).await {
            Ok(new) => {
                if let Some(display) =
                    self.lock().displays.iter_mut().find(|display| display.id() == old.id())
                {
                    *display = new;
                }
                self.emit(Event::Display(old.id().into(), DisplayEvent::Added));
            }
            Err(error) => tracing::error!("{}: it keeps its old settings: {error}", old.id()),
        }
    }

    fn start_missing(&self, wanted: Vec<DisplayConfig>, outdated: &[Display]) {
        let context = self.lock().context.clone();
        for config in wanted.into_iter().filter(|config| self.display(&config.id).is_none()) {
            let id = config.id.clone();
            let same_device = |old: &&Display| {
                old.id() == id && (old.config().family, &old.config().setup) == (config.family, &config.setup)
            };
            let simulator = outdated.iter().find(same_device).and_then(|old| old.simulator().cloned());
            match Display::start(config, &context, simulator) {
                Ok(display) => {
                    self.lock().displays.push(display);
                    self.emit(Event::Display(id.into(), DisplayEvent::Added));
                }
                Err(error) => tracing::error!("{id}: cannot start: {error}"),
            }
        }
        context.directory.set(self.displays());
    }

    fn tile_ids(&self) -> BTreeSet<String> {
        let walls: Vec<_> = self.displays().iter().filter_map(|display| display.config().tiles()).collect();
        walls.iter().flat_map(|tiles| tiles.ids()).map(str::to_owned).collect()
    }

    pub fn emit(&self, event: Event) {
        let _ = self.lock().context.events.send(Arc::new(event));
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub fn media(config: &Config) -> (Arc<Assets>, Fetcher) {
    let media = &config.media;
    let assets = Assets { folder: Folder::new(media.dir.clone(), media.max_bytes) };
    let fetcher = Fetcher::new(&media.allow_hosts, media.max_bytes);
    (Arc::new(assets), fetcher.with_home_assistant(config.home_assistant_api.server.as_ref()))
}

fn not_saved(error: SaveError) -> Problem {
    Problem::new(Code::Internal, error.to_string())
}
