//! What has happened lately, and how often.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use serde::Serialize;
use tokio::sync::{broadcast::error::RecvError, watch};

use crate::bridge::Bridge;
use crate::command::{Ack, AckStatus, DeviceEvent, DisplayEvent, Event};

const MAX_ENTRIES: usize = 50;

#[derive(Clone, Default)]
pub struct Journal(watch::Sender<Records>);

#[derive(Default)]
pub struct Records {
    /// Newest first.
    pub recent: VecDeque<Entry>,
    pub displays: BTreeMap<Arc<str>, Tally>,
}

#[derive(Serialize)]
pub struct Entry {
    /// Of its latest occurrence.
    time: jiff::Timestamp,
    display: Arc<str>,
    /// How often it happened in a row.
    count: u32,
    #[serde(flatten)]
    happening: Happening,
}

#[derive(PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Happening {
    Ack(Ack),
    Event(DeviceEvent),
    Link(LinkState),
}

#[derive(Clone, Default, PartialEq, Serialize)]
struct LinkState {
    connected: bool,
    error: Option<String>,
}

#[derive(Default)]
pub struct Tally {
    /// Final ones.
    pub acks: BTreeMap<AckStatus, u64>,
    pub connects: u64,
    /// Bytes sent and in all, of the upload under way.
    pub upload: Option<(usize, usize)>,
    link: LinkState,
}

impl Journal {
    pub fn records(&self) -> watch::Ref<'_, Records> {
        self.0.borrow()
    }

    /// Fires whenever anything about the bridge may have changed.
    pub fn changes(&self) -> watch::Receiver<Records> {
        self.0.subscribe()
    }

    /// Keeps the records until the future is dropped.
    pub async fn follow(&self, bridge: &Bridge) {
        let mut events = bridge.events();
        for display in bridge.displays() {
            let status = DisplayEvent::Status(display.status());
            self.0.send_modify(|records| records.note(&display.id().into(), &status));
        }
        loop {
            match events.recv().await.as_deref() {
                Ok(Event::Display(id, event)) => self.0.send_modify(|records| records.note(id, event)),
                Err(RecvError::Closed) => return,
                _ => self.0.send_modify(|_| {}),
            }
        }
    }
}

impl Records {
    fn note(&mut self, id: &Arc<str>, event: &DisplayEvent) {
        let tally = self.displays.entry(id.clone()).or_default();
        let happening = match event {
            DisplayEvent::Ack(ack, _) => {
                if ack.status != AckStatus::Queued {
                    *tally.acks.entry(ack.status).or_default() += 1;
                }
                if matches!(ack.status, AckStatus::Confirmed | AckStatus::Sent | AckStatus::Failed) {
                    tally.upload = None;
                }
                Happening::Ack(ack.clone())
            }
            DisplayEvent::Device(event) => Happening::Event(event.clone()),
            DisplayEvent::Status(status) => {
                let link = LinkState { connected: status.state.connected, error: status.state.error.clone() };
                let before = std::mem::replace(&mut tally.link, link.clone());
                if link == before || !(link.connected || before.connected || link.error.is_some()) {
                    return;
                }
                tally.connects += u64::from(link.connected && !before.connected);
                tally.upload = None;
                Happening::Link(link)
            }
            &DisplayEvent::Progress { sent, total } => {
                return tally.upload = (sent < total).then_some((sent, total));
            }
            DisplayEvent::Pages => return,
            DisplayEvent::Removed => {
                self.displays.remove(id);
                return self.recent.retain(|entry| entry.display != *id);
            }
            // An upload can end without a last report, as when the device already has the file.
            DisplayEvent::Added | DisplayEvent::Preview(_) => return tally.upload = None,
        };
        self.add(Entry { time: jiff::Timestamp::now(), display: id.clone(), count: 1, happening });
    }

    fn add(&mut self, mut entry: Entry) {
        let previous = self.recent.iter().position(|old| old.display == entry.display);
        let repeated = previous.filter(|&index| self.recent[index].happening == entry.happening);
        if let Some(old) = repeated.and_then(|index| self.recent.remove(index)) {
            entry.count = old.count.saturating_add(1);
        }
        self.recent.push_front(entry);
        self.recent.truncate(MAX_ENTRIES);
    }
}
