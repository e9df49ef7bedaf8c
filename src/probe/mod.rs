//! Finds the settings that work on a display, by showing test pictures and asking what they look like.
//!
//! The display runs with each trial's settings in turn, and each picture is a notification. So its
//! pages and content are untouched, and nothing is saved unless the user asks for that.

mod interview;
pub mod picture;

use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Map, Value, json};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout_at};

use self::interview::{Interview, Question};
use crate::bridge::{Bridge, Display};
use crate::command::{Ack, AckStatus, Code, Problem, Reply, Request};
use crate::config::DisplayConfig;
use crate::input::quoted;
use crate::render::{Canvas, Panel, media};

/// A probe that has had no answer for this long is ended by whoever holds it.
pub const ANSWER_TIMEOUT: Duration = Duration::from_secs(600);
/// For a display to connect, and then again for it to take a picture.
const DISPLAY_TIMEOUT: Duration = Duration::from_secs(25);
/// For a picture on a display that comes and goes, since the user has to be told to press its button.
const ABSENT_TIMEOUT: Duration = Duration::from_secs(3);
/// Longer than a display waits between two attempts to connect.
const RECENT_CONNECTION: Duration = Duration::from_secs(60);
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// What the user is shown: a question, or at the end the findings.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Step {
    /// What became of the test picture, as a sentence or two.
    pub note: Option<String>,
    /// The test picture as it should look, as a PNG in a `data:` URL.
    pub picture: Option<String>,
    pub question: Option<Question>,
    pub findings: Option<Findings>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    pub works: bool,
    pub summary: String,
    /// The keys to change in the display's settings.
    pub settings: Map<String, Value>,
    /// The same keys, as lines for the configuration file.
    pub yaml: String,
    /// Whether `save` can store them, which it cannot for a display of the configuration file.
    pub can_save: bool,
}

pub struct Probe {
    bridge: Bridge,
    original: DisplayConfig,
    interview: Interview,
    /// The number in the picture on the display, and the trial that it belongs to.
    shown: Option<(u8, usize, DisplayConfig)>,
    step: Step,
}

impl Probe {
    /// Call [`Self::stop`] when done with it.
    pub async fn start(bridge: &Bridge, id: &str) -> Result<Self, Problem> {
        let display = running(bridge, id)?;
        wait_until_reached(bridge, &display).await?;
        let (original, status) = (display.config().clone(), display.status());
        let has_colors = display.canvas().is_none_or(|canvas| canvas.panel != Panel::Mono);
        let interview =
            Interview::new(original.clone(), status.info.clone(), status.state.rotation, has_colors);
        let mut probe =
            Self { bridge: bridge.clone(), original, interview, shown: None, step: Step::default() };
        probe.advance().await?;
        Ok(probe)
    }

    pub fn display_id(&self) -> &str {
        &self.original.id
    }

    pub fn step(&self) -> &Step {
        &self.step
    }

    /// Takes the `value` of one of the question's choices, and shows the next picture.
    pub async fn answer(&mut self, answer: &str) -> Result<(), Problem> {
        self.interview.handle_answer(answer.trim())?;
        self.advance().await
    }

    /// Stores the findings with a display that was added on the web page.
    pub async fn save(&self) -> Result<(), Problem> {
        let findings = self.step.findings.as_ref().filter(|findings| findings.works);
        let settings =
            &findings.ok_or_else(|| Problem::invalid("the probe has found nothing to save"))?.settings;
        self.bridge.change_display(self.display_id(), settings.clone().into()).await?;
        // A rotation that a command has set would otherwise win over the setting.
        if let Some(rotation) = settings.get("rotation") {
            submit(&running(&self.bridge, self.display_id())?, "set", &json!({ "rotation": rotation }));
        }
        Ok(())
    }

    /// Takes the test picture away, and gives the display its own settings back.
    pub async fn stop(&mut self) {
        if self.shown.take().is_none() {
            return;
        }
        // In this order, the display's own content never takes a trial's route.
        self.bridge.end_trial(self.display_id()).await;
        if let Some(display) = self.bridge.display(self.display_id()) {
            submit(&display, "dismiss", &json!({}));
        }
    }

    async fn advance(&mut self) -> Result<(), Problem> {
        match self.interview.trial() {
            Some((trial, label)) => self.show(trial, label).await?,
            None => self.step = Step::default(),
        }
        self.step.question = self.interview.question(self.shown.as_ref().map_or(1, |(number, ..)| *number));
        if self.step.question.is_none() {
            self.step.findings = Some(self.findings());
            self.stop().await;
        }
        Ok(())
    }

    async fn show(&mut self, trial: usize, label: &str) -> Result<(), Problem> {
        let config = self.interview.config();
        let number = match &self.shown {
            Some((_, old_trial, old))
                if (*old_trial, old) == (trial, &config) && self.step.note.is_some() =>
            {
                return Ok(());
            }
            Some((number, ..)) => number % 9 + 1,
            None => 1,
        };
        let replace = self.shown.replace((number, trial, config.clone())).is_some();
        // Where the size stays, the new picture is ready before the link is, and the old one is not sent again.
        let old = running(&self.bridge, self.display_id())?;
        let mut canvas = if old.config().setup.size == config.setup.size { old.canvas() } else { None };
        let comes_and_goes = old.status().available && !old.status().state.connected;
        let display = self.bridge.start_trial(config).await?;
        if canvas.is_none() {
            canvas = wait_for_canvas(&display).await;
        }
        let Some(canvas) = canvas else {
            self.step = Step { note: Some(fate(label, None, &display)), ..Step::default() };
            return Ok(());
        };
        let png = BASE64_STANDARD.encode(media::quick_png(&picture::draw(canvas, number)));
        let notification = json!({
            "image": { "base64": png },
            "duration": 2 * ANSWER_TIMEOUT.as_secs(),
            "priority": 1_000_000,
            "wake": true,
            "replace": replace,
        });
        let mut acks = submit(&display, "notify", &notification);
        let deadline = Instant::now() + if comes_and_goes { ABSENT_TIMEOUT } else { DISPLAY_TIMEOUT };
        let mut latest = None;
        while latest.as_ref().is_none_or(|ack: &Ack| ack.status == AckStatus::Queued)
            && let Ok(Some(ack)) = timeout_at(deadline, acks.recv()).await
        {
            latest = Some(ack);
        }
        self.step = Step {
            note: Some(fate(label, latest.as_ref(), &display)),
            picture: Some(format!("data:image/png;base64,{png}")),
            ..Step::default()
        };
        Ok(())
    }

    fn findings(&self) -> Findings {
        let found = self.interview.settings();
        let (works, settings) = (found.is_some(), found.unwrap_or_default());
        let summary = match self.interview.working().as_slice() {
            [] => "No test picture showed. Please open an issue, and attach a report made now.".into(),
            _ if settings.is_empty() => "The display works as it is set up.".into(),
            [best] => format!("The display shows pictures that are sent {best}."),
            [best, others @ ..] => {
                format!(
                    "The display shows pictures that are sent {best}, which is best, or {}.",
                    others.join(", or ")
                )
            }
        };
        let line = |(key, value): (&String, &Value)| match value {
            Value::String(text) => format!("{key}: {text}\n"),
            other => format!("{key}: {other}\n"),
        };
        Findings {
            works,
            summary,
            yaml: settings.iter().map(line).collect(),
            can_save: !settings.is_empty() && self.bridge.is_adopted(self.display_id()),
            settings,
        }
    }
}

fn running(bridge: &Bridge, id: &str) -> Result<Display, Problem> {
    bridge
        .display(id)
        .ok_or_else(|| Problem::new(Code::NotFound, format!("there is no display {}", quoted(id))))
}

fn submit(display: &Display, command: &str, payload: &Value) -> mpsc::UnboundedReceiver<Ack> {
    let (sender, acks) = mpsc::unbounded_channel();
    display.submit(Request::parse(command, Bytes::from(payload.to_string()), Reply::Channel(sender)));
    acks
}

/// A display counts as reached even if its handshake fails, since other settings may cure that.
async fn wait_until_reached(bridge: &Bridge, display: &Display) -> Result<(), Problem> {
    let (deadline, since) = (Instant::now() + DISPLAY_TIMEOUT, Timestamp::now() - RECENT_CONNECTION);
    loop {
        let status = display.status();
        let has_linked =
            || bridge.wire().get(display.id()).connections.back().is_some_and(|last| last.time >= since);
        if status.available || (status.state.error.is_some() && has_linked()) {
            return Ok(());
        }
        if Instant::now() >= deadline {
            let cause =
                status.state.error.as_deref().unwrap_or("check that it is on, and close its phone app");
            return Err(Problem::new(Code::Disconnected, format!("the display cannot be reached: {cause}")));
        }
        sleep(POLL_INTERVAL).await;
    }
}

/// A display that has just been restarted learns its size anew.
async fn wait_for_canvas(display: &Display) -> Option<Canvas> {
    let deadline = Instant::now() + DISPLAY_TIMEOUT;
    loop {
        sleep(POLL_INTERVAL).await;
        if display.canvas().is_some() || Instant::now() >= deadline {
            return display.canvas();
        }
    }
}

/// Says what became of a test picture.
fn fate(label: &str, ack: Option<&Ack>, display: &Display) -> String {
    let status = display.status();
    let reason = ack.and_then(|ack| ack.error.as_ref()).map(|problem| &problem.message);
    match (ack.map(|ack| ack.status), reason.or(status.state.error.as_ref())) {
        (Some(AckStatus::Confirmed), _) => {
            format!("The picture was sent {label}, and the display confirmed it.")
        }
        (Some(AckStatus::Sent | AckStatus::Applied), _) => format!("The picture was sent {label}."),
        (_, Some(reason)) => format!("The picture could not be sent {label}: {reason}."),
        _ if status.available && !status.state.connected => {
            format!(
                "The picture waits to be sent {label}. Press the display's Bluetooth button, and then answer."
            )
        }
        _ => format!("The picture is still being sent {label}. Give it a moment before you answer."),
    }
}
