//! Which picture to show next, what to ask about it, and what the answers add up to. It does no I/O.

use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::catalogue::{ProbePlan, Setup, Trial};
use crate::command::{Info, Problem};
use crate::config::DisplayConfig;
use crate::input::quoted;
use crate::render::{Rotation, Size};

const CORNERS: [&str; 4] = ["top left", "top right", "bottom right", "bottom left"];
const COLOR_ORDERS: [&str; 6] = ["rgb", "rbg", "grb", "gbr", "brg", "bgr"];

#[derive(Clone, Debug, Serialize)]
pub struct Question {
    pub text: String,
    pub choices: Vec<Choice>,
    /// A size such as `32x32` is an answer too.
    pub takes_size: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Choice {
    pub value: String,
    pub label: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    Consent,
    Picture,
    Size,
    Corner,
    Colors,
    Done,
}

#[derive(Clone)]
pub struct Interview {
    original: DisplayConfig,
    info: Info,
    /// The rotation in effect, which a command may have set.
    rotation: Rotation,
    has_colors: bool,
    phase: Phase,
    plan: ProbePlan,
    /// The routes and then the fallbacks, less those that the display's other settings rule out.
    trials: Vec<Trial>,
    route_count: usize,
    current: usize,
    /// The trials whose picture was seen whole, the best first.
    working: Vec<usize>,
    /// The size that the user has chosen.
    size: Option<Size>,
    size_was_asked: bool,
    /// The user has said that the size is right.
    size_is_settled: bool,
    corrections: Map<String, Value>,
}

impl Interview {
    pub fn new(original: DisplayConfig, info: Info, rotation: Rotation, has_colors: bool) -> Self {
        let mut interview = Self {
            original,
            info,
            rotation,
            has_colors,
            phase: Phase::Picture,
            plan: ProbePlan::default(),
            trials: Vec::new(),
            route_count: 0,
            current: 0,
            working: Vec::new(),
            size: None,
            size_was_asked: false,
            size_is_settled: false,
            corrections: Map::new(),
        };
        interview.start_trials();
        if interview.plan.caution.is_some() {
            interview.phase = Phase::Consent;
        } else if interview.device_size().is_none() {
            interview.phase = Phase::Size;
        }
        interview
    }

    /// The trial whose picture the present question is about, by its place and its description.
    pub fn trial(&self) -> Option<(usize, &'static str)> {
        let shows_picture = matches!(self.phase, Phase::Picture | Phase::Corner | Phase::Colors);
        shows_picture.then(|| (self.current, self.trials[self.current].label))
    }

    /// The display's configuration for the present trial.
    pub fn config(&self) -> DisplayConfig {
        DisplayConfig { setup: self.setup(&self.trials[self.current]), ..self.original.clone() }
    }

    /// `None` once there is nothing left to ask. `number` is the one in the picture.
    pub fn question(&self, number: u8) -> Option<Question> {
        let choice = |value: &str, label: &str| Choice { value: value.into(), label: label.into() };
        let (text, choices) = match self.phase {
            Phase::Done => return None,
            Phase::Consent => (self.plan.caution?.to_owned(), vec![choice("continue", "Go ahead")]),
            Phase::Picture => (
                "What does the display show?".into(),
                vec![
                    choice("whole", &format!("The number {number}, with a frame along all four edges")),
                    choice("part", "A new picture, but cut off, jumbled or too small"),
                    choice("nothing", "Nothing, or still an earlier picture"),
                ],
            ),
            Phase::Size => {
                let present = self.device_size();
                let others = self.plan.sizes.iter().filter(|&&size| Some(size) != present);
                let mut choices: Vec<_> =
                    others.map(|size| choice(&size.to_string(), &size.to_string())).collect();
                choices.extend(present.map(|size| choice("keep", &format!("{size} is right"))));
                (
                    "How many pixels does the display have, across and down? The box usually says.".into(),
                    choices,
                )
            }
            Phase::Corner => (
                "In which corner is the filled block?".into(),
                CORNERS.map(|corner| choice(&corner.replace(' ', "_"), &capitalised(corner))).into(),
            ),
            Phase::Colors => (
                "Which colours do the three bars have, starting with the one nearest to the block?".into(),
                COLOR_ORDERS.map(|order| choice(order, &color_names(order))).into(),
            ),
        };
        Some(Question { text, choices, takes_size: self.phase == Phase::Size })
    }

    /// A wrong answer changes nothing.
    pub fn handle_answer(&mut self, answer: &str) -> Result<(), Problem> {
        let choices = self.question(1).map(|question| question.choices).unwrap_or_default();
        let chosen = choices.iter().position(|choice| choice.value == answer);
        match (self.phase, chosen) {
            (Phase::Size, _) if answer != "keep" => return self.change_size(answer),
            (_, None) | (Phase::Done, _) => {
                let values: Vec<_> = choices.iter().map(|choice| choice.value.as_str()).collect();
                return Err(Problem::invalid(format!(
                    "{} is no answer; use {}",
                    quoted(answer),
                    values.join(", ")
                )));
            }
            (Phase::Consent, _) => self.phase = Phase::Picture,
            (Phase::Size, _) => {
                self.size_is_settled = true;
                self.next_trial();
            }
            (Phase::Picture, _) if answer == "part" && self.may_ask_size() => self.phase = Phase::Size,
            (Phase::Picture, _) => {
                if answer == "whole" {
                    self.working.push(self.current);
                    self.size_is_settled = true;
                }
                self.next_trial();
            }
            (Phase::Corner, Some(quarter_turns)) => {
                if quarter_turns > 0 {
                    let degrees = (i32::from(self.rotation) - 90 * quarter_turns as i32).rem_euclid(360);
                    self.corrections.insert("rotation".into(), degrees.into());
                }
                self.phase = if self.has_colors { Phase::Colors } else { Phase::Done };
            }
            (Phase::Colors, _) => {
                if answer != "rgb" {
                    // Each channel on the wire has to carry the colour that it was seen to light.
                    let sent = self.original.options.channel_order.unwrap_or([0, 1, 2]);
                    let order: String = sent.map(|bar| char::from(answer.as_bytes()[bar])).iter().collect();
                    self.corrections.insert("channel_order".into(), order.into());
                }
                self.phase = Phase::Done;
            }
        }
        Ok(())
    }

    /// The keys to put into the display's settings; `None` where no picture was seen.
    pub fn settings(&self) -> Option<Map<String, Value>> {
        let mut settings =
            self.trials[*self.working.first()?].settings.as_object().cloned().unwrap_or_default();
        settings.extend(self.size.map(|size| ("size".into(), json!(size))));
        settings.extend(self.corrections.clone());
        Some(settings)
    }

    /// The descriptions of the trials whose picture was seen.
    pub fn working(&self) -> Vec<&'static str> {
        self.working.iter().map(|&index| self.trials[index].label).collect()
    }

    fn device_size(&self) -> Option<Size> {
        let shown = self.info.width.zip(self.info.height).map(|(width, height)| Size::new(width, height));
        self.size.or(self.original.setup.size).or(shown.map(|size| self.rotation.turn(size)))
    }

    fn setup(&self, trial: &Trial) -> Setup {
        let mut setup = Setup { size: self.size.or(self.original.setup.size), ..self.original.setup.clone() };
        for (key, value) in trial.settings.as_object().into_iter().flatten() {
            setup.options[key] = value.clone();
        }
        setup
    }

    fn may_ask_size(&self) -> bool {
        !self.size_is_settled && !self.plan.sizes.is_empty()
    }

    /// Which routes are safe depends on the size, so a new size starts them over.
    fn start_trials(&mut self) {
        let family = self.original.family;
        self.plan =
            (family.probe)(&Setup { size: self.device_size(), ..self.original.setup.clone() }, &self.info);
        let is_valid = |trial: &Trial| (family.build)(&self.setup(trial)).is_ok();
        let mut trials: Vec<Trial> =
            self.plan.routes.iter().filter(|route| is_valid(route)).cloned().collect();
        if trials.is_empty() {
            trials.push(Trial::new("with the present settings", json!({})));
        }
        let route_count = trials.len();
        for fallback in &self.plan.fallbacks {
            let mut trial = Trial::new(fallback.label, trials[0].settings.clone());
            for (key, value) in fallback.settings.as_object().into_iter().flatten() {
                trial.settings[key] = value.clone();
            }
            if is_valid(&trial) {
                trials.push(trial);
            }
        }
        self.trials = trials;
        self.route_count = route_count;
        self.current = 0;
        self.phase = Phase::Picture;
    }

    fn change_size(&mut self, answer: &str) -> Result<(), Problem> {
        let size = answer.parse::<Size>().map_err(|error| Problem::invalid(error.to_string()))?;
        (self.original.family.build)(&Setup { size: Some(size), ..self.original.setup.clone() })?;
        self.size = Some(size);
        self.size_was_asked = true;
        self.start_trials();
        Ok(())
    }

    fn next_trial(&mut self) {
        let next = self.current + 1;
        self.phase = Phase::Picture;
        if next < self.route_count {
            self.current = next;
        } else if let Some(&best) = self.working.first() {
            self.current = best;
            self.phase = Phase::Corner;
        } else if self.may_ask_size() && !self.size_was_asked {
            // Some panels show nothing at all of a picture of the wrong size.
            self.size_was_asked = true;
            self.phase = Phase::Size;
        } else if next < self.trials.len() {
            self.current = next;
        } else {
            self.phase = Phase::Done;
        }
    }
}

fn capitalised(text: &str) -> String {
    text[..1].to_uppercase() + &text[1..]
}

fn color_names(order: &str) -> String {
    let name = |letter| match letter {
        'r' => "red",
        'g' => "green",
        _ => "blue",
    };
    capitalised(&order.chars().map(name).collect::<Vec<_>>().join(", "))
}
