//! Draws and checks each command in turn, so that a bad one changes nothing.

use std::time::Duration;

use tokio::sync::{mpsc, watch};

use super::content::{Item, Studio};
use super::inbox::{Inbox, Letter};
use super::outlet::Debt;
use super::source::Source;
use crate::command::{AckStatus, Code, Command, DeviceCommand, Problem, Timing};

/// How long a device's own command waits for a display that has not yet told its size.
const SIZE_TIMEOUT: Duration = Duration::from_secs(30);

/// A command that has passed, with its content drawn.
pub struct Order {
    pub debt: Debt,
    pub command: Command,
    pub item: Option<Item>,
}

pub async fn run(
    inbox: Inbox,
    mut studio: watch::Receiver<Studio>,
    orders: mpsc::Sender<Order>,
    mut stop: watch::Receiver<bool>,
) {
    let work = async {
        loop {
            let mut letter = inbox.next().await;
            match prepare(&mut letter, &mut studio).await {
                Ok(item) => {
                    let _ = orders.send(Order { debt: letter.debt, command: letter.command, item }).await;
                    // The order may turn the display, which the next one must be drawn for.
                    drop(orders.reserve().await);
                }
                Err(problem) if problem.code == Code::Disconnected => {
                    letter.debt.pay(AckStatus::Failed, Some(problem))
                }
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
    let (source, timing) = match &letter.command {
        Command::Device(DeviceCommand::Reset(given) | DeviceCommand::Rescue(given)) if !given.confirm => {
            return Err(Problem::invalid(
                "this erases what the device has stored; to go ahead, send {\"confirm\":true}",
            ));
        }
        Command::Device(command) => {
            let source = Source::Native(command.clone(), letter.payload.take().unwrap_or_default());
            if !matches!(command, DeviceCommand::Rescue(_)) {
                await_size(letter, studio).await?;
            }
            (source, Timing::default())
        }
        command => {
            let size = studio.borrow().canvas().map(|canvas| canvas.size);
            let Some(content) = Source::of(command, size)? else { return Ok(None) };
            content
        }
    };
    let studio = studio.borrow().clone();
    let (source, drawing) = studio.draw(source).await?;
    letter.debt.warn(&drawing.warnings);
    Ok(Some(Item::new(source, timing, Some(drawing))))
}

async fn await_size(letter: &mut Letter, studio: &mut watch::Receiver<Studio>) -> Result<(), Problem> {
    if studio.borrow().canvas().is_some() {
        return Ok(());
    }
    letter.debt.queue("the display has not connected yet");
    let known = studio.wait_for(|studio| studio.canvas().is_some());
    match tokio::time::timeout_at(letter.arrived + SIZE_TIMEOUT, known).await {
        Ok(Ok(_)) => Ok(()),
        _ => Err(Problem::new(
            Code::Disconnected,
            "the display has never connected; check that it is on and in range",
        )),
    }
}
