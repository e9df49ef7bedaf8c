//! Chooses the radio for each connection to one device.

use std::{collections::HashMap, sync::Arc, time::Duration};

use async_trait::async_trait;
use futures_util::future::join_all;
use futures_util::stream::{FuturesUnordered, StreamExt};
use tokio::sync::watch;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::{Heard, NO_RADIO, Radio, Radios, is_needed};
use crate::link::{Address, Connector, Link, LinkError};

/// After a start or a lost connection the device is likely to be back soon, so scans do not pause.
const EAGER_TIME: Duration = Duration::from_secs(30);
/// How long the other radios get to hear a device that one radio has heard.
const COMPARE_TIME: Duration = Duration::from_secs(2);
/// Between attempts to use a radio that fails while another one listens.
const RETRY_GAP: Duration = Duration::from_secs(5);
/// One radio's problem is reported when no other radio has heard the device in this time.
const REPORT_DELAY: Duration = Duration::from_secs(8);
/// A reported problem is over when it has not come back in this time.
const RECOVERY_TIME: Duration = Duration::from_secs(30);
/// A connection that ends sooner counts against its radio.
const SOUND_CONNECTION: Duration = Duration::from_secs(60);
/// What a failure takes off a radio's signal when radios are compared, in dB.
const FAILED_CONNECT_PENALTY: i32 = 30;
const SHORT_CONNECTION_PENALTY: i32 = 15;

const NOT_HEARD: &str = "the display is not heard; switch it on, and close its phone app";

pub struct DeviceConnector {
    radios: watch::Sender<Radios>,
    address: Address,
    /// Set by the first attempt after a start or a connection.
    eager_until: Option<Instant>,
    /// The radio of the last connection, and when that was made.
    last_connection: Option<(String, Instant)>,
    /// By the radio's name, in dB.
    penalties: HashMap<String, i32>,
    /// The radios' problems, if they were the last error returned.
    reported: Option<String>,
}

impl DeviceConnector {
    pub fn new(radios: watch::Sender<Radios>, address: Address) -> Self {
        Self {
            radios,
            address,
            eager_until: None,
            last_connection: None,
            penalties: HashMap::new(),
            reported: None,
        }
    }

    fn judge_last_connection(&mut self) {
        match self.last_connection.take() {
            Some((_, made)) if made.elapsed() >= SOUND_CONNECTION => self.penalties.clear(),
            Some((radio, _)) => self.penalise(radio, SHORT_CONNECTION_PENALTY),
            None => {}
        }
    }

    fn penalise(&mut self, radio: String, decibels: i32) {
        let penalty = self.penalties.entry(radio).or_default();
        *penalty = penalty.saturating_add(decibels);
    }

    /// Waits for the first radio that hears the device. An error is the only way to tell the user
    /// something, so this also returns one whenever the radios' problems have changed.
    async fn first_to_hear(&mut self, radios: &Radios) -> Result<(usize, Heard), LinkError> {
        if radios.is_empty() {
            return Err(LinkError::down(NO_RADIO));
        }
        let (address, began) = (self.address, Instant::now());
        let eager_until = *self.eager_until.get_or_insert(began + EAGER_TIME);
        let listen = async |index: usize, pause: Duration| {
            if !pause.is_zero() {
                sleep(pause).await;
            }
            (index, radios[index].hear(address, eager_until).await)
        };
        let mut listening: FuturesUnordered<_> =
            (0..radios.len()).map(|index| listen(index, Duration::ZERO)).collect();
        let mut problems: Vec<Option<(LinkError, Instant)>> = vec![None; radios.len()];
        let mut review_at = began + REPORT_DELAY;
        loop {
            let all_fail = tokio::select! {
                biased;
                Some((index, result)) = listening.next() => {
                    match result {
                        Ok(heard) => return Ok((index, heard)),
                        Err(error) => problems[index] = Some((error, Instant::now())),
                    }
                    listening.push(listen(index, RETRY_GAP));
                    if problems.iter().any(|problem| current(problem).is_none()) {
                        continue;
                    }
                    true
                }
                () = sleep_until(review_at) => false,
            };
            review_at = Instant::now() + REPORT_DELAY;
            let needed = radios.iter().zip(&problems).filter(|(radio, _)| is_needed(radio, radios));
            let texts: Vec<_> = needed.filter_map(|(_, problem)| current(problem)).collect();
            let summary = (!texts.is_empty()).then(|| texts.join(". Also, "));
            let news = summary != self.reported && began.elapsed() >= RECOVERY_TIME
                || summary.is_some() && self.reported.is_none();
            if all_fail || news {
                self.reported.clone_from(&summary);
                return Err(LinkError::down(summary.as_deref().unwrap_or(NOT_HEARD)));
            }
        }
    }

    /// Gives the other radios a moment to hear the device too, and takes the best.
    async fn best(&self, radios: &Radios, first: usize, heard: Heard) -> (Arc<dyn Radio>, Heard) {
        let mut best = (radios[first].clone(), heard);
        if best.1.connected {
            return best;
        }
        let others = radios.iter().enumerate().filter(|(index, _)| *index != first);
        let answers = others.map(async |(_, radio)| {
            let heard = timeout(COMPARE_TIME, radio.hear(self.address, Instant::now() + COMPARE_TIME));
            Some((radio.clone(), heard.await.ok()?.ok()?))
        });
        let score = |(radio, heard): &(Arc<dyn Radio>, Heard)| {
            let penalty = self.penalties.get(&radio.name()).copied().unwrap_or_default();
            i32::from(heard.advertisement.rssi.unwrap_or(-100)).saturating_sub(penalty)
        };
        for candidate in join_all(answers).await.into_iter().flatten() {
            if score(&candidate) > score(&best) {
                best = candidate;
            }
        }
        best
    }
}

/// The text of a radio's problem, unless the radio has worked for a while since.
fn current(problem: &Option<(LinkError, Instant)>) -> Option<String> {
    let (error, when) = problem.as_ref()?;
    (when.elapsed() < RECOVERY_TIME).then(|| error.to_string())
}

#[async_trait]
impl Connector for DeviceConnector {
    async fn connect(&mut self) -> Result<Box<dyn Link>, LinkError> {
        self.judge_last_connection();
        let mut changes = self.radios.subscribe();
        let (radios, (first, heard)) = loop {
            let radios = changes.borrow_and_update().clone();
            let first = tokio::select! {
                biased;
                _ = changes.changed() => continue,
                first = self.first_to_hear(&radios) => first?,
            };
            break (radios, first);
        };
        self.reported = None;
        let (radio, heard) = self.best(&radios, first, heard).await;
        match radio.connect(self.address, heard).await {
            Ok(link) => {
                self.eager_until = None;
                self.last_connection = Some((radio.name(), Instant::now()));
                Ok(link)
            }
            Err(error) => {
                self.penalise(radio.name(), FAILED_CONNECT_PENALTY);
                if radios.len() == 1 {
                    return Err(error);
                }
                Err(LinkError::down(format!("through {}: {error}", radio.name())))
            }
        }
    }
}
