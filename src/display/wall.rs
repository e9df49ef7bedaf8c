//! A wall's driver and link. Its device is a set of other displays, its tiles.
//!
//! Each tile gets its part of every frame as its shown content. So a tile sends only what has
//! changed, applies its own colour correction, and catches up by itself after it has been away.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use futures_util::future::join_all;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::Display;
use super::inbox::Instruction;
use super::task::Device;
use crate::catalogue::wall::{Arrangement, Place, Tiles};
use crate::command::{
    Ack, AckContext, AckStatus, Code, Command, DeviceCommand, Light, Owner, Percent, Power, Problem, Reply,
    Showing,
};
use crate::driver::{Cost, Delivery, Driver, DriverError, Outcome, Profile, Session};
use crate::input::{InputError, quoted};
use crate::link::{Connector, Endpoint, Incoming, Link, LinkError, Peer};
use crate::render::{Frame, Painter, Panel};

/// How often the tiles are looked at while the wall waits for them.
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// How often a running wall checks that its tiles are still as they were.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);
/// For the tiles to connect before the wall reports what it lacks, and for a tile to take a frame.
const TILE_TIMEOUT: Duration = Duration::from_secs(10);
/// A panel that stores its own animations is too slow for live motion. With this gap the wall shows stills.
const SLOW_TILE_GAP: Duration = Duration::from_millis(250);

/// The bridge's displays, in which a wall finds its tiles.
#[derive(Clone, Default)]
pub struct Directory(Arc<Mutex<Vec<Display>>>);

impl Directory {
    pub fn set(&self, displays: Vec<Display>) {
        *lock(&self.0) = displays;
    }

    fn get(&self, id: &str) -> Option<Display> {
        lock(&self.0).iter().find(|display| display.id() == id).cloned()
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Clone)]
pub struct Wall {
    tiles: Tiles,
    directory: Directory,
    /// Why a tile did not take the last thing that it was given, by its id.
    failures: Arc<Mutex<BTreeMap<String, Failure>>>,
}

enum Failure {
    Away,
    Other(Problem),
}

impl Wall {
    pub fn new(tiles: Tiles, directory: Directory) -> Self {
        Self { tiles, directory, failures: Arc::default() }
    }

    pub fn device(&self) -> Device {
        let profile = Profile {
            power: true,
            brightness: true,
            frame_gap: Some(Duration::ZERO),
            ..Profile::new("Wall", None, Panel::Led)
        };
        let driver = WallDriver {
            wall: self.clone(),
            profile,
            places: Vec::new(),
            frame: None,
            check_at: Instant::now(),
        };
        Device { driver: Box::new(driver), connector: Box::new(self.clone()), route: None, simulator: None }
    }

    /// Makes an ack as weak as the weakest tile. The driver itself reports no single tile's failure,
    /// since that would stop the picture on all the others. Where nothing was sent, it is a warning.
    pub fn weaken(&self, ack: &mut Ack) {
        if !matches!(ack.status, AckStatus::Confirmed | AckStatus::Sent | AckStatus::Applied) {
            return;
        }
        let failure = |id: &str| {
            let tile = self.directory.get(id).filter(is_connected);
            let has_caught_up = tile.as_ref().is_some_and(|tile| *tile.shared.settled.borrow());
            match (tile, lock(&self.failures).get(id)) {
                (None, _) => Some((
                    Code::Disconnected,
                    format!("the tile {id} is away, and catches up when it is back"),
                )),
                (_, Some(Failure::Away)) if !has_caught_up => {
                    Some((Code::Disconnected, format!("the tile {id} was away, and is catching up")))
                }
                (_, Some(Failure::Other(problem))) if !has_caught_up || ack.status != AckStatus::Applied => {
                    Some((problem.code, format!("the tile {id} failed: {problem}")))
                }
                _ => None,
            }
        };
        let (codes, messages): (Vec<_>, Vec<_>) = self.tiles.ids().filter_map(failure).unzip();
        if ack.status == AckStatus::Applied {
            ack.warnings.extend(messages);
        } else if let Some(&code) = codes.first() {
            ack.status = AckStatus::Failed;
            ack.error = Some(Problem::new(code, messages.join("; ")));
        }
    }

    /// Where the tiles lie, or why the wall cannot work now.
    fn arrange(&self) -> Result<Arrangement, InputError> {
        let mut any_connected = false;
        for id in self.tiles.ids() {
            let wrong = |reason| InputError::new(format!("the tile {} {reason}", quoted(id)));
            let tile = self
                .directory
                .get(id)
                .ok_or_else(|| wrong("is not a display of this bridge; correct `tiles`"))?;
            if tile.config().tiles().is_some() {
                return Err(wrong("is a wall itself; list its tiles in its place"));
            } else if tile.canvas().is_none() {
                return Err(wrong("has not told its size yet; switch it on, or give it a `size`"));
            } else if is_connected(&tile) && profile(&tile).frame_gap.is_none() {
                return Err(wrong(
                    "writes its flash memory for every picture, so it cannot be part of a wall",
                ));
            }
            any_connected |= is_connected(&tile);
        }
        let arrangement = self.tiles.arrange(|id| Some(self.directory.get(id)?.canvas()?.size))?;
        arrangement.filter(|_| any_connected).ok_or_else(|| InputError::new("none of its tiles is connected"))
    }

    /// Gives each tile its command at once, and waits for those that are connected.
    async fn relay(&self, commands: Vec<(&str, Command)>, warnings: &mut Vec<String>) -> Delivery {
        let submit = |(id, command)| {
            let tile = self.directory.get(id)?;
            let (sender, acks) = mpsc::unbounded_channel();
            let context =
                AckContext { command: "wall".into(), reply: Reply::Private(sender), ..AckContext::default() };
            tile.push(context, Owner::Mqtt, Instruction::Command(command));
            Some(async move { (id, timeout(TILE_TIMEOUT, final_ack(&tile, acks)).await) })
        };
        let mut weakest = Delivery::Unneeded;
        for (id, outcome) in join_all(commands.into_iter().filter_map(submit)).await {
            let (status, failure) = match outcome {
                Ok(Some(ack)) => {
                    warnings.extend(ack.warnings.iter().map(|warning| format!("{id}: {warning}")));
                    (ack.status, ack.error.map(Failure::Other))
                }
                Ok(None) => (AckStatus::Sent, Some(Failure::Away)),
                Err(_) => (
                    AckStatus::Failed,
                    Some(Failure::Other(Problem::new(Code::Timeout, "it did not answer in time"))),
                ),
            };
            weakest = weakest.max(match status {
                AckStatus::Applied | AckStatus::Superseded => Delivery::Unneeded,
                AckStatus::Confirmed => Delivery::Confirmed,
                _ => Delivery::Sent,
            });
            let mut failures = lock(&self.failures);
            failures.remove(id);
            failures.extend(failure.map(|failure| (id.to_owned(), failure)));
        }
        weakest
    }

    async fn set_light(&self, light: Light, session: &mut Session) -> Outcome {
        let commands = self.tiles.ids().map(|id| (id, Command::Light(light.clone()))).collect();
        Ok(self.relay(commands, &mut session.warnings).await)
    }
}

fn is_connected(tile: &Display) -> bool {
    tile.status().state.connected
}

fn profile(tile: &Display) -> Profile {
    tile.shared.render_context.borrow().driver.profile().clone()
}

/// `None` as soon as the tile is away.
async fn final_ack(tile: &Display, mut acks: mpsc::UnboundedReceiver<Ack>) -> Option<Ack> {
    while is_connected(tile) {
        if let Ok(ack) = timeout(POLL_INTERVAL, acks.recv()).await
            && ack.as_ref()?.status != AckStatus::Queued
        {
            return ack;
        }
    }
    None
}

#[async_trait]
impl Connector for Wall {
    async fn connect(&mut self) -> Result<Box<dyn Link>, LinkError> {
        let deadline = Instant::now() + TILE_TIMEOUT;
        loop {
            match self.arrange() {
                Ok(arrangement) => {
                    let check_at = Instant::now() + CHECK_INTERVAL;
                    return Ok(Box::new(WallLink {
                        wall: self.clone(),
                        arrangement,
                        check_at,
                        peer: Peer::default(),
                    }));
                }
                Err(error) if Instant::now() >= deadline => return Err(LinkError::Down(error.message)),
                Err(_) => sleep(POLL_INTERVAL).await,
            }
        }
    }
}

/// It carries no bytes, and stands for as long as the tiles are arranged as they were.
struct WallLink {
    wall: Wall,
    arrangement: Arrangement,
    check_at: Instant,
    peer: Peer,
}

#[async_trait]
impl Link for WallLink {
    fn peer(&self) -> &Peer {
        &self.peer
    }

    async fn write(&mut self, _: Endpoint, _: &[u8], _: bool) -> Result<(), LinkError> {
        Err(LinkError::down("a wall has no wire of its own"))
    }

    async fn receive(&mut self) -> Result<Incoming, LinkError> {
        loop {
            sleep_until(self.check_at).await;
            self.check_at = Instant::now() + CHECK_INTERVAL;
            if self.wall.arrange().map_err(|error| LinkError::Down(error.message))? != self.arrangement {
                return Err(LinkError::down("the size of a tile has changed"));
            }
        }
    }
}

#[derive(Clone)]
struct WallDriver {
    wall: Wall,
    profile: Profile,
    places: Vec<Place>,
    /// What the tiles were last given.
    frame: Option<Arc<Frame>>,
    check_at: Instant,
}

fn part<'a>(frame: &Frame, place: &'a Place) -> (&'a str, Command) {
    let part = Frame::from_fn(place.size, |x, y| frame.get(x + i32::from(place.x), y + i32::from(place.y)));
    (&place.id, Command::Frame(part.bytes().to_vec().into()))
}

#[async_trait]
impl Driver for WallDriver {
    fn profile(&self) -> &Profile {
        &self.profile
    }

    async fn handshake(&mut self, _: &mut Session) -> Result<(), DriverError> {
        let Arrangement { size, places } =
            self.wall.arrange().map_err(|error| LinkError::Down(error.message))?;
        let tiles: Vec<_> = self
            .wall
            .tiles
            .ids()
            .filter_map(|id| self.wall.directory.get(id))
            .map(|tile| profile(&tile))
            .collect();
        let gap = |tile: &Profile| tile.frame_gap.max(tile.features.flash.then_some(SLOW_TILE_GAP));
        let all_are = |panel: &Panel| tiles.iter().all(|tile| tile.panel == *panel);
        self.profile.size = Some(size);
        self.profile.panel = [Panel::Mono, Panel::Lcd].into_iter().find(all_are).unwrap_or(Panel::Led);
        self.profile.frame_gap = Some(tiles.iter().filter_map(gap).max().unwrap_or_default());
        self.profile.details.insert("tiles".into(), self.wall.tiles.ids().collect());
        self.places = places;
        self.frame = None;
        Ok(())
    }

    async fn show(&mut self, session: &mut Session, frame: &Frame, _exact: bool) -> Outcome {
        self.frame = Some(Arc::new(frame.clone()));
        let parts = self.places.iter().map(|place| part(frame, place)).collect();
        Ok(self.wall.relay(parts, &mut session.warnings).await)
    }

    async fn set_power(&mut self, session: &mut Session, on: bool) -> Outcome {
        self.wall
            .set_light(
                Light { state: Some(if on { Power::On } else { Power::Off }), ..Light::default() },
                session,
            )
            .await
    }

    async fn set_brightness(&mut self, session: &mut Session, percent: u8) -> Outcome {
        self.wall.set_light(Light { brightness: Some(Percent(percent)), ..Light::default() }, session).await
    }

    fn check(&self, _: &DeviceCommand, _: &Painter) -> Result<Cost, Problem> {
        Err(Problem::new(
            Code::Unsupported,
            "a wall has no features of its own; send this to one of its tiles",
        ))
    }

    async fn run(&mut self, session: &mut Session, command: &DeviceCommand) -> Outcome {
        self.check(command, &session.painter)?;
        Ok(Delivery::Unneeded)
    }

    fn upkeep_at(&self) -> Option<Instant> {
        self.frame.as_ref().map(|_| self.check_at)
    }

    /// Gives its part back to a tile that has been cleared.
    async fn upkeep(&mut self, _: &mut Session) -> Result<(), DriverError> {
        self.check_at = Instant::now() + CHECK_INTERVAL;
        let Some(frame) = &self.frame else { return Ok(()) };
        let was_cleared = |place: &&Place| {
            let tile = self.wall.directory.get(&place.id);
            tile.is_some_and(|tile| matches!(tile.status().state.showing, Showing::Nothing | Showing::Page))
        };
        let parts = self.places.iter().filter(was_cleared).map(|place| part(frame, place)).collect();
        self.wall.relay(parts, &mut Vec::new()).await;
        Ok(())
    }
}
