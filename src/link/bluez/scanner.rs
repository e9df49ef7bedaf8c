//! The one scan that all listeners share, and how little of the time it runs.
//!
//! It runs only while someone listens and nobody connects. Other programs need the radio too, so
//! unless a listener is eager, it runs in short windows with long rests between them.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use tokio::sync::{Mutex, OwnedMutexGuard, watch};
use tokio::time::{Instant, timeout_at};

use super::adapters::Adapters;
use super::host::{Host, ScanError};
use super::stuck::StuckScan;
use crate::link::LinkError;

/// Long enough for a device that advertises once a second to be heard.
const WINDOW: Duration = Duration::from_secs(2);
/// A rest is this many times as long as the window before it, so a window starts every 26 s.
const REST_FACTOR: u32 = 12;
/// A scan is started afresh this often, since some controllers stop scanning without saying so.
const MAX_SCAN_TIME: Duration = Duration::from_secs(60);
/// The least time between the starts of two scans that BlueZ refuses or ends at once.
const RETRY_GAP: Duration = Duration::from_secs(1);

pub struct Scanner {
    pub host: Arc<dyn Host>,
    pub adapters: Adapters,
    demand: watch::Sender<Demand>,
    status: watch::Sender<Status>,
    /// Held for one scan, or for making one connection.
    turn: Arc<Mutex<()>>,
    /// Held by the task that scans. It outlasts that task, so that a new listener ends no rest.
    history: Mutex<History>,
}

#[derive(Default)]
struct Demand {
    /// Until when each listener wants the scan to run without rests, by the listener's number.
    listeners: BTreeMap<u64, Instant>,
    next_number: u64,
    connecting: usize,
    task_runs: bool,
}

impl Demand {
    fn wants_scan(&self) -> bool {
        !self.listeners.is_empty() && self.connecting == 0
    }

    fn eager_until(&self) -> Option<Instant> {
        self.listeners.values().max().copied()
    }
}

#[derive(Clone, Default)]
pub struct Status {
    pub scanning: bool,
    /// Another program was scanning already when the latest scan began.
    pub shared: bool,
    failures: u64,
    last_failure: Option<LinkError>,
}

struct History {
    rest_until: Instant,
    stuck: StuckScan,
}

impl Scanner {
    pub fn new(host: Arc<dyn Host>, wanted_adapter: Option<String>, reset_adapter: bool) -> Self {
        Self {
            adapters: Adapters::new(host.clone(), wanted_adapter),
            host,
            demand: watch::Sender::default(),
            status: watch::Sender::default(),
            turn: Arc::default(),
            history: History { rest_until: Instant::now(), stuck: StuckScan::new(reset_adapter) }.into(),
        }
    }

    /// Scans until no listener is left.
    async fn run(self: Arc<Self>) {
        let mut history = self.history.lock().await;
        let mut demand = self.demand.subscribe();
        loop {
            let _ = demand.wait_for(|demand| demand.connecting == 0 || demand.listeners.is_empty()).await;
            let mut eager_until = None;
            self.demand.send_if_modified(|demand| {
                eager_until = demand.eager_until();
                demand.task_runs = eager_until.is_some();
                false
            });
            let Some(eager_until) = eager_until else { return };
            let started = Instant::now();
            if eager_until <= started && started < history.rest_until {
                let _ = timeout_at(history.rest_until, demand.changed()).await;
                continue;
            }
            let turn = self.turn.lock().await;
            let result = self.scan_once(&mut history).await;
            drop(turn);
            if let Err(error) = result {
                self.status.send_modify(|status| {
                    status.failures += 1;
                    status.last_failure = Some(error);
                });
            }
            let _ = timeout_at(started + RETRY_GAP, demand.wait_for(|demand| !demand.wants_scan())).await;
            tokio::task::yield_now().await;
        }
    }

    async fn scan_once(&self, history: &mut History) -> Result<(), LinkError> {
        let adapter = self.adapters.powered().await?.name;
        let mut scan = match self.host.start_scan(&adapter).await {
            Ok(scan) => scan,
            Err(ScanError::Busy) => return history.stuck.refused(&*self.host, &adapter).await,
            Err(ScanError::Failed(error)) => return Err(error),
        };
        history.stuck.started();
        let started = Instant::now();
        self.status.send_modify(|status| {
            status.scanning = true;
            status.shared = scan.is_shared();
        });
        let result = tokio::select! {
            biased;
            result = scan.ended() => result,
            () = self.wait_until_unwanted(started) => Ok(()),
        };
        self.status.send_modify(|status| status.scanning = false);
        let rest = started.elapsed().min(WINDOW) * REST_FACTOR;
        scan.stop().await;
        history.rest_until = Instant::now() + rest;
        result
    }

    async fn wait_until_unwanted(&self, started: Instant) {
        let mut changes = self.demand.subscribe();
        loop {
            let eager_until = match &*changes.borrow_and_update() {
                demand if demand.wants_scan() => demand.eager_until().unwrap_or(started),
                _ => return,
            };
            let end = eager_until.clamp(started + WINDOW, started + MAX_SCAN_TIME);
            if timeout_at(end, changes.changed()).await.is_err() {
                return;
            }
        }
    }
}

/// Keeps the scan going until it is dropped.
pub struct Listener {
    scanner: Arc<Scanner>,
    number: u64,
    status: watch::Receiver<Status>,
    earlier_failures: u64,
}

impl Listener {
    /// The scan takes no rest before `eager_until`.
    pub fn join(scanner: &Arc<Scanner>, eager_until: Instant) -> Self {
        let mut status = scanner.status.subscribe();
        let earlier_failures = status.borrow().failures;
        status.mark_changed();
        let (mut number, mut task_ran) = (0, false);
        scanner.demand.send_modify(|demand| {
            number = demand.next_number;
            demand.next_number += 1;
            demand.listeners.insert(number, eager_until);
            task_ran = std::mem::replace(&mut demand.task_runs, true);
        });
        if !task_ran {
            tokio::spawn(scanner.clone().run());
        }
        Self { scanner: scanner.clone(), number, status, earlier_failures }
    }

    /// The status now, on the first call, and afterwards each new one. Safe to cancel.
    pub async fn next_status(&mut self) -> Result<Status, LinkError> {
        // `self.scanner` keeps the sender alive.
        let _ = self.status.changed().await;
        let status = self.status.borrow_and_update().clone();
        match status.last_failure {
            Some(error) if status.failures > self.earlier_failures => Err(error),
            _ => Ok(status),
        }
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.scanner.demand.send_modify(|demand| {
            demand.listeners.remove(&self.number);
        });
    }
}

/// The right to make a connection: no scan runs meanwhile, and nobody else connects.
pub struct Turn {
    scanner: Arc<Scanner>,
    held: Option<OwnedMutexGuard<()>>,
}

impl Turn {
    /// Turns go in the order of asking.
    pub async fn take(scanner: &Arc<Scanner>) -> Self {
        scanner.demand.send_modify(|demand| demand.connecting += 1);
        let mut turn = Self { scanner: scanner.clone(), held: None };
        turn.held = Some(scanner.turn.clone().lock_owned().await);
        turn
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.held = None;
        self.scanner.demand.send_modify(|demand| demand.connecting -= 1);
    }
}
