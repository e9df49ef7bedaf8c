//! Answers commands that were sent to a slightly wrong topic, which would otherwise vanish.
//!
//! This listens on a connection of its own. On the bridge's own, a filter for every display would
//! overlap those of our displays, and would queue other bridges' commands while we are away.

use std::collections::HashMap;
use std::time::Duration;

use tokio::time::{Instant, sleep, timeout};

use super::publish_ack;
use crate::bridge::Bridge;
use crate::command::{AckStatus, BRIDGE_COMMANDS, Code, DeviceCommandKind, Problem, Request};
use crate::input::{self, keys, quoted};
use crate::mqtt::{Layout, Message, Outbox, Owner, Version, Visitor};

/// Every command that fits arrives twice, so pictures are left out.
const MAX_PACKET_SIZE: u32 = 16 << 10;
/// In this time each topic gets one hint, and all topics together `MAX_HINTS`.
const PERIOD: Duration = Duration::from_secs(60);
const MAX_HINTS: usize = 10;
const MAX_CLAIMS: usize = 4096;
const RETRY_PAUSE: Duration = Duration::from_secs(5);
/// If the bridge loses its connection this soon after ours is made, ours may be the cause.
const TAKEOVER_WINDOW: Duration = Duration::from_secs(2);
/// For our connection to end too, if the broker or the network was the cause.
const SHARED_LOSS_TIMEOUT: Duration = Duration::from_millis(100);

/// Listens whenever the bridge is connected, until the future is dropped.
pub async fn run(bridge: &Bridge) {
    let mut broker = bridge.broker_changes();
    let mut hints = Hints { bridge, claims: HashMap::new(), has_neighbours: false, given: HashMap::new() };
    let mut suspected = false;
    while broker.wait_for(|broker| broker.connected).await.is_ok() {
        let Ok(mut visitor) = Visitor::beside(bridge, MAX_PACKET_SIZE).await else {
            sleep(PERIOD).await;
            continue;
        };
        let opened_at = Instant::now();
        let bridge_lost = tokio::select! {
            () = hints.listen(&mut visitor) => false,
            _ = broker.wait_for(|broker| !broker.connected) => true,
        };
        if !bridge_lost {
            let _ = timeout(RETRY_PAUSE, broker.wait_for(|broker| !broker.connected)).await;
        } else if opened_at.elapsed() < TAKEOVER_WINDOW && bridge.broker().error.is_some() {
            let ended = async { while visitor.receive().await.is_ok() {} };
            if timeout(SHARED_LOSS_TIMEOUT, ended).await.is_err() {
                // Mosquitto does this with `use_username_as_clientid`. Once may be a coincidence.
                tracing::info!("the broker seems to allow one connection only, so wrong topics get no hint");
                if std::mem::replace(&mut suspected, true) {
                    return;
                }
                drop(visitor);
                sleep(PERIOD).await;
            }
        }
    }
}

struct Hints<'a> {
    bridge: &'a Bridge,
    /// The bridge that drives each display, by the display's id, from the retained `info`.
    claims: HashMap<String, String>,
    /// Whether another bridge uses this broker.
    has_neighbours: bool,
    /// When each topic last got a hint.
    given: HashMap<String, Instant>,
}

impl Hints<'_> {
    /// Returns when the connection ends.
    async fn listen(&mut self, visitor: &mut Visitor) {
        let layout = Layout::of(&self.bridge.config());
        self.claims.clear();
        self.has_neighbours = false;
        visitor.subscribe(filters(&layout, visitor.version()));
        while let Ok(message) = visitor.receive().await {
            let mut out = Outbox::default();
            self.handle(&layout, &message, &mut out);
            out.0.into_iter().for_each(|message| visitor.publish(message));
        }
    }

    fn handle(&mut self, layout: &Layout, message: &Message, out: &mut Outbox) {
        let (id, leaf) = match layout.read(&message.topic) {
            Some((Owner::Display(id), leaf)) => (id, leaf),
            Some((Owner::Bridge(name), "availability")) => {
                return self.has_neighbours |= name != layout.name();
            }
            _ => return,
        };
        if leaf == "info" {
            self.claims.remove(id);
            if let Some(bridge) =
                Layout::claimant(&message.payload).filter(|_| self.claims.len() < MAX_CLAIMS)
            {
                self.claims.insert(id.to_owned(), bridge);
            }
            return;
        }
        let command = leaf.strip_prefix("set/").unwrap_or(leaf);
        let has_set = leaf == "set" || command != leaf;
        if message.retain
            || (has_set && (self.bridge.display(id).is_some() || self.bridge.group(id).is_some()))
        {
            return;
        }
        self.given.retain(|_, at| at.elapsed() < PERIOD);
        if self.given.len() >= MAX_HINTS || self.given.contains_key(&message.topic) {
            return;
        }
        let Some(hint) = self.hint(layout, id, command) else { return };
        self.given.insert(message.topic.clone(), Instant::now());
        tracing::warn!("nothing was done with the message on {}: {hint}", quoted(&message.topic));
        // The response topic is not used, since only the router knows which ones are safe.
        let context = Request::parse(command, message.payload.clone(), Default::default()).ticket;
        let ack = context.ack(AckStatus::Rejected, Some(Problem::new(Code::NotFound, hint)));
        publish_ack(layout.display(id, "ack"), &ack, &context.reply, out);
    }

    /// `None` if the message may be meant for another bridge.
    fn hint(&self, layout: &Layout, id: &str, command: &str) -> Option<String> {
        let displays = self.bridge.displays();
        let groups = &self.bridge.config().groups;
        let ids: Vec<_> = displays
            .iter()
            .map(|display| display.id())
            .chain(groups.iter().map(|group| group.id.as_str()))
            .collect();
        if ids.contains(&id) {
            return Some(format!("commands go under set; publish to {}", layout.command(id, command)));
        }
        if self.claims.get(id).is_some_and(|bridge| bridge != layout.name()) {
            return None;
        }
        if let Some(fault) =
            self.bridge.faults().into_iter().find(|fault| fault.display.as_deref() == Some(id))
        {
            return Some(fault.message);
        }
        let named =
            displays.iter().find(|display| display.status().info.name.to_lowercase() == id.to_lowercase());
        let meant = named
            .map(|display| display.id())
            .or_else(|| input::nearest(&keys::id_for(id).ok()?, ids.iter().copied()));
        let missing = format!("there is no display {}", quoted(id));
        match meant {
            Some(meant) => Some(format!("{missing}; did you mean {}?", layout.command(meant, command))),
            None if self.has_neighbours || self.claims.values().any(|bridge| bridge != layout.name()) => None,
            None if ids.is_empty() => Some(format!("{missing}; add one on the web page")),
            None => Some(format!("{missing}; this bridge has {}", ids.join(", "))),
        }
    }
}

/// `info` comes first, so that other bridges' displays are known before any command arrives.
fn filters(layout: &Layout, version: Version) -> Vec<String> {
    // Under 3.1.1 the broker cannot be told to leave out large messages.
    let is_wanted =
        |name: &&str| !matches!(*name, "set" | "frame") && (*name != "image" || version == Version::V5);
    let names = BRIDGE_COMMANDS.iter().copied().chain(DeviceCommandKind::ALL.iter().map(|kind| kind.name()));
    let mut filters =
        vec![layout.display("+", "info"), layout.any_bridge("+", "availability"), layout.display("+", "set")];
    for name in names.filter(is_wanted) {
        let name = if name == "page" { "page/#" } else { name };
        filters.extend([layout.command("+", name), layout.display("+", name)]);
    }
    filters
}
