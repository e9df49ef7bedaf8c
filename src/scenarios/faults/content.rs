//! Storms of pages, notifications, device commands and URLs, among dropped links, power cuts,
//! reloads, restarts and clock steps. After each round the displays are left to settle. Then each
//! device's screen must agree with the model, with `state`, with the preview and with every ack.

use std::path::Path;
use std::time::Duration;

use bytes::Bytes;
use fastrand::Rng;
use jiff::SignedDuration;
use serde_json::{Value, json};
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::house::{FLASH_BUDGET, GROUP, House};
use super::model::{Change, Look, check_group_ack};
use super::watched::{Device, Scoreboards, Watched};
use super::{ACK_TIMEOUT, link_faults, numbered, picture_file, seeds};
use crate::command::{Ack, AckStatus, Owner, Reply, Request};
use crate::config::Config;
use crate::display::simulated_web::serve;
use crate::render::{Picture, Rgb};
use crate::scenarios::Bench;
use crate::scenarios::bench::Acks;
use crate::sim::Faults;

const ROUNDS: u32 = 4;
const MAX_STEPS_PER_ROUND: u32 = 7;
const GREEN: Rgb = Rgb([0, 255, 0]);

struct Storm {
    seed: u64,
    random: Rng,
    house: House,
    /// The acks of this round's commands to the group.
    group_acks: Vec<Acks>,
    /// Each step has its own, which is also its command's id and its content.
    number: u32,
    /// The most flash writes that the days so far allow.
    flash_allowed: u32,
    /// After a restart, a clock that is set forward rightly ends the saved day's count.
    may_start_new_day: bool,
    clock_was_set: bool,
    story: String,
}

fn label(number: u32) -> Value {
    json!({"text": number, "font": "tiny"})
}

fn with(mut page: Value, more: Value) -> Value {
    page.as_object_mut().unwrap().extend(more.as_object().cloned().unwrap());
    page
}

impl Storm {
    async fn start(seed: u64, house: House) -> Self {
        let devices = house.displays.iter().flat_map(|display| &display.devices);
        let families: Vec<_> = devices.map(|device| device.family).collect();
        let storm = Self {
            seed,
            random: Rng::with_seed(seed),
            house,
            group_acks: Vec::new(),
            number: 0,
            flash_allowed: FLASH_BUDGET,
            may_start_new_day: false,
            clock_was_set: false,
            story: format!("seed {seed}, {families:?}\n"),
        };
        for Watched { id, .. } in &storm.house.displays {
            storm.submit(id, "settings", r#"{"paused":true}"#).last().await;
            storm.submit(id, "clear", "").last().await;
        }
        storm
    }

    fn main(&self) -> &Watched {
        &self.house.displays[0]
    }

    fn is_only(&self, family: &str) -> bool {
        self.house.displays.len() == 1 && self.main().devices[0].family == family
    }

    /// An index below `count`. Where there is no choice, the seed's sequence is left as it is.
    fn choose(&mut self, count: usize) -> usize {
        if count > 1 { self.random.usize(..count) } else { 0 }
    }

    async fn wait(&self, seconds: f64) {
        self.house.bench.wait(seconds).await;
    }

    /// A URL that answers at once, slowly, with an error or never, and whether it gives its picture.
    fn url(&mut self) -> (String, bool) {
        let (seconds, works) =
            [(0.1, true), (4.0, true), (1.0, false), (100.0, true)][self.random.usize(..4)];
        let body = works.then(|| picture_file(self.house.size, self.number, false));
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
                let picture = crate::render::media::ImageSource::Bytes(picture_file(
                    self.house.size,
                    self.number,
                    false,
                ));
                complete = with(page.clone(), json!({ "image": picture }));
            }
        }
        (page, Look::Frames(vec![self.main().draw(&complete).frame(0)]))
    }

    fn submit(&self, id: &str, command: &str, payload: impl AsRef<[u8]>) -> Acks {
        let ((sender, acks), bridge) = (mpsc::unbounded_channel(), &self.house.bench.bridge);
        let payload = Bytes::copy_from_slice(payload.as_ref());
        let mut request = Request::parse(command, payload, Reply::Channel(sender));
        request.ticket.id = self.number.into();
        match bridge.group(id) {
            Some(group) => bridge.submit_to_group(&group, request, Owner::Mqtt),
            None => bridge.display(id).unwrap().submit(request),
        }
        Acks(acks)
    }

    /// Sends the command to one of the displays, or to their group.
    fn publish(&mut self, command: &str, payload: impl AsRef<[u8]>, change: Change) {
        let count = self.house.displays.len();
        let choice = self.choose(if count > 1 { count + 1 } else { 1 });
        let id = self.house.displays.get(choice).map_or(GROUP, |display| display.id);
        let text = std::str::from_utf8(payload.as_ref()).unwrap_or("(a picture)");
        self.story += &format!("{}: {id} {command} {text}\n", self.number);
        for display in self.house.displays.iter_mut().filter(|display| [display.id, GROUP].contains(&id)) {
            display.expect(self.number, change.clone());
        }
        let acks = self.submit(id, command, payload);
        self.group_acks.extend((id == GROUP).then_some(acks));
    }

    fn command(&mut self) {
        let name = format!("p{}", self.random.u8(..3));
        let has_own_features = self.is_only("idotmatrix");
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
                let look =
                    Look::Frames(vec![numbered(self.house.size, self.number), numbered(self.house.size, 0)]);
                self.publish(
                    "image",
                    picture_file(self.house.size, self.number, true),
                    Change::Show(Some(look)),
                );
            }
            11 => {
                let (look, (url, _)) =
                    (Look::Frames(vec![numbered(self.house.size, self.number)]), self.url());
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
                let color = if self.is_only("badge") { Rgb::WHITE } else { GREEN };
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
        self.wait(0.01).await;
        let index = self.choose(self.house.displays.len());
        let tile = self.choose(self.house.displays[index].devices.len());
        let Device { id, family, sim } = self.house.displays[index].devices[tile].clone();
        let entries = &mut self.house.config["displays"];
        let what = match self.random.u8(..9) {
            0 => {
                sim.drop_link();
                "the link drops"
            }
            1 => {
                sim.unplug();
                let pause = self.random.f64() * 20.0;
                if self.house.displays.len() > 1 {
                    // The others must carry on meanwhile.
                    tokio::spawn(async move {
                        tokio::time::sleep(Duration::from_secs_f64(pause)).await;
                        sim.plug_in();
                    });
                } else {
                    self.wait(pause).await;
                    sim.plug_in();
                }
                "a power cut"
            }
            2 => {
                entries[id]["name"] = format!("Name {}", self.number).into();
                self.reload().await;
                "a rename"
            }
            3 => {
                let (display, page) = (&mut self.house.displays[index], label(self.number));
                entries[display.id]["page_duration"] = self.number.into();
                entries[display.id]["pages"] = json!({ "p0": page });
                display.changes.push((Change::Page("p0".into(), Some(Look::Page(page))), None));
                self.reload().await;
                "a reload that changes p0"
            }
            4 => {
                self.house.bench.bridge.restart_displays().await;
                for display in &mut self.house.displays {
                    display.changes.push((Change::Restart, None));
                }
                self.may_start_new_day = true;
                "a restart"
            }
            5 => {
                let days = [-400, -3, 1, 45][self.random.usize(..4)];
                self.house.bench.bridge.painter().clock.step(SignedDuration::from_hours(24 * days));
                if days > 0 && std::mem::take(&mut self.may_start_new_day) {
                    self.flash_allowed += FLASH_BUDGET;
                }
                self.clock_was_set = true;
                "the clock is set"
            }
            _ => {
                let mut faults = link_faults(&mut self.random, family == "ipixel");
                // A spoilt upload whose refusal never arrives looks just like a good one on a panel
                // that acknowledges nothing. It is `sent` with a warning, and no bridge can know better.
                if faults.corrupt_write > 0.0 {
                    faults = Faults { lose_reply: 0.0, delay_reply: 0.0, ..faults };
                }
                sim.faults(|old| *old = faults);
                "the link gets bad"
            }
        };
        self.story += &format!("{}: {id}: {what}\n", self.number);
    }

    async fn reload(&self) {
        self.house.bench.bridge.reload(Config::from_value(&self.house.config).unwrap()).await;
    }

    /// Waits for every final ack of this round. A group's must be its only one, and follow from its members'.
    async fn check_acks(&mut self) -> Result<(), String> {
        let mut answers: Vec<(&str, Ack)> = Vec::new();
        for display in &mut self.house.displays {
            let id = display.id;
            answers.extend(display.take_acks(&mut self.story).await?.into_iter().map(|ack| (id, ack)));
        }
        for Acks(mut acks) in std::mem::take(&mut self.group_acks) {
            let mut finals = Vec::new();
            while let Some(ack) =
                timeout(ACK_TIMEOUT, acks.recv()).await.map_err(|_| "the group is silent")?
            {
                finals.extend((ack.status != AckStatus::Queued).then_some(ack));
            }
            let [ack] = &finals[..] else { return Err(format!("the group's final acks are {finals:?}")) };
            let members: Vec<_> = answers.iter().filter(|(_, answer)| answer.id == ack.id).collect();
            check_group_ack(ack, &members)?;
        }
        Ok(())
    }

    /// Ends the faults, and waits until every command has its ack and nothing more is to be sent.
    async fn settle(&mut self) -> Result<(), String> {
        for device in self.house.displays.iter().flat_map(|display| &display.devices) {
            device.sim.faults(|faults| *faults = Faults::default());
        }
        self.check_acks().await?;
        // A reply may be 20 s late, a URL hangs for 15 s, and a step of the clock may take a minute.
        let pause = if std::mem::take(&mut self.clock_was_set) { 60.0 } else { 25.0 };
        self.wait(pause).await;
        let displays = self.house.bench.bridge.displays();
        let states =
            || json!(displays.iter().map(|display| display.status().state.clone()).collect::<Vec<_>>());
        let settled = async {
            loop {
                for display in &displays {
                    display.settled().await;
                }
                let before = states();
                self.wait(4.0).await;
                if states() == before && !before.to_string().contains("did not take") {
                    return;
                }
            }
        };
        timeout(Duration::from_secs(300), settled).await.map_err(|_| "it does not settle".into())
    }

    /// Updates a text that does not fit faster than it runs through. Its end must be seen all the same.
    async fn update_long_text(&self) -> Result<(), String> {
        let display = self.main();
        for (command, payload) in [("dismiss", ""), ("set", "ON"), ("page/long", "0"), ("goto", "long")] {
            self.submit(display.id, command, payload).last().await;
        }
        for watts in 10..22 {
            let page = json!({"text": format!("Sun on the roof has {watts}"), "font": "tiny"});
            self.submit(display.id, "page/long", page.to_string()).last().await;
            self.wait(1.0).await;
            let stills = display.draw(&page).stills().filter(Picture::is_animated).ok_or("the text fits")?;
            if display.screen() == stills.frame(stills.frame_count() - 1) {
                return Ok(());
            }
        }
        Err("the end of a text that is being updated never shows".into())
    }

    async fn run(&mut self, scoreboards: &Scoreboards) -> Result<(), String> {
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
                self.wait(pause).await;
            }
            self.settle().await?;
            for display in &self.house.displays {
                let audit = display.audit(scoreboards, self.flash_allowed);
                audit.map_err(|failure| format!("{}: {failure}", display.id))?;
            }
        }
        if self.house.size.width == 16 && self.seed.is_multiple_of(3) {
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

/// `former_failures` are seeds beyond the usual ones that have found a fault. They run every time.
async fn run_storms(house: fn(u64, &Path) -> House, former_failures: &[u64], usual: u64) {
    let (scoreboards, mut failures) = (scoreboards().await, Vec::new());
    for seed in former_failures.iter().copied().chain(seeds(usual)) {
        let data = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        let mut storm = Storm::start(seed, house(seed, data.path())).await;
        let bridge = storm.house.bench.bridge.clone();
        if let Err(failure) = storm.run(&scoreboards).await {
            print!("{}", storm.story);
            for display in bridge.displays() {
                println!("{}: {}", display.id(), json!(display.status().state));
            }
            println!("{failure}\n");
            failures.push(seed);
        }
        bridge.stop().await;
    }
    assert_eq!(failures, [0; 0], "these seeds fail; their stories are above");
}

#[tokio::test(start_paused = true)]
async fn the_screen_agrees_with_the_commands_the_state_the_preview_and_the_acks() {
    run_storms(House::with_one_display, &[748, 1829, 2563, 2836, 5548, 6364], 300).await;
}

#[tokio::test(start_paused = true)]
async fn so_do_the_tiles_of_a_wall_and_the_members_of_a_group() {
    run_storms(House::with_wall_and_group, &[579, 1085], 90).await;
}
