//! Commands that have changed the desired state, and wait for the device to follow.

use std::time::Duration;

use tokio::time::Instant;

use super::desired::{Layers, Placement};
use super::events::PendingAck;
use super::target::Aspects;
use crate::command::{AckStatus, Code, Problem};
use crate::driver::Delivery;

/// How long a command waits for a display that is away.
pub const TIMEOUT: Duration = Duration::from_secs(300);
/// How many links may drop under one command.
pub const MAX_ATTEMPTS: u8 = 3;
pub const FETCHING: &str = "its picture is being fetched";
const LEFT_EARLY: &str = "it left the screen before its picture or its motion had arrived";
const MAX_WAITING: usize = 1024;

/// What a command changed, and what has to reach the device before it is answered.
#[derive(Clone, Copy, Default)]
pub struct AckCondition {
    /// A later command that sets all of these supersedes it. `SCREEN` is the shown content.
    pub sets: Aspects,
    pub needs: Aspects,
    /// The serial of its content.
    pub item: Option<u64>,
}

impl AckCondition {
    pub fn content(serial: u64) -> Self {
        Self { sets: Aspects::NONE, needs: Aspects::SCREEN, item: Some(serial) }
    }

    pub fn screen(changed: bool) -> Self {
        Self { needs: Aspects::SCREEN.when(changed), ..Self::default() }
    }

    /// Whether a job for `aspect`, with `item` on the screen, does something for the command.
    fn is_served_by(self, aspect: Aspects, item: Option<u64>) -> bool {
        self.needs.contains(aspect) && (aspect != Aspects::SCREEN || self.item.is_none() || self.item == item)
    }
}

struct Waiting {
    ack: PendingAck,
    condition: AckCondition,
    /// The weakest delivery of the jobs that were done for it.
    delivery: Delivery,
    /// Its content has been on screen, but without its picture or its motion.
    partly_shown: bool,
    /// The job under way is for this one.
    in_flight: bool,
    attempts: u8,
    /// `None` while it waits only for other notifications, which has no time limit.
    expires: Option<Instant>,
}

#[derive(Default)]
pub struct PendingAcks {
    waiting: Vec<Waiting>,
    /// Held back until the state that they speak of is published.
    answers: Vec<(PendingAck, AckStatus, Option<Problem>)>,
}

pub fn status_of(delivery: Delivery) -> AckStatus {
    match delivery {
        Delivery::Unneeded => AckStatus::Applied,
        Delivery::Confirmed => AckStatus::Confirmed,
        Delivery::Sent => AckStatus::Sent,
    }
}

pub fn expiry() -> Problem {
    let minutes = TIMEOUT.as_secs() / 60;
    Problem::new(Code::Expired, format!("it could not be sent within {minutes} minutes; `state` says why"))
}

impl PendingAcks {
    pub fn add(&mut self, ack: PendingAck, condition: AckCondition, now: Instant) {
        let replaced = |old: AckCondition| old.sets != Aspects::NONE && condition.sets.contains(old.sets);
        self.supersede(|waiting| replaced(waiting.condition));
        if self.waiting.len() >= MAX_WAITING {
            let oldest = self.waiting.remove(0);
            self.answer(oldest.ack, AckStatus::Superseded, None);
        }
        self.waiting.push(Waiting {
            ack,
            condition,
            delivery: Delivery::Unneeded,
            partly_shown: false,
            in_flight: false,
            attempts: 0,
            expires: Some(now + TIMEOUT),
        });
    }

    pub fn answer(&mut self, ack: PendingAck, status: AckStatus, problem: Option<Problem>) {
        self.answers.push((ack, status, problem));
    }

    pub fn reject(&mut self, ack: PendingAck, problem: Problem) {
        self.answer(ack, AckStatus::Rejected, Some(problem));
    }

    /// Answers those with nothing left to wait for. `missing` is what the device still lacks.
    /// `why_unseen` tells what keeps the content with a serial off the screen.
    pub fn settle(
        &mut self,
        missing: Aspects,
        connected: bool,
        layers: &Layers,
        why_unseen: impl Fn(u64) -> Vec<String>,
        now: Instant,
    ) {
        self.supersede(|Waiting { condition, .. }| {
            condition.needs.contains(Aspects::SCREEN)
                && condition.item.is_some_and(|serial| layers.placement(serial) == Placement::Gone)
        });
        let items: Vec<_> =
            self.waiting.iter().filter_map(|waiting| layers.item(waiting.condition.item?)).collect();
        for item in items {
            if let Some(problem) = item.problem() {
                self.fail_item(item.serial, problem.clone());
            }
        }
        for waiting in self.waiting.iter_mut().filter(|waiting| !waiting.in_flight) {
            let mut missing = missing;
            waiting.expires.get_or_insert(now + TIMEOUT);
            if let Some(item) = waiting.condition.item.and_then(|serial| layers.item(serial)) {
                waiting.ack.warn(&item.warnings());
                match layers.placement(item.serial) {
                    Placement::InLine if waiting.condition.needs != Aspects::NONE => {
                        waiting.ack.queue("other notifications come first");
                        waiting.expires.take_if(|_| connected);
                        continue;
                    }
                    _ if item.is_loading() => {
                        if item.waits_until().is_some_and(|until| until <= now) {
                            waiting.ack.queue(FETCHING);
                        }
                        missing = missing | Aspects::SCREEN;
                    }
                    Placement::Covered => {
                        if waiting.partly_shown && waiting.condition.needs.contains(Aspects::SCREEN) {
                            waiting.ack.warn(&[LEFT_EARLY.into()]);
                        }
                        missing = missing.without(Aspects::SCREEN);
                    }
                    _ => {}
                }
            }
            waiting.condition.needs = waiting.condition.needs.intersection(missing);
        }
        for mut waiting in self.waiting.extract_if(.., |waiting| waiting.condition.needs == Aspects::NONE) {
            // A later command may have covered it, or switched the display off, before it was sent.
            if waiting.delivery == Delivery::Unneeded || waiting.partly_shown {
                waiting.ack.warn(&waiting.condition.item.map(&why_unseen).unwrap_or_default());
            }
            self.answers.push((waiting.ack, status_of(waiting.delivery), None));
        }
    }

    /// A job for `aspect` has started. `item` is the content that it puts on the screen.
    pub fn handle_job_start(&mut self, aspect: Aspects, item: Option<u64>, warnings: &[String]) {
        for waiting in &mut self.waiting {
            waiting.in_flight = waiting.condition.is_served_by(aspect, item);
            if waiting.in_flight {
                waiting.ack.warn(warnings);
            }
        }
    }

    /// The job was delivered. Unless it `is_whole`, content waits for its picture or its motion.
    pub fn handle_job_done(
        &mut self,
        aspect: Aspects,
        delivery: Delivery,
        is_whole: bool,
        warnings: &[String],
    ) {
        for waiting in self.waiting.iter_mut().filter(|waiting| waiting.in_flight) {
            waiting.in_flight = false;
            waiting.delivery = waiting.delivery.max(delivery);
            waiting.ack.warn(warnings);
            if is_whole || waiting.condition.item.is_none() {
                waiting.condition.needs = waiting.condition.needs.without(aspect);
            } else {
                waiting.partly_shown = true;
            }
        }
    }

    pub fn handle_job_failure(&mut self, status: AckStatus, problem: Problem) {
        self.end(|waiting| waiting.in_flight, status, problem);
    }

    /// The link dropped under the job. Its commands wait for the next connection, a few times.
    pub fn handle_link_drop(&mut self, problem: Problem) {
        self.end(
            |waiting| waiting.in_flight && waiting.attempts + 1 >= MAX_ATTEMPTS,
            AckStatus::Failed,
            problem,
        );
        for waiting in &mut self.waiting {
            waiting.attempts += u8::from(std::mem::take(&mut waiting.in_flight));
        }
    }

    pub fn fail_item(&mut self, serial: u64, problem: Problem) {
        self.end(
            |waiting| !waiting.in_flight && waiting.condition.item == Some(serial),
            AckStatus::Failed,
            problem,
        );
    }

    /// The content's lifetime is over, which is a failure if it was never seen.
    pub fn handle_lifetime_end(&mut self, serial: u64) {
        self.supersede(|waiting| waiting.partly_shown && waiting.condition.item == Some(serial));
        self.fail_item(serial, Problem::new(Code::Expired, "its lifetime ended before it was shown"));
    }

    /// Tells those who need `aspect` why they have to wait.
    pub fn queue(&mut self, aspect: Aspects, reason: &str) {
        for waiting in &mut self.waiting {
            if !waiting.in_flight && waiting.condition.needs.contains(aspect) {
                waiting.ack.queue(reason);
            }
        }
    }

    /// Fails those that waited too long, and returns the serials of their content.
    pub fn expire(&mut self, now: Instant) -> Vec<u64> {
        let is_overdue =
            |waiting: &mut Waiting| !waiting.in_flight && waiting.expires.is_some_and(|at| at <= now);
        let mut serials = Vec::new();
        for waiting in self.waiting.extract_if(.., is_overdue) {
            serials.extend(waiting.condition.item);
            self.answers.push((waiting.ack, AckStatus::Failed, Some(expiry())));
        }
        serials
    }

    pub fn next_expiry(&self) -> Option<Instant> {
        self.waiting.iter().filter(|waiting| !waiting.in_flight).filter_map(|waiting| waiting.expires).min()
    }

    pub fn flush(&mut self) {
        for (ack, status, problem) in self.answers.drain(..) {
            ack.finish(status, problem);
        }
    }

    /// The acks that are still open.
    pub fn into_open(self) -> impl Iterator<Item = PendingAck> {
        self.waiting.into_iter().map(|waiting| waiting.ack)
    }

    fn supersede(&mut self, which: impl Fn(&Waiting) -> bool) {
        for mut waiting in self.waiting.extract_if(.., |waiting| !waiting.in_flight && which(waiting)) {
            let status = if waiting.partly_shown {
                waiting.ack.warn(&[LEFT_EARLY.into()]);
                status_of(waiting.delivery)
            } else {
                AckStatus::Superseded
            };
            self.answers.push((waiting.ack, status, None));
        }
    }

    fn end(&mut self, which: impl Fn(&Waiting) -> bool, status: AckStatus, problem: Problem) {
        for waiting in self.waiting.extract_if(.., |waiting| which(waiting)) {
            self.answers.push((waiting.ack, status, Some(problem.clone())));
        }
    }
}
