//! What each of the worker's reports changes in the known device state.

use std::time::Duration;

use tokio::time::Instant;

use super::Reconciler;
use crate::clock::Now;
use crate::command::{AckStatus, Code, DeviceCommand, DeviceEvent, Problem};
use crate::config::ButtonAction;
use crate::display::acks::{self, MAX_ATTEMPTS};
use crate::display::desired::{OneShotCommand, OneShotKind};
use crate::display::device::{Fidelity, InFlightJob, ItemRef, OnScreen, REFUSAL_PAUSE, Subject};
use crate::display::item::Item;
use crate::display::saved::Urgency;
use crate::display::source::Source;
use crate::display::target::ScreenKey;
use crate::display::worker::Report;
use crate::driver::{Cost, DriverError, Outcome};
use crate::link::LinkError;

impl Reconciler {
    pub fn handle_report(&mut self, report: Report, now: &Now) {
        self.changes.status |= !matches!(report, Report::Done(Ok(_), _));
        match report {
            Report::Driver(driver) => {
                if driver.save_state() != self.device.hardware.driver.save_state() {
                    self.changes.save(Urgency::Prompt);
                }
                self.device.hardware.driver = driver.into();
            }
            Report::Connected { signal, radio } => self.handle_connect(signal, radio),
            Report::Disconnected(cause) => self.handle_disconnect(cause),
            Report::Repeated(uploads) => {
                self.device.budget.handle_repeats(uploads);
                self.changes.save(Urgency::Prompt);
            }
            Report::Done(outcome, warnings) => self.handle_outcome(outcome, &warnings, now),
            Report::Device(DeviceEvent::Press { button }) => {
                let layers = &mut self.desired.layers;
                match self.desired.config.options.buttons.get(&button) {
                    Some(ButtonAction::Next) => layers.step(1, now.instant),
                    Some(ButtonAction::Previous) => layers.step(-1, now.instant),
                    Some(ButtonAction::Dismiss) => layers.dismiss(),
                    None => return,
                }
                self.changes.save(Urgency::Routine);
            }
        }
    }

    fn handle_connect(&mut self, signal: Option<i16>, radio: Option<String>) {
        let profile = self.device.profile();
        let size = profile.size.map(|size| size.to_string()).filter(|size| !profile.model.contains(size));
        let size = size.map(|size| format!(", {size}")).unwrap_or_default();
        let firmware =
            profile.firmware.as_ref().map(|version| format!(", firmware {version}")).unwrap_or_default();
        tracing::info!("{}: connected to {}{size}{firmware}", self.desired.config.id, profile.model);
        if !profile.intermittent {
            self.device.forget();
        }
        let link = &mut self.device.link;
        link.connected = true;
        link.error = None;
        link.released_until = None;
        link.radio = radio;
        link.signal = signal.or(link.signal);
        self.changes.preview |= self.device.delivered.is_none();
    }

    fn handle_disconnect(&mut self, cause: Option<String>) {
        let intermittent = self.device.profile().intermittent;
        let link = &mut self.device.link;
        // An intermittent device ends each connection as a matter of course.
        let cause = if intermittent && link.connected { None } else { cause };
        if let Some(new_cause) = &cause
            && cause != link.error
        {
            tracing::warn!("{}: not connected, and trying again: {new_cause}", self.desired.config.id);
        }
        link.connected = false;
        link.error = cause;
        if !intermittent {
            self.device.forget();
        }
    }

    fn handle_outcome(&mut self, outcome: Outcome, warnings: &[String], now: &Now) {
        let Some(job) = self.device.in_flight.take() else { return };
        self.device.budget.handle_job_end(now);
        let link_is_lost =
            matches!(outcome, Err(DriverError::Timeout(_) | DriverError::Link(LinkError::Down(_))));
        // The worker is about to report that too, and a job started before then would only fail.
        self.device.link.connected &= !link_is_lost;
        self.changes.preview |= outcome.is_ok();
        self.changes.status |= !matches!(job, InFlightJob::Playback(_) | InFlightJob::Screen(_));
        let (aspect, accepted, mut is_whole) = (job.aspect(), outcome.is_ok(), true);
        match job {
            InFlightJob::OneShot(command) => return self.finish_one_shot(*command, outcome, warnings, now),
            _ if link_is_lost => {}
            InFlightJob::Power(on) => self.device.power.record(on, accepted, now.instant),
            InFlightJob::Brightness(percent) => self.device.brightness.record(percent, accepted, now.instant),
            InFlightJob::Rotation(rotation) => self.device.rotation.record(rotation, accepted, now.instant),
            InFlightJob::Screen(screen) => {
                is_whole = !screen.is_preliminary() && !screen.item.is_some_and(|item| item.lacks_picture);
                self.finish_screen(*screen, &outcome, now.instant);
            }
            InFlightJob::Playback(index) => self.finish_playback(index, &outcome, now.instant),
        }
        match outcome {
            Ok(delivery) => self.acks.handle_job_done(aspect, delivery, is_whole, warnings),
            Err(DriverError::Link(LinkError::Down(cause))) => self.acks.handle_link_drop(dropped(&cause)),
            Err(error) => {
                tracing::debug!("{}: {error}", self.desired.config.id);
                let (status, problem) = failure(error);
                self.acks.handle_job_failure(status, problem);
            }
        }
    }

    fn finish_playback(&mut self, index: usize, outcome: &Outcome, now: Instant) {
        let Some(screen) = &mut self.device.screen else { return };
        if let Err(error) = outcome {
            screen.playback = None;
            screen.fidelity = refusal(error, Some(now + REFUSAL_PAUSE));
        } else if let Subject::Frame(_, shown) = &mut screen.subject {
            *shown = index;
            self.device.delivered = Some(screen.subject.clone());
        }
    }

    fn finish_screen(&mut self, mut screen: OnScreen, outcome: &Outcome, now: Instant) {
        if let Some(playback) = &mut screen.playback {
            let started = *playback.started.get_or_insert(now);
            let (index, stays) = playback.picture.position(now - started);
            // Where the motion carried on during the upload, another frame may be due already.
            let is_current = matches!(screen.subject, Subject::Frame(_, sent) if sent == index);
            playback.next_at = now + if is_current { stays.max(playback.gap) } else { playback.gap };
        }
        match outcome {
            Ok(_) => {
                self.device.delivered = Some(screen.subject.clone());
                self.set_screen_in_use(screen.key != ScreenKey::default());
            }
            Err(error) => {
                // Only live frames are offered again unasked, since they cost no flash.
                let retries = self.device.profile().frame_gap.is_some()
                    && !matches!(screen.subject, Subject::Native(..));
                screen.playback = None;
                screen.fidelity = refusal(error, retries.then_some(now + REFUSAL_PAUSE));
            }
        }
        let earlier = self.device.screen.as_ref().and_then(|earlier| earlier.item);
        let mut is_stream = false;
        if let Some(shown) = screen.item
            && matches!(screen.fidelity, Fidelity::Full | Fidelity::Refused { .. })
        {
            let layers = &mut self.desired.layers;
            // An update may have taken its place during the upload. It counts as on screen too.
            let item = layers.items_mut().find(|item| item.lineage == shown.lineage);
            if let Some(item) = item {
                let never_shown = item.since.is_none() && item.serial == shown.serial;
                let got_picture = !shown.lacks_picture
                    && earlier.is_some_and(|earlier| earlier.serial == shown.serial && earlier.lacks_picture);
                if item.since.is_none() || (got_picture && shown.is_notification) {
                    item.since = Some(now);
                }
                item.pass = screen.pass;
                is_stream = matches!(item.source, Source::Frame(_));
                let is_impossible = matches!(outcome, Err(DriverError::Rejected(_)))
                    || (item.is_native() && outcome.is_err());
                if never_shown && is_impossible {
                    layers.discard(shown.serial);
                    self.changes.pages = true;
                    self.changes.save(Urgency::Prompt);
                }
            } else {
                is_stream = matches!(layers.shown_source(), Some(Source::Frame(_)));
            }
        }
        self.changes.status |= !is_stream
            || self.device.screen.as_ref().is_none_or(|earlier| earlier.fidelity != Fidelity::Full);
        self.device.screen = Some(screen);
    }

    fn finish_one_shot(
        &mut self,
        mut command: OneShotCommand,
        outcome: Outcome,
        warnings: &[String],
        now: &Now,
    ) {
        command.attempts += 1;
        command.ack.warn(warnings);
        let delivery = match outcome {
            Ok(delivery) => delivery,
            Err(DriverError::Link(LinkError::Down(_))) if command.attempts < MAX_ATTEMPTS => {
                return self.desired.one_shots.push_front(command);
            }
            Err(error) => {
                if matches!(&command.kind, OneShotKind::Run(_, cost) if cost.takes_screen) {
                    // It may have reached the screen all the same.
                    self.device.screen = None;
                    self.desired.owns_screen |= !matches!(error, DriverError::Rejected(_));
                }
                let (status, problem) = failure(error);
                return self.acks.answer(command.ack, status, Some(problem));
            }
        };
        self.acks.answer(command.ack, acks::status_of(delivery), None);
        match command.kind {
            OneShotKind::Disconnect(Duration::ZERO) => self.device.link.released_until = None,
            OneShotKind::Disconnect(duration) => {
                self.device.link.released_until = Some(now.instant + duration)
            }
            OneShotKind::Run(item, cost) => self.record_device_command(*item, &cost, now),
        }
    }

    /// Notes what a device's own command has done to the device, and to the shown content.
    fn record_device_command(&mut self, mut item: Item, cost: &Cost, now: &Now) {
        // Nearly any command lights some panels again.
        self.device.power.accepted.take_if(|on| !*on);
        let erases = matches!(item.source, Source::Native(DeviceCommand::Erase(_), _));
        self.desired.layers.shown.take_if(|shown| match &shown.source {
            Source::Native(DeviceCommand::Program(_) | DeviceCommand::Slot(_), _) => erases || cost.wipes,
            _ => cost.wipes && shown.is_native(),
        });
        if cost.wipes {
            self.device.forget();
        }
        self.changes.save(Urgency::Prompt);
        if !cost.takes_screen {
            return;
        }
        self.desired.owns_screen = true;
        self.set_screen_in_use(true);
        self.device.screen = item.drawing.as_ref().zip(self.target(now).canvas()).map(|(drawing, canvas)| {
            let key = ScreenKey { drawing: drawing.id, ..ScreenKey::default() };
            let shown = ItemRef {
                serial: item.serial,
                lineage: item.lineage,
                is_notification: false,
                lacks_picture: false,
            };
            OnScreen::new(key, Some(shown), Subject::of_native(&item.source, canvas))
        });
        self.device.delivered = self.device.screen.as_ref().map(|screen| screen.subject.clone());
        // It becomes the shown content, unless that has been set since the command arrived.
        if self.desired.layers.shown_changed < item.serial {
            item.since = Some(now.instant);
            self.desired.layers.shown = Some(item);
        }
    }
}

fn refusal(error: &DriverError, retry_at: Option<Instant>) -> Fidelity {
    Fidelity::Refused {
        retry_at,
        reason: format!("the panel may show something older, since it did not take this: {error}"),
    }
}

fn dropped(cause: &str) -> Problem {
    Problem::new(
        Code::Disconnected,
        format!("the link dropped {MAX_ATTEMPTS} times while it was sent: {cause}"),
    )
}

fn failure(error: DriverError) -> (AckStatus, Problem) {
    let problem = match error {
        DriverError::Rejected(problem) => return (AckStatus::Rejected, problem),
        DriverError::Failed(problem) => problem,
        DriverError::Link(LinkError::Down(cause)) => dropped(&cause),
        DriverError::Link(error) => Problem::new(Code::Refused, error.to_string()),
        DriverError::Timeout(_) => {
            Problem::new(Code::Timeout, format!("{error}; if that goes on, unplug it for a moment"))
        }
    };
    (AckStatus::Failed, problem)
}
