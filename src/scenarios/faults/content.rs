//! Storms of pages, notifications, device commands and URLs, among dropped links, power cuts,
//! reloads, restarts and clock steps. After each round the display is left to settle. Then the
//! device's screen must agree with the model, with `state`, with the preview and with every ack.

use std::collections::HashMap;
use std::time::Duration;

use fastrand::Rng;
use jiff::SignedDuration;
use serde_json::{Value, json};
use tokio::task::JoinHandle;
use tokio::time::timeout;

use super::model::{Change, Look, Model};
use super::{link_faults, numbered, picture_file, seeds};
use crate::command::{Ack, AckStatus};
use crate::config::Config;
use crate::display::simulated_web::serve;
use crate::render::{Frame, Picture, Rgb, Size};
use crate::scenarios::Bench;
use crate::sim::Faults;

const ROUNDS: u32 = 4;
const MAX_STEPS_PER_ROUND: u32 = 7;
/// Flash writes a day. It is small, so that most storms use it up.
const FLASH_BUDGET: u32 = 2;
/// Seeds beyond the usual ones that have found a fault. They run every time.
const FORMER_FAILURES: [u64; 6] = [748, 1829, 2563, 2836, 5548, 6364];
const GREEN: Rgb = Rgb([0, 255, 0]);

/// What the iDotMatrix scoreboard looks like, by its left score.
type Scoreboards = HashMap<u16, Frame>;

/// A command's final ack, and whether the screen had by then shown what that claims.
type Verdict = JoinHandle<(Ack, bool)>;

struct Storm<'a> {
    seed: u64,
    random: Rng,
    bench: Bench,
    /// The configuration, as the file would have it.
    config: Value,
    family: &'static str,
    size: Size,
    model: Model,
    /// This round's changes, in order.
    changes: Vec<(Change, Option<Verdict>)>,
    /// Each piece of content has its own.
    number: u32,
    /// The most flash writes that the days so far allow.
    flash_allowed: u32,
    /// After a restart, a clock that is set forward rightly ends the saved day's count.
    may_start_new_day: bool,
    clock_was_set: bool,
    scoreboards: &'a Scoreboards,
    story: String,
}

fn label(number: u32) -> Value {
    json!({"text": number, "font": "tiny"})
}

fn with(mut page: Value, more: Value) -> Value {
    page.as_object_mut().unwrap().extend(more.as_object().cloned().unwrap());
    page
}

impl<'a> Storm<'a> {
    async fn start(seed: u64, data: &std::path::Path, scoreboards: &'a Scoreboards) -> Self {
        let (family, size) = match seed % 16 {
            0 => ("matrix-v4", Size::new(128, 32)),
            1..4 => ("badge", Size::new(44, 11)),
            4..9 => ("ipixel", Size::new(16, 16)),
            _ => ("idotmatrix", Size::new(16, 16)),
        };
        let display = json!({"type": family, "size": size, "simulated": true, "flash_budget": FLASH_BUDGET});
        let config = json!({"data_dir": data, "time_zone": "UTC", "displays": {"panel": display}});
        let bench = Bench::unstarted(config.clone(), display);
        bench.sim.seed(seed);
        bench.sim.watch_screen();
        bench.send("settings", r#"{"paused":true}"#).await;
        bench.send("clear", "").await;
        Self {
            seed,
            random: Rng::with_seed(seed),
            bench,
            config,
            family,
            size,
            model: Model::new(),
            changes: Vec::new(),
            number: 0,
            flash_allowed: FLASH_BUDGET,
            may_start_new_day: false,
            clock_was_set: false,
            scoreboards,
            story: format!("seed {seed}, {family}\n"),
        }
    }

    fn draw(&self, page: &Value) -> Picture {
        let (page, canvas) = (crate::input::from_value(page).unwrap(), self.bench.display.canvas().unwrap());
        self.bench.bridge.painter().page(&page, canvas).unwrap().picture
    }

    /// A URL that answers at once, slowly, with an error or never, and whether it gives its picture.
    fn url(&mut self) -> (String, bool) {
        let (seconds, works) =
            [(0.1, true), (4.0, true), (1.0, false), (100.0, true)][self.random.usize(..4)];
        let body = works.then(|| picture_file(self.size, self.number, false));
        (serve(&self.number.to_string(), seconds, body), works && seconds < 15.0)
    }

    /// A page, half the time with a picture from a URL, and how it looks in the end.
    fn page(&mut self) -> (Value, Look) {
        let mut page = label(self.number);
        let mut complete = page.clone();
        if self.random.bool() {
            let (url, works) = self.url();
            page = with(page, json!({"image": url, "fit": "cover"}));
            if works {
                let picture =
                    crate::render::media::ImageSource::Bytes(picture_file(self.size, self.number, false));
                complete = with(page.clone(), json!({ "image": picture }));
            }
        }
        (page, Look::Frames(vec![self.draw(&complete).frame(0)]))
    }

    fn publish(&mut self, command: &str, payload: impl AsRef<[u8]>, change: Change) {
        let text = std::str::from_utf8(payload.as_ref()).unwrap_or("(a picture)");
        self.story += &format!("{}: {command} {text}\n", self.number);
        let (acks, sim) = (self.bench.publish(command, payload), self.bench.sim.clone());
        let (frames, may_wait_its_turn) = match &change {
            Change::Show(Some(Look::Frames(frames))) | Change::Notify(Some(Look::Frames(frames))) => {
                (frames.clone(), false)
            }
            Change::Page(_, Some(Look::Frames(frames))) => (frames.clone(), true),
            _ => (Vec::new(), false),
        };
        let verdict = tokio::spawn(async move {
            let ack = acks.last().await;
            let claims_shown = ack.warnings.is_empty()
                && match ack.status {
                    AckStatus::Confirmed | AckStatus::Sent => true,
                    AckStatus::Applied => !may_wait_its_turn,
                    _ => false,
                };
            let is_true = !claims_shown || frames.first().is_none_or(|frame| sim.has_shown(frame));
            (ack, is_true)
        });
        self.changes.push((change, Some(verdict)));
    }

    fn command(&mut self) {
        let name = format!("p{}", self.random.u8(..3));
        let has_own_features = self.family == "idotmatrix";
        match self.random.u8(..21) {
            0..4 => {
                let (page, look) = self.page();
                self.publish(&format!("page/{name}"), page.to_string(), Change::Page(name, Some(look)));
            }
            4 => {
                let page = json!({"date": "%d", "font": "tiny"});
                self.publish(
                    &format!("page/{name}"),
                    page.to_string(),
                    Change::Page(name, Some(Look::Page(page))),
                );
            }
            5 => self.publish(&format!("page/{name}"), "", Change::Page(name, None)),
            6 | 7 => self.publish("goto", name.clone(), Change::Goto(name)),
            8 => {
                let (page, look) = self.page();
                self.publish("show", page.to_string(), Change::Show(Some(look)));
            }
            9 | 10 => {
                let look = Look::Frames(vec![numbered(self.size, self.number), numbered(self.size, 0)]);
                self.publish("image", picture_file(self.size, self.number, true), Change::Show(Some(look)));
            }
            11 => {
                let (look, (url, _)) = (Look::Frames(vec![numbered(self.size, self.number)]), self.url());
                self.publish("image", json!({ "url": url }).to_string(), Change::Show(Some(look)));
            }
            12 | 13 => {
                let ((page, look), hold) = (self.page(), self.random.u8(..3) > 0);
                let page = with(page, json!({"replace": true, "hold": hold, "duration": 2}));
                self.publish("notify", page.to_string(), Change::Notify(hold.then_some(look)));
            }
            14 => self.publish("dismiss", "", Change::Notify(None)),
            15 => {
                let on = self.random.u8(..3) > 0;
                self.publish("set", if on { "ON" } else { "OFF" }, Change::Power(on));
            }
            16 => {
                let color = if self.family == "badge" { Rgb::WHITE } else { GREEN };
                self.publish(
                    "set",
                    json!({ "color": color }).to_string(),
                    Change::Show(Some(Look::Fill(color))),
                );
            }
            17 if has_own_features => {
                let left = self.random.u16(..2);
                let payload = json!({ "left": left }).to_string();
                self.publish("scoreboard", payload, Change::Show(Some(Look::Scores(left))));
            }
            18 if has_own_features => {
                self.publish("effect", r#"{"colors":["red","blue"]}"#, Change::Show(Some(Look::Effect)));
            }
            19 => self.publish("sync_time", "", Change::Nothing),
            _ => self.publish("clear", "", Change::Show(None)),
        }
    }

    async fn disturbance(&mut self) {
        // Commands are taken in within this time, so they keep their order with what follows.
        self.bench.wait(0.01).await;
        let panel = &mut self.config["displays"]["panel"];
        let what = match self.random.u8(..9) {
            0 => {
                self.bench.sim.drop_link();
                "the link drops"
            }
            1 => {
                self.bench.sim.unplug();
                self.bench.wait(self.random.f64() * 20.0).await;
                self.bench.sim.plug_in();
                "a power cut"
            }
            2 => {
                panel["name"] = format!("Name {}", self.number).into();
                self.reload().await;
                "a rename"
            }
            3 => {
                panel["page_duration"] = self.number.into();
                panel["pages"] = json!({"p0": label(self.number)});
                self.reload().await;
                self.changes.push((Change::Page("p0".into(), Some(Look::Page(label(self.number)))), None));
                "a reload that changes p0"
            }
            4 => {
                self.bench.bridge.restart_displays().await;
                self.bench.display = self.bench.bridge.display("panel").unwrap();
                self.changes.push((Change::Restart, None));
                self.may_start_new_day = true;
                "a restart"
            }
            5 => {
                let days = [-400, -3, 1, 45][self.random.usize(..4)];
                self.bench.bridge.painter().clock.step(SignedDuration::from_hours(24 * days));
                if days > 0 && std::mem::take(&mut self.may_start_new_day) {
                    self.flash_allowed += FLASH_BUDGET;
                }
                self.clock_was_set = true;
                "the clock is set"
            }
            _ => {
                let mut faults = link_faults(&mut self.random, self.family == "ipixel");
                // A spoilt upload whose refusal never arrives looks just like a good one on a panel
                // that acknowledges nothing. It is `sent` with a warning, and no bridge can know better.
                if faults.corrupt_write > 0.0 {
                    faults = Faults { lose_reply: 0.0, delay_reply: 0.0, ..faults };
                }
                self.bench.sim.faults(|old| *old = faults);
                "the link gets bad"
            }
        };
        self.story += &format!("{}: {what}\n", self.number);
    }

    async fn reload(&mut self) {
        self.bench.bridge.reload(Config::from_value(&self.config).unwrap()).await;
        self.bench.display = self.bench.bridge.display("panel").unwrap();
    }

    /// Ends the faults, and waits until every command has its ack and nothing more is to be sent.
    async fn settle(&mut self) -> Result<(), String> {
        self.bench.sim.faults(|faults| *faults = Faults::default());
        for (change, verdict) in std::mem::take(&mut self.changes) {
            let Some(verdict) = verdict else {
                self.model.apply(change, None);
                continue;
            };
            let (ack, is_true) = verdict.await.map_err(|error| error.to_string())?;
            self.story += &format!("  {}\n", json!(ack));
            if !is_true {
                return Err("that ack claims what the screen had not shown".into());
            }
            self.model.apply(change, Some(&ack));
        }
        // A reply may be 20 s late, a URL hangs for 15 s, and a step of the clock may take a minute.
        self.bench.wait(if std::mem::take(&mut self.clock_was_set) { 60.0 } else { 25.0 }).await;
        let settled = async {
            loop {
                self.bench.display.settled().await;
                let before = self.bench.state();
                self.bench.wait(4.0).await;
                if self.bench.state() == before && !before["warnings"].to_string().contains("did not take") {
                    return;
                }
            }
        };
        timeout(Duration::from_secs(300), settled).await.map_err(|_| "it does not settle".into())
    }

    fn matches(&self, look: &Look, screen: &Frame) -> bool {
        match look {
            Look::Black => *screen == Frame::black(self.size),
            Look::Frames(frames) => frames.contains(screen),
            Look::Page(page) => *screen == self.draw(page).frame(0),
            Look::Fill(color) => *screen == Frame::filled(self.size, *color),
            Look::Scores(left) => *screen == self.scoreboards[left],
            Look::Effect => screen.pixels().iter().any(|&[red, green, blue]| red.max(blue) > green),
        }
    }

    fn audit(&self) -> Result<(), String> {
        let (screen, record) = (self.bench.sim.screen(), self.bench.sim.record());
        let looks = self.model.looks_for(&self.bench.state())?;
        let Some(look) = looks.iter().find(|look| self.matches(look, &screen)) else {
            return Err(format!(
                "the screen is none of the {} that the commands and the state allow: {looks:?}",
                looks.len()
            ));
        };
        if !self.bench.display.screen().is_some_and(|preview| self.matches(look, &preview)) {
            return Err("the preview differs from the screen".into());
        }
        if record.flash_writes > self.flash_allowed || !record.hazards.is_empty() {
            return Err(format!(
                "{} flash writes, and the hazards {:?}",
                record.flash_writes, record.hazards
            ));
        }
        Ok(())
    }

    /// Updates a text that does not fit faster than it runs through. Its end must be seen all the same.
    async fn update_long_text(&mut self) -> Result<(), String> {
        for (command, payload) in [("dismiss", ""), ("set", "ON"), ("page/long", "0"), ("goto", "long")] {
            self.bench.send(command, payload).await;
        }
        for watts in 10..22 {
            let page = json!({"text": format!("Sun on the roof has {watts}"), "font": "tiny"});
            self.bench.send("page/long", page.to_string()).await;
            self.bench.wait(1.0).await;
            let stills = self.draw(&page).stills().filter(Picture::is_animated).ok_or("the text fits")?;
            if self.bench.sim.screen() == stills.frame(stills.frame_count() - 1) {
                return Ok(());
            }
        }
        Err("the end of a text that is being updated never shows".into())
    }

    async fn run(&mut self) -> Result<(), String> {
        for _ in 0..ROUNDS {
            for _ in 0..self.random.u32(1..=MAX_STEPS_PER_ROUND) {
                self.number += 1;
                if self.random.u8(..3) == 0 {
                    self.disturbance().await;
                } else {
                    self.command();
                }
                let pause = self.random.f64().powi(4) * 8.0;
                self.story += &format!("  ({pause:.2} s)\n");
                self.bench.wait(pause).await;
            }
            self.settle().await?;
            self.audit()?;
        }
        if self.size.width == 16 && self.seed.is_multiple_of(3) {
            self.update_long_text().await?;
        }
        Ok(())
    }
}

async fn scoreboards() -> Scoreboards {
    let bench = Bench::new(json!({"type": "idotmatrix", "size": "16x16"})).await;
    let mut screens = Scoreboards::new();
    for left in 0..2 {
        bench.send("scoreboard", json!({ "left": left }).to_string()).await;
        screens.insert(left, bench.sim.screen());
    }
    bench.bridge.stop().await;
    screens
}

#[tokio::test(start_paused = true)]
async fn the_screen_agrees_with_the_commands_the_state_the_preview_and_the_acks() {
    let (scoreboards, mut failures) = (scoreboards().await, Vec::new());
    for seed in FORMER_FAILURES.into_iter().chain(seeds()) {
        let data = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        let mut storm = Storm::start(seed, data.path(), &scoreboards).await;
        if let Err(failure) = storm.run().await {
            println!("{}{}\n{failure}\n", storm.story, storm.bench.state());
            failures.push(seed);
        }
        storm.bench.bridge.stop().await;
    }
    assert_eq!(failures, [0; 0], "these seeds fail; their stories are above");
}
