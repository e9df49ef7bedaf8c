//! What each command changes in the desired state.

use std::time::Duration;

use super::Reconciler;
use crate::clock::Now;
use crate::command::{Code, Command, DeviceCommand, Light, Owner, Power, Problem, Seconds, Settings};
use crate::display::acks::AckCondition;
use crate::display::desired::{OneShotCommand, OneShotKind, Placement};
use crate::display::device::Setting;
use crate::display::events::PendingAck;
use crate::display::inbox::Instruction;
use crate::display::intake::PreparedCommand;
use crate::display::item::Item;
use crate::display::saved::Urgency;
use crate::display::source::{Source, is_no_effect, restores_no_fill};
use crate::display::target::Aspects;
use crate::driver::Cost;
use crate::render::Rgb;

const DEFAULT_RELEASE: Duration = Duration::from_secs(300);
const MAX_ONE_SHOTS: usize = 512;
const MAX_ONE_SHOT_BYTES: usize = 32 << 20;
const MAX_ORDER_LEN: usize = 64;
/// Content that is replaced sooner than this is being kept up to date, so saving it is less urgent.
const ROUTINE_UPDATE: Duration = Duration::from_secs(600);

impl Reconciler {
    pub fn handle_command(&mut self, command: PreparedCommand, now: &Now) {
        self.advance(now);
        self.cancel_deferred(&command);
        if let Some(command) = self.defer(command) {
            self.apply(command, now);
        }
    }

    pub(super) fn apply(&mut self, command: PreparedCommand, now: &Now) {
        let PreparedCommand { mut ack, owner, instruction, item } = command;
        self.note_changes(&instruction, now);
        if let Some(item) = &item {
            ack.warn(&item.warnings());
            self.desired.layers.shown.take_if(|shown| shown.is_greeting);
        }
        let result = match (instruction, item) {
            (Instruction::Command(Command::Device(command)), Some(item)) => {
                return self.handle_device_command(ack, &command, item, now);
            }
            (Instruction::Command(Command::Release(release)), _) => {
                let duration = release.seconds.and_then(Seconds::given).unwrap_or(DEFAULT_RELEASE);
                return self.add_one_shot(ack, OneShotKind::Disconnect(duration), now);
            }
            (Instruction::Command(Command::Reconnect), _) => {
                return self.add_one_shot(ack, OneShotKind::Disconnect(Duration::ZERO), now);
            }
            (Instruction::Command(Command::Page(name, _)), item) => {
                self.change_page(&name, item, owner, &mut ack, now)
            }
            (Instruction::Command(command), item) => self.change(command, item, &mut ack, now),
            (Instruction::Greet, item) => Ok(item.map(|item| self.show(item, now)).unwrap_or_default()),
            (Instruction::EndStream, _) => {
                if matches!(self.desired.layers.shown_source(), Some(Source::Frame(_))) {
                    self.clear();
                }
                Ok(AckCondition::default())
            }
            (Instruction::DefinePage(name, definition), _) => {
                self.desired.define_page(&name, definition, owner).map(|()| {
                    self.desired.layers.shown.take_if(|shown| shown.is_greeting);
                    ack.warn(self.override_warning(&name).as_slice());
                    ack.warn(self.playlist_warning().as_slice());
                    AckCondition::default()
                })
            }
            (Instruction::FillPage(name, _), item) => {
                self.desired.fill_page(&name, item, owner, now.instant).map(|()| AckCondition::default())
            }
        };
        match result {
            Ok(condition) => self.await_device(ack, condition, now),
            Err(problem) => self.acks.reject(ack, problem),
        }
    }

    /// Notes what has to be published and saved once the instruction has been carried out.
    fn note_changes(&mut self, instruction: &Instruction, now: &Now) {
        let layers = &self.desired.layers;
        let replaced = match instruction {
            Instruction::Command(Command::Frame(_)) => {
                self.changes.status |= !matches!(layers.shown_source(), Some(Source::Frame(_)));
                return;
            }
            Instruction::FillPage(..) => {
                self.changes.status = true;
                self.changes.pages = true;
                return;
            }
            Instruction::Command(Command::Page(name, Some(_))) => {
                layers.playlist.get(name).map(|entry| &entry.item)
            }
            Instruction::Command(Command::Text(_) | Command::Show(_) | Command::Image(_)) => {
                layers.shown.as_ref()
            }
            _ => None,
        };
        let is_routine = replaced.is_some_and(|old| now.instant < old.arrived + ROUTINE_UPDATE);
        self.changes.save(if is_routine { Urgency::Routine } else { Urgency::Prompt });
        self.changes.status = true;
        self.changes.pages |= matches!(
            instruction,
            Instruction::Command(Command::Page(..) | Command::Settings(_)) | Instruction::DefinePage(..)
        );
        self.changes.live_pages |= matches!(instruction, Instruction::DefinePage(..));
    }

    /// Keeps the ack open until the device has what the command changed.
    fn await_device(&mut self, mut ack: PendingAck, mut condition: AckCondition, now: &Now) {
        self.desired.layers.playlist.advance(now);
        // Whatever the device refused earlier gets another try when someone asks again.
        let device = &mut self.device;
        device.brightness.refused.take_if(|_| condition.sets.contains(Aspects::BRIGHTNESS));
        device.rotation.refused.take_if(|_| condition.sets.contains(Aspects::ROTATION));
        let target = self.target(now);
        if let Some(serial) = condition.item {
            let is_on_top = self.desired.layers.placement(serial) == Placement::OnTop;
            self.device.screen.take_if(|screen| is_on_top && screen.has_refused(screen.key));
            ack.warn(&self.content_warnings(serial, &target));
            if !target.lit && condition.sets.contains(Aspects::POWER) {
                // The content cannot be seen, so the ack waits only for the display to go dark.
                condition.item = None;
            } else if !target.lit {
                condition.needs = Aspects::NONE;
            }
        }
        self.acks.add(ack, condition, now.instant);
    }

    fn change(
        &mut self,
        command: Command,
        item: Option<Item>,
        ack: &mut PendingAck,
        now: &Now,
    ) -> Result<AckCondition, Problem> {
        let top_before = self.desired.layers.top_serial();
        match (command, item) {
            (Command::Light(light), item) => return Ok(self.set_light(&light, item, ack, now)),
            (Command::Notify(_), Some(item)) => return self.notify(item, now),
            (_, Some(item)) => return Ok(self.show(item, now)),
            (Command::Goto(name), _) => return self.go_to(&name, now),
            (Command::Clear, _) => {
                self.clear();
                return Ok(AckCondition { sets: Aspects::SCREEN, ..AckCondition::screen(true) });
            }
            (Command::Indicator(slot, indicator), _) => {
                self.desired.settings.indicators[slot] = indicator;
                if indicator.is_some() {
                    ack.warn(self.indicator_warning(&self.target(now)).as_slice());
                }
                return Ok(AckCondition::screen(true));
            }
            (command @ (Command::Next | Command::Previous), _) => {
                self.desired.layers.step(if command == Command::Next { 1 } else { -1 }, now.instant);
                ack.warn(self.step_warning(&self.target(now)).as_slice());
            }
            (Command::Dismiss, _) => self.desired.layers.dismiss(),
            (Command::Settings(settings), _) => self.change_settings(settings, now)?,
            _ => {}
        }
        self.desired.layers.playlist.advance(now);
        Ok(AckCondition::screen(self.desired.layers.top_serial() != top_before))
    }

    fn show(&mut self, item: Item, now: &Now) -> AckCondition {
        AckCondition {
            sets: Aspects::SCREEN,
            ..AckCondition::content(self.desired.layers.show(item, now.instant))
        }
    }

    fn clear(&mut self) {
        self.desired.layers.clear();
        self.desired.owns_screen = true;
    }

    fn notify(&mut self, item: Item, now: &Now) -> Result<AckCondition, Problem> {
        let target = self.target(now);
        if target.format.is_some_and(|format| !format.live) && (target.lit || item.timing.wake) {
            // Each notification writes this device's flash, and so does taking the last one down.
            let waiting =
                self.desired.layers.notifications.iter().filter(|item| item.since.is_none()).count();
            let cost = Cost { flash_writes: waiting as u32 + 2, ..Cost::default() };
            self.device.budget.admit(&cost, target.flash, now).map_err(|over| over.problem(now))?;
        }
        self.desired.layers.notify(item, !target.lit).map(AckCondition::content)
    }

    fn go_to(&mut self, name: &str, now: &Now) -> Result<AckCondition, Problem> {
        let Some(item) = self.desired.layers.playlist.go_to(name, now.instant) else {
            return Err(self.desired.missing_page(name));
        };
        if item.problem().is_some() {
            // It is tried afresh, so that the ack tells how things are now.
            item.drawing = None;
            item.downloads.clear();
        }
        let serial = item.serial;
        self.clear();
        Ok(AckCondition::content(serial))
    }

    fn change_page(
        &mut self,
        name: &str,
        item: Option<Item>,
        owner: Owner,
        ack: &mut PendingAck,
        now: &Now,
    ) -> Result<AckCondition, Problem> {
        let (top_before, definitions) = (self.desired.layers.top_serial(), self.desired.live_pages.len());
        let lasting = !ack.is_silent();
        let condition = match item {
            Some(item) => {
                AckCondition::content(self.desired.set_page(name, item, owner, lasting, now.instant)?)
            }
            None => {
                self.desired.remove_page(name, lasting);
                self.desired.layers.playlist.advance(now);
                AckCondition::screen(self.desired.layers.top_serial() != top_before)
            }
        };
        self.changes.live_pages |= self.desired.live_pages.len() != definitions;
        ack.warn(self.override_warning(name).as_slice());
        Ok(condition)
    }

    fn change_settings(&mut self, settings: Settings, now: &Now) -> Result<(), Problem> {
        let Settings { paused, page_duration, order, quiet_hours, restore } = settings;
        if quiet_hours.is_some() && self.desired.config.options.quiet_hours.is_none() {
            return Err(Problem::invalid(
                "quiet_hours: this display has none; add `quiet_hours` to its configuration",
            ));
        }
        if let Some(names) = restore {
            self.desired.restore_pages(&names, now.instant)?;
            self.changes.live_pages = true;
        }
        let settings = &mut self.desired.settings;
        if let Some(enabled) = quiet_hours {
            settings.quiet_hours_off = !enabled;
            self.desired.quiet.resume();
        }
        if let Some(mut order) = order {
            order.truncate(MAX_ORDER_LEN);
            settings.order = order;
        }
        settings.paused = paused.unwrap_or(settings.paused);
        settings.page_duration = page_duration.or(settings.page_duration);
        self.desired.apply_settings();
        Ok(())
    }

    fn set_light(
        &mut self,
        light: &Light,
        item: Option<Item>,
        ack: &mut PendingAck,
        now: &Now,
    ) -> AckCondition {
        let sets = Aspects::POWER.when(light.state.is_some())
            | Aspects::BRIGHTNESS.when(light.brightness.is_some())
            | Aspects::ROTATION.when(light.rotation.is_some());
        let before = self.target(now);
        // Sending back the dimmed state of the quiet hours neither ends them nor keeps their brightness.
        let repeats_quiet_state = self.desired.quiet.max_brightness().is_some()
            && light.state == Some(Power::On)
            && self.desired.light() == (true, light.brightness.map(u8::from));
        let settings = &mut self.desired.settings;
        if let Some(power) = light.state {
            settings.off = power == Power::Off;
            settings.has_switched = true;
            // It is sent again, because a remote control or a phone may have changed it.
            self.device.power = Setting::default();
            self.desired.owns_screen |= settings.off && !self.device.profile().power;
        }
        if !repeats_quiet_state {
            if light.state == Some(Power::On) || light.brightness.is_some() {
                self.desired.quiet.suspend();
            }
            settings.brightness = light.brightness.or(settings.brightness);
        }
        settings.rotation = light.rotation.or(settings.rotation);

        let mut condition = item.map(|item| self.show(item, now)).unwrap_or_default();
        let ends = match self.desired.layers.shown_source() {
            Some(Source::Effect(_)) => light.effect.as_deref().is_some_and(is_no_effect),
            Some(Source::Fill(color)) => *color != Rgb::BLACK && restores_no_fill(light),
            _ => false,
        };
        if ends {
            self.clear();
        }
        let after = self.target(now);
        ack.warn(&self.light_warnings(light, &after));
        let repaints = after.screen != before.screen || after.awake != before.awake || light.state.is_some();
        condition.sets = condition.sets | sets;
        condition.needs = condition.needs | sets | Aspects::SCREEN.when(repaints);
        condition
    }

    fn handle_device_command(
        &mut self,
        mut ack: PendingAck,
        command: &DeviceCommand,
        mut item: Item,
        now: &Now,
    ) {
        let cost = item.drawing.as_ref().and_then(|drawing| drawing.cost.clone()).unwrap_or_default();
        let target = self.target(now);
        if let Err(over) = self.device.budget.admit(&cost, target.flash, now) {
            return self.acks.reject(ack, over.problem(now));
        }
        if let Source::Native(DeviceCommand::Scoreboard(board), payload) = &mut item.source {
            let scores = &mut self.desired.settings.scores;
            *scores = [board.left.unwrap_or(scores[0]), board.right.unwrap_or(scores[1])];
            [board.left, board.right] = scores.map(Some);
            *payload = serde_json::json!({"left": board.left, "right": board.right});
        }
        if cost.takes_screen && command.is_replaceable() {
            let condition = self.show(item, now);
            return self.await_device(ack, condition, now);
        }
        if cost.takes_screen {
            ack.warn(&self.shown_warnings(&item, &target));
        }
        self.add_one_shot(ack, OneShotKind::Run(Box::new(item), cost), now);
    }

    fn add_one_shot(&mut self, ack: PendingAck, kind: OneShotKind, now: &Now) {
        let (command, waiting) = (OneShotCommand::new(ack, kind, now.instant), &mut self.desired.one_shots);
        let bytes: usize = waiting.iter().chain([&command]).map(OneShotCommand::weight).sum();
        if waiting.is_empty() || (waiting.len() < MAX_ONE_SHOTS && bytes <= MAX_ONE_SHOT_BYTES) {
            return waiting.push_back(command);
        }
        let message = format!(
            "at most {MAX_ONE_SHOTS} device commands and {} MiB of them wait for a display; send it again later",
            MAX_ONE_SHOT_BYTES >> 20
        );
        self.acks.reject(command.ack, Problem::new(Code::Limit, message));
    }
}
