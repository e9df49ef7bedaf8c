//! One display in a storm: its simulated devices, the commands that it was given, and the check that
//! its screen agrees with them.

use serde_json::{Value, json};
use tokio::task::JoinHandle;

use super::model::{Change, Look, Model};
use crate::bridge::{Bridge, Display};
use crate::command::{Ack, AckStatus, DisplayEvent, Event};
use crate::render::{Canvas, Frame, Panel, Picture, Rgb, Size};
use crate::sim::Simulator;

/// What the iDotMatrix scoreboard looks like, by its left score.
pub type Scoreboards = std::collections::HashMap<u16, Frame>;

/// A command's final ack, and whether the screen had by then shown what that claims.
pub type Verdict = JoinHandle<(Ack, bool)>;

/// A simulated device. It is a whole display, or a tile of a wall.
#[derive(Clone)]
pub struct Device {
    pub id: &'static str,
    pub family: &'static str,
    pub sim: Simulator,
}

pub struct Watched {
    pub id: &'static str,
    bridge: Bridge,
    size: Size,
    /// From left to right. All have the same width.
    pub devices: Vec<Device>,
    /// What it shows when it is on and the bridge has nothing for it.
    pub idle_color: Rgb,
    model: Model,
    /// This round's changes, in order.
    pub changes: Vec<(Change, Option<Verdict>)>,
}

/// Whether the ack tells a user that the content is on the screen.
fn claims_shown(ack: &Ack, change: &Change) -> bool {
    ack.warnings.is_empty()
        && match ack.status {
            AckStatus::Confirmed | AckStatus::Sent => true,
            // A page may wait for its turn.
            AckStatus::Applied => !matches!(change, Change::Page(..)),
            _ => false,
        }
}

fn have_shown(devices: &[Device], frame: &Frame) -> bool {
    let size = Size::new(frame.size().width / devices.len() as u16, frame.size().height);
    devices
        .iter()
        .zip((0..).step_by(size.width.into()))
        .all(|(device, left)| device.sim.has_shown(&Frame::from_fn(size, |x, y| frame.get(left + x, y))))
}

impl Watched {
    pub fn new(id: &'static str, bridge: &Bridge, size: Size, devices: Vec<Device>) -> Self {
        let (bridge, model) = (bridge.clone(), Model::new());
        Self { id, bridge, size, devices, idle_color: Rgb::BLACK, model, changes: Vec::new() }
    }

    pub fn display(&self) -> Display {
        self.bridge.display(self.id).unwrap()
    }

    pub fn state(&self) -> Value {
        json!(self.display().status().state)
    }

    pub fn draw(&self, page: &Value) -> Picture {
        // A wall that has just been restarted does not know its size yet.
        let canvas = self.display().canvas().unwrap_or(Canvas { size: self.size, panel: Panel::Led });
        self.bridge.painter().page(&crate::input::from_value(page).unwrap(), canvas).unwrap().picture
    }

    pub fn screen(&self) -> Frame {
        let screens: Vec<_> = self.devices.iter().map(|device| device.sim.screen()).collect();
        let width = i32::from(self.size.width) / screens.len() as i32;
        Frame::from_fn(self.size, |x, y| screens[(x / width) as usize].get(x % width, y))
    }

    /// Watches for the final ack of the command that is about to be sent with `number` as its id.
    pub fn expect(&mut self, number: u32, change: Change) {
        let (mut events, id, devices) = (self.bridge.events(), self.id, self.devices.clone());
        let judged = change.clone();
        let verdict = tokio::spawn(async move {
            loop {
                if let Event::Display(sender, DisplayEvent::Ack(ack, _)) = &*events.recv().await.unwrap()
                    && (&**sender, &ack.id) == (id, &json!(number))
                    && ack.status != AckStatus::Queued
                {
                    let claim = judged.first_frame().filter(|_| claims_shown(ack, &judged));
                    return (ack.clone(), claim.is_none_or(|frame| have_shown(&devices, frame)));
                }
            }
        });
        self.changes.push((change, Some(verdict)));
    }

    /// Waits for this round's final acks, and returns them.
    pub async fn take_acks(&mut self, story: &mut String) -> Result<Vec<Ack>, String> {
        let mut acks = Vec::new();
        for (change, verdict) in std::mem::take(&mut self.changes) {
            let Some(verdict) = verdict else {
                self.model.apply(change, None);
                continue;
            };
            let verdict = tokio::time::timeout(super::ACK_TIMEOUT, verdict).await;
            let (ack, is_true) =
                verdict.map_err(|_| "a command has no final ack")?.map_err(|error| error.to_string())?;
            *story += &format!("  {}: {}\n", self.id, json!(ack));
            if !is_true {
                return Err("that ack claims what the screen had not shown".into());
            }
            self.model.apply(change, Some(&ack));
            acks.push(ack);
        }
        Ok(acks)
    }

    pub fn audit(&self, scoreboards: &Scoreboards, flash_allowed: u32) -> Result<(), String> {
        let matches = |look: &Look, screen: &Frame| match look {
            Look::Black if self.model.on => *screen == Frame::filled(self.size, self.idle_color),
            Look::Black => *screen == Frame::black(self.size),
            Look::Frames(frames) => frames.contains(screen),
            Look::Page(page) => *screen == self.draw(page).frame(0),
            Look::Fill(color) => *screen == Frame::filled(self.size, *color),
            Look::Scores(left) => *screen == scoreboards[left],
            Look::Effect => screen.pixels().iter().any(|&[red, green, blue]| red.max(blue) > green),
        };
        let (screen, looks) = (self.screen(), self.model.looks_for(&self.state())?);
        let Some(look) = looks.iter().find(|look| matches(look, &screen)) else {
            return Err(format!("{screen:?} is none of what the commands and the state allow: {looks:?}"));
        };
        if !self.display().screen().is_some_and(|preview| matches(look, &preview)) {
            return Err("the preview differs from the screen".into());
        }
        let flash_allowed = if self.devices.len() > 1 { 0 } else { flash_allowed };
        for Device { id, sim, .. } in &self.devices {
            let record = sim.record();
            if record.flash_writes > flash_allowed || !record.hazards.is_empty() {
                return Err(format!("{id}: {} flash writes, and {:?}", record.flash_writes, record.hazards));
            }
        }
        Ok(())
    }
}
