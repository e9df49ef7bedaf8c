//! Draws and checks each command in turn, so that a bad one changes nothing.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, watch};
use tokio::time::Instant;

use super::events::PendingAck;
use super::inbox::{Inbox, Instruction, QueuedCommand};
use super::item::Item;
use super::render_context::RenderContext;
use super::source::Source;
use crate::command::{AckStatus, Code, Command, DeviceCommand, Owner, Problem, Seconds, Timing};
use crate::render::page::Page;

/// How long a device's own command waits for a display that has not yet told its size.
const SIZE_TIMEOUT: Duration = Duration::from_secs(30);
const GREETING_LIFETIME: Duration = Duration::from_secs(600);

/// A command that has passed its checks, with its content.
pub struct PreparedCommand {
    pub ack: PendingAck,
    pub owner: Owner,
    pub instruction: Instruction,
    pub item: Option<Item>,
}

pub async fn run(
    inbox: Inbox,
    mut context: watch::Receiver<Arc<RenderContext>>,
    prepared: mpsc::Sender<Box<PreparedCommand>>,
    mut stop: watch::Receiver<bool>,
) {
    let work = async {
        loop {
            let mut queued = inbox.next().await;
            let result = prepare(&mut queued, &mut context).await;
            let QueuedCommand { ack, owner, instruction, .. } = queued;
            match result {
                Ok(item) => {
                    let _ = prepared.send(Box::new(PreparedCommand { ack, owner, instruction, item })).await;
                    // The command may turn the display, so the next is drawn only once it has been taken.
                    drop(prepared.reserve().await);
                }
                Err(problem) if problem.code == Code::Disconnected => {
                    ack.finish(AckStatus::Failed, Some(problem))
                }
                Err(problem) => ack.reject(problem),
            }
        }
    };
    tokio::select! {
        _ = work => {}
        _ = stop.changed() => {}
    }
}

async fn prepare(
    queued: &mut QueuedCommand,
    context: &mut watch::Receiver<Arc<RenderContext>>,
) -> Result<Option<Item>, Problem> {
    let Some((mut source, timing)) = content(queued, context).await? else { return Ok(None) };
    let context = context.borrow().clone();
    source.anchor(|| context.painter.clock.now());
    let mut item = Item::new(source, timing, Instant::now());
    item.weight = queued.bytes;
    item.is_greeting = matches!(queued.instruction, Instruction::Greet);
    context
        .start_downloads(&mut item, matches!(queued.instruction, Instruction::Command(Command::Notify(_))));
    // Live values change far more often than their page is seen, so it is drawn when its turn comes.
    if !matches!(queued.instruction, Instruction::FillPage(..)) {
        let (source, drawing) = context.draw(&item).await?;
        if let Source::Play(..) = source {
            item.source = source;
        }
        item.drawing = Some(drawing);
    }
    Ok(Some(item))
}

async fn content(
    queued: &mut QueuedCommand,
    context: &mut watch::Receiver<Arc<RenderContext>>,
) -> Result<Option<(Source, Timing)>, Problem> {
    match &queued.instruction {
        Instruction::Command(Command::Device(DeviceCommand::Reset(given) | DeviceCommand::Rescue(given)))
            if !given.confirm =>
        {
            Err(Problem::invalid(
                "this erases what the device has stored; to go ahead, send {\"confirm\":true}",
            ))
        }
        Instruction::Command(Command::Device(command)) => {
            let source = Source::Native(command.clone(), queued.payload.take().unwrap_or_default());
            if !matches!(command, DeviceCommand::Rescue(_)) {
                await_size(queued, context).await?;
            }
            Ok(Some((source, Timing::default())))
        }
        Instruction::Command(command) => {
            Source::of(command, context.borrow().canvas().map(|canvas| canvas.size))
        }
        Instruction::Greet => {
            let timing = Timing { lifetime: Some(Seconds(GREETING_LIFETIME)), ..Timing::default() };
            Ok(Some((Source::Page(Arc::new(Page::of_text("Hello"))), timing)))
        }
        Instruction::FillPage(_, page) => Ok(page.as_deref().map(Source::of_page)),
        Instruction::DefinePage(..) | Instruction::EndStream => Ok(None),
    }
}

async fn await_size(
    queued: &mut QueuedCommand,
    context: &mut watch::Receiver<Arc<RenderContext>>,
) -> Result<(), Problem> {
    if context.borrow().format.is_some() {
        return Ok(());
    }
    queued.ack.queue("the display has not connected yet");
    let known = context.wait_for(|context| context.format.is_some());
    match tokio::time::timeout_at(queued.arrived + SIZE_TIMEOUT, known).await {
        Ok(Ok(_)) => Ok(()),
        _ => Err(Problem::new(
            Code::Disconnected,
            "the display has never connected; check that it is on and in range",
        )),
    }
}
