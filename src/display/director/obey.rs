//! What each command changes.

use std::time::Duration;

use super::Director;
use super::dispatch::{Errand, Task};
use crate::command::{AckStatus, Command, DeviceCommand, Light, Power, Problem, Seconds, Settings, Showing};
use crate::display::content::Item;
use crate::display::outlet::Debt;
use crate::display::source::Source;
use crate::display::waiters::{Aspects, Stake};
use crate::display::{intake::Order, source::is_no_effect};

const RELEASE: Duration = Duration::from_secs(300);

impl Director {
    pub(super) fn obey(&mut self, order: Order) {
        let Order { mut debt, command, item } = order;
        let streaming = matches!(self.layers.shown, Some(Item { source: Source::Frame(_), .. }));
        match command {
            Command::Frame(_) if streaming => self.status_is_current = true,
            // What was shown before the stream is saved as it is now.
            Command::Frame(_) => self.save(),
            _ => self.save_soon(),
        }
        let changes_pages = matches!(command, Command::Page(..));
        let top_before = self.layers.top_serial();
        let result = match (command, item) {
            (Command::Device(command), Some(item)) => return self.obey_device(debt, &command, item),
            (Command::Release(release), _) => {
                let duration = release.seconds.and_then(Seconds::given).unwrap_or(RELEASE);
                return self.add_errand(Errand::new(debt, Task::Leave(duration)));
            }
            (Command::Reconnect, _) => {
                return self.add_errand(Errand::new(debt, Task::Leave(Duration::ZERO)));
            }
            (Command::Light(light), item) => Ok(self.set_light(&light, item)),
            (Command::Notify(_), Some(item)) => {
                let dark = !self.look().lit;
                self.layers.notify(item, dark).map(content)
            }
            (Command::Page(name, _), Some(item)) => {
                self.layers.put_page(&name, item, debt.is_silent()).map(content)
            }
            (_, Some(item)) => Ok(self.show(item)),
            (Command::Clear, None) => {
                self.clear();
                Ok(Stake { sets: Aspects::SCREEN, needs: Aspects::SCREEN, item: None })
            }
            (Command::Indicator(slot, indicator), None) => {
                self.choices.indicators[slot] = indicator;
                Ok(Stake { needs: Aspects::SCREEN, ..Stake::default() })
            }
            (command, None) => self.navigate(command, &mut debt).map(|()| {
                let moved = self.layers.top_serial() != top_before;
                Stake { needs: Aspects::SCREEN.when(moved), ..Stake::default() }
            }),
        };
        if changes_pages {
            self.wiring.outlet.set_pages(self.layers.pages.cards());
        }
        self.conclude(debt, result);
    }

    fn conclude(&mut self, mut debt: Debt, result: Result<Stake, Problem>) {
        let stake = match result {
            Ok(stake) => stake,
            Err(problem) => return self.waiters.answer(debt, AckStatus::Rejected, Some(problem)),
        };
        if stake.item.is_some() && stake.item == self.layers.top_serial() {
            // What the device refused earlier deserves another try when someone asks again.
            self.held.screen.take_if(|screen| screen.refused.is_some());
            if !self.look().lit {
                debt.warn(&["the display is off, so this is not visible".into()]);
            }
        }
        let stake = match stake.item {
            _ if self.look().lit => stake,
            // Only the switching off can be waited for.
            Some(_) if stake.sets.has(Aspects::POWER) => Stake { item: None, ..stake },
            Some(_) => Stake { needs: Aspects::NONE, ..stake },
            None => stake,
        };
        self.waiters.add(debt, stake);
    }

    fn show(&mut self, item: Item) -> Stake {
        Stake { sets: Aspects::SCREEN, ..content(self.layers.show(item)) }
    }

    fn clear(&mut self) {
        self.layers.clear();
        self.screen_is_ours = true;
    }

    fn navigate(&mut self, command: Command, debt: &mut Debt) -> Result<(), Problem> {
        let moves = matches!(command, Command::Next | Command::Previous);
        match command {
            Command::Dismiss => self.layers.dismiss(),
            Command::Next => self.layers.step(1),
            Command::Previous => self.layers.step(-1),
            Command::Page(name, _) => self.layers.pages.remove(&name),
            Command::Goto(name) => {
                self.layers.pages.go_to(&name)?;
                self.clear();
            }
            Command::Settings(settings) => self.change_settings(settings)?,
            _ => {}
        }
        let playing = matches!(self.layers.shown, Some(Item { source: Source::Play(..), .. }));
        if moves && !playing && self.layers.showing() == Showing::Content {
            debt.warn(&["shown content covers the rotation; set/clear brings it back".into()]);
        }
        Ok(())
    }

    fn change_settings(&mut self, settings: Settings) -> Result<(), Problem> {
        let Settings { paused, page_duration, order, quiet_hours } = settings;
        if let Some(enabled) = quiet_hours {
            if self.quiet.hours.is_none() {
                return Err(Problem::invalid(
                    "quiet_hours: this display has none; add `quiet_hours` to its configuration",
                ));
            }
            self.choices.quiet_hours_off = !enabled;
            self.quiet.enable(enabled);
        }
        if let Some(order) = order {
            self.layers.pages.set_order(order);
            self.choices.order = self.layers.pages.order.clone();
        }
        self.choices.paused = paused.unwrap_or(self.choices.paused);
        self.choices.page_duration = page_duration.or(self.choices.page_duration);
        self.follow_choices();
        Ok(())
    }

    fn set_light(&mut self, light: &Light, item: Option<Item>) -> Stake {
        let sets = Aspects::POWER.when(light.state.is_some())
            | Aspects::BRIGHTNESS.when(light.brightness.is_some())
            | Aspects::ROTATION.when(light.rotation.is_some());
        let before = self.screen_key(&self.look());
        let was_awake = self.look().awake;
        if let Some(power) = light.state {
            self.choices.off = power == Power::Off;
            // It cannot be read back, and a remote control or a phone may have changed it.
            self.held.power = None;
            self.screen_is_ours |= self.choices.off && !self.studio.profile().power;
        }
        if light.state == Some(Power::On) || light.brightness.is_some() {
            self.quiet.overrule();
        }
        self.choices.brightness = light.brightness.or(self.choices.brightness);
        self.choices.rotation = light.rotation.or(self.choices.rotation);
        self.choices.color = light.color.or(self.choices.color);
        self.follow_choices();

        let mut stake = item.map(|item| self.show(item)).unwrap_or_default();
        let effect_is_shown = matches!(self.layers.shown, Some(Item { source: Source::Effect(_), .. }));
        if effect_is_shown && light.effect.as_deref().is_some_and(is_no_effect) {
            self.clear();
        }
        let look = self.look();
        let repaints = self.screen_key(&look) != before || look.awake != was_awake || light.state.is_some();
        stake.sets = stake.sets | sets;
        stake.needs = stake.needs | sets | Aspects::SCREEN.when(repaints);
        stake
    }

    fn obey_device(&mut self, debt: Debt, command: &DeviceCommand, mut item: Item) {
        let cost = item.drawing.as_ref().and_then(|drawing| drawing.cost.clone()).unwrap_or_default();
        if let Err(problem) = self.budget.admit(&cost, self.flash_policy(), &self.studio.painter.clock.now())
        {
            return self.conclude(debt, Err(problem));
        }
        if let Source::Native(DeviceCommand::Scoreboard(board), payload) = &mut item.source {
            self.scores = [board.left.unwrap_or(self.scores[0]), board.right.unwrap_or(self.scores[1])];
            [board.left, board.right] = self.scores.map(Some);
            *payload = serde_json::json!({"left": board.left, "right": board.right});
        }
        if cost.takes_screen && command.is_replaceable() {
            let stake = self.show(item);
            self.conclude(debt, Ok(stake));
        } else {
            self.add_errand(Errand::new(debt, Task::Run(Box::new(item), cost)));
        }
    }
}

fn content(serial: u64) -> Stake {
    Stake { sets: Aspects::NONE, needs: Aspects::SCREEN, item: Some(serial) }
}
