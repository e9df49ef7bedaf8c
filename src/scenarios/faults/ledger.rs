//! What was asked for in a storm, and whether the acks and the screen agree with it.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use serde_json::Value;
use tokio::task::JoinHandle;

use super::numbered;
use crate::command::{AckStatus, DisplayEvent, Event, Reply};
use crate::mqtt::{Message, SimulatedBroker};
use crate::render::{Frame, Size};
use crate::scenarios::Bench;

const REPLIES: &str = "replies";

#[derive(Clone, Copy)]
pub enum Wish {
    /// The one that is numbered like the step.
    Picture,
    Power(bool),
    Other,
}

pub struct Ledger {
    broker: SimulatedBroker,
    size: Size,
    commands: Vec<(u32, Wish)>,
    /// On their way while the bridge stopped, which may have answered `stopped`.
    interrupted: BTreeSet<u32>,
    /// On their way when the broker lost everything: the bridge may never have seen them.
    forgotten: BTreeSet<u32>,
    falsely_confirmed: Arc<Mutex<Vec<u32>>>,
    witness: JoinHandle<()>,
}

fn step_of(correlation: &Option<Bytes>) -> Option<u32> {
    Some(correlation.as_ref()?[0].into())
}

impl Ledger {
    pub fn open(bench: &Bench, broker: &SimulatedBroker, size: Size) -> Self {
        let falsely_confirmed = Arc::<Mutex<Vec<u32>>>::default();
        let (mut events, sim, lies) = (bench.bridge.events(), bench.sim.clone(), falsely_confirmed.clone());
        // At the source, since by the time an ack reaches the broker it may have come true.
        let witness = tokio::spawn(async move {
            loop {
                if let Event::Display(_, DisplayEvent::Ack(ack, Reply::Topic { correlation, .. })) =
                    &*events.recv().await.unwrap()
                    && (ack.command.as_str(), ack.status) == ("image", AckStatus::Confirmed)
                {
                    let unseen = step_of(correlation).filter(|&step| !sim.has_shown(&numbered(size, step)));
                    lies.lock().unwrap().extend(unseen);
                }
            }
        });
        let (interrupted, forgotten, commands) = Default::default();
        Self { broker: broker.clone(), size, commands, interrupted, forgotten, falsely_confirmed, witness }
    }

    pub fn publish(&mut self, step: u32, leaf: &str, payload: impl Into<Bytes>, wish: Wish) {
        let message = Message {
            topic: format!("pixelbridge/panel/{leaf}"),
            payload: payload.into(),
            response_topic: Some(REPLIES.into()),
            correlation: Some(vec![step as u8].into()),
            ..Message::default()
        };
        if self.broker.publish(message) {
            self.commands.push((step, wish));
        }
    }

    pub fn bridge_stops(&mut self) {
        self.interrupted.extend(self.on_their_way());
    }

    pub fn broker_forgets(&mut self) {
        self.forgotten.extend(self.on_their_way());
    }

    pub fn audit(self, screen: &Frame) -> Result<(), String> {
        assert!(!self.witness.is_finished(), "the witness has missed events");
        self.witness.abort();
        if let Some(step) = self.falsely_confirmed.lock().unwrap().first() {
            return Err(format!("step {step} was confirmed before it was on the screen"));
        }
        // What the screen may show, and whether it may be on. `None` is whatever it started with.
        let (mut pictures, mut power) = (vec![None], vec![true]);
        for &(step, wish) in &self.commands {
            let Some(ack) = self.final_ack(step)? else { continue };
            let certain = ack["error"]["code"] != "stopped" || !self.interrupted.contains(&step);
            match wish {
                Wish::Picture if certain => pictures = vec![Some(step)],
                Wish::Picture => pictures.push(Some(step)),
                Wish::Power(on) if certain => power = vec![on],
                Wish::Power(on) => power.push(on),
                Wish::Other => {}
            }
        }
        let shows = |picture: &Option<u32>| picture.is_none_or(|step| *screen == numbered(self.size, step));
        let right = (power.contains(&true) && pictures.iter().any(shows))
            || (power.contains(&false) && *screen == Frame::black(self.size));
        right.then_some(()).ok_or_else(|| format!("the screen is none of {pictures:?} with power {power:?}"))
    }

    fn on_their_way(&self) -> Vec<u32> {
        self.broker
            .records()
            .pending
            .iter()
            .filter_map(|(message, _)| step_of(&message.correlation))
            .collect()
    }

    /// QoS 1 makes the bridge repeat an ack whose receipt was lost; any other second one is a fault.
    fn final_ack(&self, step: u32) -> Result<Option<Value>, String> {
        let finals = |messages: &[Message]| -> Vec<Value> {
            (messages.iter().filter(|message| step_of(&message.correlation) == Some(step)))
                .map(|message| serde_json::from_slice::<Value>(&message.payload).unwrap())
                .filter(|ack| ack["status"] != "queued")
                .collect()
        };
        let records = self.broker.records();
        let (acks, repeats) = (finals(&records.heard), finals(&records.unreceipted).len());
        match acks.first() {
            None if self.forgotten.contains(&step) => Ok(None),
            Some(first) if acks.len() == 1 + repeats && acks.iter().all(|ack| ack == first) => {
                Ok(Some(first.clone()))
            }
            _ => Err(format!("step {step} has the final acks {acks:?}, and {repeats} lost receipts")),
        }
    }
}
