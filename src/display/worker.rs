//! Owns the driver and the link: connects, does one job at a time, and connects again.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use serde_json::Value;
use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, timeout};

use super::events::EventSink;
use super::render_context::{RenderContext, SMALL_FRAME};
use crate::clock::sleep_until;
use crate::command::{Code, DeviceCommand, DeviceEvent, DisplayEvent, Problem};
use crate::driver::{Delivery, Driver, DriverError, Outcome, Profile, Session};
use crate::link::{Connector, Link, LinkError};
use crate::render::{Frame, Panel, Picture, Rotation};
use crate::task::blocking;

const FIRST_RETRY: Duration = Duration::from_millis(250);
const MAX_RETRY_DELAY: Duration = Duration::from_secs(30);
/// A connection that lasted this long was stable, so the next attempt follows at once.
const STABLE_CONNECTION: Duration = Duration::from_secs(30);
const RESCUE_TIMEOUT: Duration = Duration::from_secs(600);

pub enum Job {
    Power(bool),
    Brightness(u8),
    Rotation(Rotation),
    Show {
        picture: Picture,
        index: usize,
        exact: bool,
    },
    Store(Picture),
    /// Lets the device show its own content.
    HandBack,
    Run(DeviceCommand),
    /// Brings back what a command had put on screen.
    Restore(DeviceCommand),
    /// Closes the link, and connects again after this long.
    Disconnect(Duration),
    /// Runs on one fresh connection after another, with no handshake, until it gets through.
    Rescue(DeviceCommand),
}

pub enum Report {
    Connected {
        /// dBm.
        signal: Option<i16>,
        radio: Option<String>,
    },
    /// With the cause, unless the bridge left by choice.
    Disconnected(Option<String>),
    Done(Outcome, Vec<String>),
    /// The driver has learnt something.
    Driver(Box<dyn Driver>),
    /// The job under way has sent so many uploads twice.
    Repeated(u32),
    Device(DeviceEvent),
}

/// Why a connection ended.
enum End {
    Lost(String),
    /// This job needs the link closed.
    ForJob(Job),
    Stop,
}

pub struct Worker {
    driver: Box<dyn Driver>,
    connector: Box<dyn Connector>,
    context: watch::Receiver<Arc<RenderContext>>,
    sink: EventSink,
    reports: mpsc::Sender<Report>,
    /// What the device is known to show, and whether it got that in full detail.
    on_screen: Option<(Frame, bool)>,
    /// The driver's profile and what it wanted saved, when it was last shared.
    profile: Profile,
    saved_state: Option<Value>,
    retry: Duration,
}

impl Worker {
    pub fn new(
        driver: Box<dyn Driver>,
        connector: Box<dyn Connector>,
        context: watch::Receiver<Arc<RenderContext>>,
        sink: EventSink,
        reports: mpsc::Sender<Report>,
    ) -> Self {
        let (profile, saved_state) = (driver.profile().clone(), driver.save_state());
        Self {
            driver,
            connector,
            context,
            sink,
            reports,
            on_screen: None,
            profile,
            saved_state,
            retry: FIRST_RETRY,
        }
    }

    /// Connects from `next_attempt` on, and ends when the job queue closes.
    pub async fn run(mut self, mut jobs: mpsc::Receiver<Job>, mut next_attempt: Instant) {
        loop {
            let connector = &mut self.connector;
            let attempt = async {
                if next_attempt > Instant::now() {
                    tokio::time::sleep_until(next_attempt).await;
                }
                connector.connect().await
            };
            let end = tokio::select! {
                biased;
                job = jobs.recv() => job.map_or(End::Stop, End::ForJob),
                link = attempt => match link {
                    Ok(link) => self.run_connection(link, &mut jobs).await,
                    Err(error) => End::Lost(error.to_string()),
                },
            };
            let outcome = match end {
                End::Stop => return,
                End::Lost(cause) => {
                    self.report(Report::Disconnected(Some(cause))).await;
                    next_attempt = Instant::now() + self.retry;
                    self.retry = (self.retry * 2).min(MAX_RETRY_DELAY);
                    continue;
                }
                End::ForJob(Job::Disconnect(duration)) => {
                    (next_attempt, self.retry) = (Instant::now() + duration, FIRST_RETRY);
                    self.report(Report::Disconnected(None)).await;
                    Ok(Delivery::Unneeded)
                }
                End::ForJob(Job::Rescue(command)) => {
                    self.report(Report::Disconnected(Some("a rescue is under way".into()))).await;
                    let outcome = timeout(RESCUE_TIMEOUT, self.rescue(&command)).await;
                    (next_attempt, self.retry) = (Instant::now(), FIRST_RETRY);
                    outcome.unwrap_or_else(|_| {
                        Err(DriverError::Timeout("the rescue command in ten minutes".into()))
                    })
                }
                End::ForJob(_) => Err(LinkError::Down("the link is down".into()).into()),
            };
            self.report(Report::Done(outcome, Vec::new())).await;
        }
    }

    async fn run_connection(&mut self, link: Box<dyn Link>, jobs: &mut mpsc::Receiver<Job>) -> End {
        let (mut session, began) = (self.session(link), Instant::now());
        self.on_screen = None;
        let handshake = guarded(self.driver.handshake(&mut session)).await;
        self.share_driver().await;
        let end = match handshake {
            Ok(()) => {
                let peer = session.link.peer();
                let connected =
                    Report::Connected { signal: peer.advertisement.rssi, radio: peer.radio.clone() };
                self.report(connected).await;
                self.serve(&mut session, jobs).await.unwrap_or_else(|error| End::Lost(error.to_string()))
            }
            Err(error) => End::Lost(error.to_string()),
        };
        session.link.close().await;
        if began.elapsed() >= STABLE_CONNECTION {
            self.retry = FIRST_RETRY;
        }
        end
    }

    async fn serve(
        &mut self,
        session: &mut Session,
        jobs: &mut mpsc::Receiver<Job>,
    ) -> Result<End, DriverError> {
        loop {
            for warning in session.warnings.drain(..) {
                tracing::warn!("{}: {warning}", self.sink.id);
            }
            let (mut done, mut paints, mut may_learn) = (None, false, false);
            tokio::select! {
                biased;
                incoming = session.link.receive() => {
                    for event in self.driver.receive(incoming?) {
                        self.report(Report::Device(event)).await;
                    }
                }
                () = sleep_until(self.driver.upkeep_at()) => {
                    self.update_painter(session);
                    guarded(self.driver.upkeep(session)).await?;
                }
                job = jobs.recv() => match job {
                    None => return Ok(End::Stop),
                    Some(job @ (Job::Disconnect(_) | Job::Rescue(_))) => return Ok(End::ForJob(job)),
                    Some(job) => {
                        paints = matches!(job, Job::Show { .. } | Job::Store(_));
                        may_learn = !matches!(job, Job::Show { exact: false, .. });
                        done = Some((matches!(job, Job::Run(_)), guarded(self.perform(session, job)).await));
                    }
                },
            }
            let has_learnt = may_learn && self.driver.save_state() != self.saved_state;
            if has_learnt || matches!(done, Some((true, _))) || *self.driver.profile() != self.profile {
                self.share_driver().await;
            }
            let Some((_, outcome)) = done else { continue };
            if session.repeats > 0 {
                self.report(Report::Repeated(std::mem::take(&mut session.repeats))).await;
            }
            self.report(Report::Done(outcome.clone(), std::mem::take(&mut session.warnings))).await;
            match outcome {
                Err(error @ (DriverError::Timeout(_) | DriverError::Link(LinkError::Down(_)))) => {
                    return Err(error);
                }
                Ok(Delivery::Confirmed | Delivery::Sent) if paints => self.retry = FIRST_RETRY,
                _ => {}
            }
        }
    }

    async fn perform(&mut self, session: &mut Session, job: Job) -> Outcome {
        self.update_painter(session);
        session.restoring = matches!(job, Job::Restore(_));
        if let Job::Store(_) | Job::HandBack | Job::Run(_) | Job::Restore(_) | Job::Rotation(_) = job {
            self.on_screen = None;
        }
        match job {
            Job::Power(on) => self.driver.set_power(session, on).await,
            Job::Brightness(percent) => self.driver.set_brightness(session, percent).await,
            Job::Rotation(rotation) => self.driver.set_rotation(session, rotation).await,
            Job::HandBack => self.driver.hand_back(session).await,
            Job::Store(picture) => self.driver.store(session, &picture).await,
            Job::Run(command) | Job::Restore(command) | Job::Rescue(command) => {
                self.driver.run(session, &command).await
            }
            Job::Disconnect(_) => Ok(Delivery::Unneeded),
            Job::Show { picture, index, exact } => {
                let frame = match picture.size().area() {
                    ..=SMALL_FRAME => picture.frame(index),
                    _ => blocking(move || picture.frame(index)).await?,
                };
                // Only an LCD is ever sent less than it could show.
                let exact_enough =
                    |was_exact| was_exact || !exact || self.driver.profile().panel != Panel::Lcd;
                if self
                    .on_screen
                    .as_ref()
                    .is_some_and(|(old, was_exact)| *old == frame && exact_enough(*was_exact))
                {
                    return Ok(Delivery::Unneeded);
                }
                self.on_screen = None;
                let delivery = self.driver.show(session, &frame, exact).await?;
                self.on_screen = Some((frame, exact));
                Ok(delivery)
            }
        }
    }

    async fn rescue(&mut self, command: &DeviceCommand) -> Outcome {
        loop {
            if let Ok(link) = self.connector.connect().await {
                let mut session = self.session(link);
                let outcome = guarded(self.driver.run(&mut session, command)).await;
                session.link.close().await;
                if matches!(outcome, Ok(_) | Err(DriverError::Rejected(_))) {
                    return outcome;
                }
            }
            tokio::time::sleep(FIRST_RETRY / 2).await;
        }
    }

    fn session(&self, link: Box<dyn Link>) -> Session {
        let sink = self.sink.clone();
        let progress = move |sent, total| sink.emit(DisplayEvent::Progress { sent, total });
        Session::new(link, self.context.borrow().painter.clone(), Box::new(progress))
    }

    fn update_painter(&mut self, session: &mut Session) {
        if self.context.has_changed().unwrap_or(false) {
            session.painter = self.context.borrow_and_update().painter.clone();
        }
    }

    async fn share_driver(&mut self) {
        (self.profile, self.saved_state) = (self.driver.profile().clone(), self.driver.save_state());
        self.report(Report::Driver(self.driver.clone_driver())).await;
    }

    async fn report(&mut self, report: Report) {
        // Once the display's task has gone, the job queue closes and ends this task too.
        let _ = self.reports.send(report).await;
    }
}

/// A driver's panic costs one job rather than the display.
async fn guarded<T>(work: impl Future<Output = Result<T, DriverError>>) -> Result<T, DriverError> {
    let fault =
        || Problem::new(Code::Internal, "a fault in pixelbridge's driver; please report it with the log");
    AssertUnwindSafe(work).catch_unwind().await.unwrap_or_else(|_| Err(DriverError::Failed(fault())))
}
