//! Draws and checks each command in turn, so that a bad one changes nothing.

use std::time::Duration;

use tokio::sync::{mpsc, watch};

use super::content::{Item, Source, Studio};
use super::inbox::{Inbox, Letter};
use super::outlet::Debt;
use crate::command::{AckStatus, Card, Code, Command, DeviceCommand, Light, Problem, Timing};
use crate::input::{nearest, quoted};
use crate::render::Frame;
use crate::render::effects::Effect;

/// How long a device's own command waits for a display that has not yet told its size.
const SIZE_PATIENCE: Duration = Duration::from_secs(30);
pub const NO_EFFECT: &str = "none";

/// A command that has passed, with its content drawn.
pub struct Order {
    pub debt: Debt,
    pub command: Command,
    pub item: Option<Item>,
}

pub async fn run(inbox: Inbox, mut studio: watch::Receiver<Studio>, orders: mpsc::Sender<Order>, mut stop: watch::Receiver<bool>) {
    let work = async {
        loop {
            let mut letter = inbox.next().await;
            match prepare(&mut letter, &mut studio).await {
                Ok(item) => {
                    let _ = orders.send(Order { debt: letter.debt, command: letter.command, item }).await;
                    // The order may turn the display, which the next one must be drawn for.
                    drop(orders.reserve().await);
                }
                Err(problem) if problem.code == Code::Disconnected => letter.debt.pay(AckStatus::Failed, Some(problem)),
                Err(problem) => letter.debt.reject(problem),
            }
        }
    };
    tokio::select! {
        _ = work => {}
        _ = stop.changed() => {}
    }
}

async fn prepare(letter: &mut Letter, studio: &mut watch::Receiver<Studio>) -> Result<Option<Item>, Problem> {
    let of_card = |card: &Card| (Source::Page(Box::new(card.page.clone())), card.timing.clone());
    let plain = |source| (source, Timing::default());
    let (source, timing) = match &letter.command {
        Command::Text(text) => of_card(&Card::of_text(text)),
        Command::Show(card) | Command::Notify(card) | Command::Page(_, Some(card)) => of_card(card),
        Command::Image(image) => plain(Source::Image(image.clone())),
        Command::Frame(bytes) => plain(Source::Frame(frame(bytes, &studio.borrow())?)),
        Command::Play(play) => (Source::Play(play.clone(), 0), Timing { duration: play.duration, ..Timing::default() }),
        Command::Light(Light { effect: Some(name), .. }) if !is_no_effect(name) => plain(effect(name)?),
        Command::Light(Light { color: Some(color), .. }) => plain(Source::Fill(*color)),
        Command::Device(DeviceCommand::Reset(given) | DeviceCommand::Rescue(given)) if !given.confirm => {
            return Err(Problem::invalid("this erases what the device has stored; to go ahead, send {\"confirm\":true}"));
        }
        Command::Device(command) => {
            let source = Source::Native(command.clone(), letter.payload.take().unwrap_or_default());
            if !matches!(command, DeviceCommand::Rescue(_)) {
                await_size(letter, studio).await?;
            }
            plain(source)
        }
        _ => return Ok(None),
    };
    let studio = studio.borrow().clone();
    let (source, drawing) = studio.draw(source).await?;
    letter.debt.warn(&drawing.warnings);
    Ok(Some(Item::new(source, timing, Some(drawing))))
}

pub fn is_no_effect(name: &str) -> bool {
    [NO_EFFECT, "off", ""].contains(&name.trim().to_lowercase().as_str())
}

fn effect(name: &str) -> Result<Source, Problem> {
    match nearest(name, Effect::NAMES.iter().copied()).filter(|_| Effect::named(name).is_some()) {
        Some(known) => Ok(Source::Effect(known.to_owned())),
        None => {
            let known = Effect::NAMES.join(", ");
            Err(Problem::invalid(format!("effect: {} is unknown; use {NO_EFFECT}, {known}", quoted(name))))
        }
    }
}

fn frame(bytes: &[u8], studio: &Studio) -> Result<Frame, Problem> {
    let unknown = "the display has not connected yet, so its size is not known; wait for it, or set `size`";
    let size = studio.canvas().ok_or_else(|| Problem::invalid(unknown))?.size;
    Frame::from_bytes(size, bytes).ok_or_else(|| {
        let (wanted, given) = (size.area() * 3, bytes.len());
        Problem::invalid(format!("a frame for {size} is exactly {wanted} bytes of RGB, but this has {given}"))
    })
}

async fn await_size(letter: &mut Letter, studio: &mut watch::Receiver<Studio>) -> Result<(), Problem> {
    if studio.borrow().canvas().is_some() {
        return Ok(());
    }
    letter.debt.queue("the display has not connected yet");
    let known = studio.wait_for(|studio| studio.canvas().is_some());
    match tokio::time::timeout_at(letter.arrived + SIZE_PATIENCE, known).await {
        Ok(Ok(_)) => Ok(()),
        _ => Err(Problem::new(Code::Disconnected, "the display has never connected; check that it is on and in range")),
    }
}
