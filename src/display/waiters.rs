//! Commands that have taken effect in the bridge, and wait for the device to follow.

use std::time::Duration;

use tokio::time::Instant;

use super::outlet::Debt;
use crate::command::{AckStatus, Code, Problem};
use crate::driver::Delivery;

/// How long a command waits for a display that is away.
pub const TIMEOUT: Duration = Duration::from_secs(300);
/// How many links may drop under one command.
pub const MAX_ATTEMPTS: u8 = 3;
const MAX_WAITERS: usize = 1024;

/// A set of the things about a device that are sent separately.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Aspects(u8);

impl Aspects {
    pub const NONE: Self = Self(0);
    pub const POWER: Self = Self(1);
    pub const BRIGHTNESS: Self = Self(2);
    pub const ROTATION: Self = Self(4);
    pub const SCREEN: Self = Self(8);

    pub fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::NONE }
    }

    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl std::ops::BitOr for Aspects {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// What a command changed, and what has to reach the device before it is answered.
#[derive(Clone, Copy, Default)]
pub struct Stake {
    /// A later command that sets all of these supersedes it. `SCREEN` is the shown content.
    pub sets: Aspects,
    pub needs: Aspects,
    /// The serial of its content.
    pub item: Option<u64>,
}

/// Where a command's content is now.
pub enum Place {
    OnTop,
    /// A notification, waiting for its turn.
    InLine,
    Covered,
    Gone,
}

struct Waiter {
    debt: Debt,
    stake: Stake,
    delivery: Delivery,
    /// The job under way is for this one.
    in_flight: bool,
    attempts: u8,
    since: Instant,
}

#[derive(Default)]
pub struct Waiters {
    waiting: Vec<Waiter>,
    /// Held back until the state that they speak of is published.
    answers: Vec<(Debt, AckStatus, Option<Problem>)>,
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

impl Waiters {
    pub fn add(&mut self, debt: Debt, stake: Stake) {
        let replaced = |old: Stake| old.sets != Aspects::NONE && stake.sets.has(old.sets);
        self.end(|waiter| !waiter.in_flight && replaced(waiter.stake), AckStatus::Superseded, None);
        if self.waiting.len() >= MAX_WAITERS {
            let oldest = self.waiting.remove(0);
            self.answer(oldest.debt, AckStatus::Superseded, None);
        }
        let (delivery, since) = (Delivery::Unneeded, Instant::now());
        self.waiting.push(Waiter { debt, stake, delivery, in_flight: false, attempts: 0, since });
    }

    pub fn answer(&mut self, debt: Debt, status: AckStatus, problem: Option<Problem>) {
        self.answers.push((debt, status, problem));
    }

    /// Answers those with nothing left to wait for. `pending` is what the device still lacks.
    pub fn settle(&mut self, pending: Aspects, connected: bool, place: impl Fn(u64) -> Place) {
        let gone = |waiter: &Waiter| {
            !waiter.in_flight
                && waiter.stake.needs.has(Aspects::SCREEN)
                && matches!(waiter.stake.item.map(&place), Some(Place::Gone))
        };
        self.end(gone, AckStatus::Superseded, None);
        for waiter in self.waiting.iter_mut().filter(|waiter| !waiter.in_flight) {
            let pending = match waiter.stake.item.map(&place) {
                Some(Place::InLine) => {
                    waiter.debt.queue("other notifications come first");
                    // Its patience runs only while the display is away.
                    if connected {
                        waiter.since = Instant::now();
                    }
                    continue;
                }
                Some(Place::Covered) => pending.without(Aspects::SCREEN),
                _ => pending,
            };
            waiter.stake.needs.0 &= pending.0;
        }
        for waiter in self.waiting.extract_if(.., |waiter| waiter.stake.needs == Aspects::NONE) {
            self.answers.push((waiter.debt, status_of(waiter.delivery), None));
        }
    }

    /// A job for `aspect` has started, while `top` is the visible content.
    pub fn launch(&mut self, aspect: Aspects, top: Option<u64>) {
        for waiter in &mut self.waiting {
            let own_content =
                aspect != Aspects::SCREEN || waiter.stake.item.is_none() || waiter.stake.item == top;
            waiter.in_flight = own_content && waiter.stake.needs.has(aspect);
        }
    }

    pub fn land(&mut self, aspect: Aspects, delivery: Delivery, warnings: &[String]) {
        for waiter in self.waiting.iter_mut().filter(|waiter| waiter.in_flight) {
            waiter.in_flight = false;
            waiter.stake.needs = waiter.stake.needs.without(aspect);
            waiter.delivery = waiter.delivery.max(delivery);
            waiter.debt.warn(warnings);
        }
    }

    pub fn crash(&mut self, status: AckStatus, problem: Problem) {
        self.end(|waiter| waiter.in_flight, status, Some(problem));
    }

    /// The link dropped under the job. Its commands wait for the next connection, a few times.
    pub fn turn_back(&mut self, problem: Problem) {
        self.end(
            |waiter| waiter.in_flight && waiter.attempts + 1 >= MAX_ATTEMPTS,
            AckStatus::Failed,
            Some(problem),
        );
        for waiter in &mut self.waiting {
            waiter.attempts += u8::from(std::mem::take(&mut waiter.in_flight));
        }
    }

    pub fn fail_item(&mut self, serial: u64, problem: Problem) {
        self.end(
            |waiter| !waiter.in_flight && waiter.stake.item == Some(serial),
            AckStatus::Failed,
            Some(problem),
        );
    }

    /// Tells those who need `aspect` why they have to wait.
    pub fn queue(&mut self, aspect: Aspects, reason: &str) {
        for waiter in
            self.waiting.iter_mut().filter(|waiter| !waiter.in_flight && waiter.stake.needs.has(aspect))
        {
            waiter.debt.queue(reason);
        }
    }

    /// Adds a warning for those who need `aspect` and whose content is `top`, if they have any.
    pub fn warn(&mut self, aspect: Aspects, top: Option<u64>, warnings: &[String]) {
        let concerned = |stake: Stake| stake.needs.has(aspect) && (stake.item.is_none() || stake.item == top);
        for waiter in self.waiting.iter_mut().filter(|waiter| concerned(waiter.stake)) {
            waiter.debt.warn(warnings);
        }
    }

    /// Fails those that waited too long, and returns the serials of their content.
    pub fn expire(&mut self) -> Vec<u64> {
        let overdue = |waiter: &Waiter| !waiter.in_flight && waiter.since.elapsed() >= TIMEOUT;
        let serials = self
            .waiting
            .iter()
            .filter(|waiter| overdue(waiter))
            .filter_map(|waiter| waiter.stake.item)
            .collect();
        if self.waiting.iter().any(overdue) {
            self.end(overdue, AckStatus::Failed, Some(expiry()));
        }
        serials
    }

    pub fn next_expiry(&self) -> Option<Instant> {
        self.waiting.iter().filter(|waiter| !waiter.in_flight).map(|waiter| waiter.since + TIMEOUT).min()
    }

    pub fn flush(&mut self) {
        for (debt, status, problem) in self.answers.drain(..) {
            debt.pay(status, problem);
        }
    }

    fn end(&mut self, which: impl Fn(&Waiter) -> bool, status: AckStatus, problem: Option<Problem>) {
        for waiter in self.waiting.extract_if(.., |waiter| which(waiter)) {
            self.answers.push((waiter.debt, status, problem.clone()));
        }
    }
}
