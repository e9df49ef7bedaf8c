//! Groups: one command goes to several displays, and their acks become one.

use std::collections::BTreeSet;

use futures_util::stream::{self, StreamExt};
use tokio::sync::mpsc;

use super::{Bridge, Display};
use crate::command::{Ack, AckContext, AckStatus, Code, DisplayEvent, Event, Owner, Problem, Reply, Request};
use crate::config::GroupConfig;

/// Commands of all groups that have no final ack yet.
pub(super) const MAX_OPEN: u32 = 1024;

impl Bridge {
    pub fn group(&self, id: &str) -> Option<GroupConfig> {
        self.config().groups.iter().find(|group| group.id == id).cloned()
    }

    /// The ids of a group's displays, each once, with those of the groups within it. `all` has a
    /// wall in place of its tiles.
    pub fn members(&self, group: &GroupConfig) -> BTreeSet<String> {
        let (mut members, mut seen, mut pending) = (BTreeSet::new(), BTreeSet::new(), vec![group.clone()]);
        while let Some(group) = pending.pop() {
            for id in group.members.unwrap_or_else(|| self.displays_but_tiles()) {
                match self.group(&id) {
                    Some(inner) => pending.extend(seen.insert(id).then_some(inner)),
                    None => drop(members.insert(id)),
                }
            }
        }
        members
    }

    fn displays_but_tiles(&self) -> Vec<String> {
        let tiles = self.tile_ids();
        self.displays().iter().map(Display::id).filter(|id| !tiles.contains(*id)).map(str::to_owned).collect()
    }

    /// Gives the request to each member. The group's ack is the weakest of theirs, which they also publish.
    pub fn submit_to_group(&self, group: &GroupConfig, request: Request, owner: Owner) {
        let Request { ticket: context, command, payload } = request;
        let (members, id) = (self.members(group), group.id.clone());
        let busy = || {
            Problem::new(
                Code::Limit,
                format!("{MAX_OPEN} commands to groups are waiting already; try again later"),
            )
        };
        let empty = || Problem::new(Code::NotFound, "the bridge has no displays yet");
        let admitted = command.and_then(|command| {
            let place = self.0.open_group_commands.clone().try_acquire_owned().map_err(|_| busy())?;
            if members.is_empty() { Err(empty()) } else { Ok((command, place)) }
        });
        let (command, place) = match admitted {
            Ok(admitted) => admitted,
            Err(problem) => {
                return self.answer(&id, context.ack(AckStatus::Rejected, Some(problem)), &context.reply);
            }
        };
        let submit = |member: String| {
            let (sender, mut acks) = mpsc::unbounded_channel();
            let ticket =
                AckContext { warnings: Vec::new(), reply: Reply::Channel(sender.clone()), ..context.clone() };
            match self.display(&member) {
                Some(display) => display.submit_as(
                    Request { ticket, command: Ok(command.clone()), payload: payload.clone() },
                    owner,
                ),
                None => {
                    drop(sender.send(ticket.ack(
                        AckStatus::Failed,
                        Some(Problem::new(Code::NotFound, "there is no such display")),
                    )))
                }
            }
            stream::poll_fn(move |waker| acks.poll_recv(waker)).map(move |ack| (member.clone(), ack))
        };
        let mut acks = stream::select_all(members.into_iter().map(submit));
        let bridge = self.clone();
        tokio::spawn(async move {
            let (mut finals, mut said_queued) = (Vec::new(), false);
            while let Some((member, ack)) = acks.next().await {
                if ack.status != AckStatus::Queued {
                    finals.push((member, ack));
                } else if !std::mem::replace(&mut said_queued, true) {
                    bridge.answer(&id, combine(&context, vec![(member, ack)]), &context.reply);
                }
            }
            // An accepted frame has no ack.
            if !finals.is_empty() {
                bridge.answer(&id, combine(&context, finals), &context.reply);
            }
            drop(place);
        });
    }

    fn answer(&self, group: &str, ack: Ack, reply: &Reply) {
        let reply = match reply {
            Reply::Channel(channel) => {
                let _ = channel.send(ack.clone());
                Reply::None
            }
            other => other.clone(),
        };
        self.emit(Event::Display(group.into(), DisplayEvent::Ack(ack, reply)));
    }
}

/// `applied` counts only where no member had anything to send, as within one display.
fn combine(context: &AckContext, mut acks: Vec<(String, Ack)>) -> Ack {
    acks.sort_by(|a, b| a.0.cmp(&b.0));
    let statuses = acks.iter().map(|(_, ack)| ack.status);
    let mut combined = context.ack(
        statuses.filter(|&status| status != AckStatus::Applied).max().unwrap_or(AckStatus::Applied),
        None,
    );
    let mut messages = Vec::new();
    for (member, ack) in acks {
        combined.warnings.extend(ack.warnings.iter().map(|warning| format!("{member}: {warning}")));
        if let Some(problem) = ack.error {
            messages.push(format!("{member}: {problem}"));
            if ack.status == combined.status {
                combined.error.get_or_insert(problem);
            }
        }
    }
    if let Some(problem) = &mut combined.error {
        problem.message = messages.join("; ");
    }
    combined
}
