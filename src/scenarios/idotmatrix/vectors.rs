//! Every captured message against the codec, and the panel's side of it against the simulator.

use super::simulator::Bare;
use super::*;
use crate::protocol::idotmatrix::*;
use crate::scenarios::reference::{self, hex};

/// What we send differently, and why. Each is still checked as far as it agrees.
const DIFFERENCES: [(&str, &str); 5] = [
    ("sync_time_old_app", "the app of 2023 sent the year's low byte; panels want the year less 2000"),
    ("text_a_8x16", OLD_TEXT_FLAGS),
    ("text_hash_16x32", OLD_TEXT_FLAGS),
    ("text_bottoms_gradient", OLD_TEXT_FLAGS),
    ("text_hello_there_scroll", OLD_TEXT_FLAGS),
];
const OLD_TEXT_FLAGS: &str = "the app of 2023 sent the flags 00 01, with which a 32x32 cuts text short";

fn set_time(year: u16, [month, day, weekday, hour, minute, second]: [u8; 6]) -> Command {
    Command::SetTime(DateTime { year, month, day, weekday, time: TimeOfDay { hour, minute }, second })
}

fn command(name: &str) -> Option<Command> {
    let password = Password::new("123456").unwrap();
    let colors = |digits: &str| reference::bytes(digits).as_chunks().0.to_vec();
    let purple = [0x61, 0x18, 0xd6];
    Some(match name {
        "sync_time_old_app" => set_time(2023, [12, 18, 1, 10, 38, 16]),
        "sync_time_sunday" => set_time(2026, [9, 20, 7, 15, 19, 22]),
        "sync_time_monday" => set_time(2026, [6, 22, 1, 21, 22, 51]),
        "power_off" => Command::Power(false),
        "power_on" => Command::Power(true),
        "diy_enter_clear" => Command::Drawing(DrawingMode::Enter),
        "diy_quit_keep" => Command::Drawing(DrawingMode::LeaveKeeping),
        "pixel_red_0_1" => Command::Pixels { color: RED.0, mirror: Mirror::None, points: vec![[0, 1]] },
        "brightness_10" => Command::Brightness(10),
        "heartbeat_bad_brightness" => Command::Probe,
        "fill_red" => Command::Fill(RED.0),
        "clock_style0_12h" => Command::Clock { style: 0, hour24: false, date: false, color: purple },
        "clock_style0_24h_date" => Command::Clock { style: 0, hour24: true, date: true, color: purple },
        "clock_style2_24h" => {
            Command::Clock { style: 2, hour24: true, date: false, color: [0xff, 0x98, 0x2b] }
        }
        "effect_0_seven_colours" => Command::Effect {
            style: 0,
            speed: 90,
            colors: colors("7f0000 7f5100 7f7f00 007f00 00007f 7f007f 7f7f7f"),
        },
        "effect_1_two_colours" => Command::Effect { style: 1, speed: 90, colors: colors("7f007f 7f7f7f") },
        "carousel_view" => Command::PlayCarousel,
        "spectrum_frame" => {
            Command::Spectrum { style: 0, levels: [5, 7, 12, 12, 4, 6, 3, 2, 2, 3, 6, 4, 12, 12, 7, 5] }
        }
        "countdown_start_15s" => Command::Countdown(TimerAction::Start, 15),
        "delete_slots_0_11" => Command::Erase(CAROUSEL_SLOTS.collect()),
        "preset_play_5" => Command::PlayPresets((14..=18).collect()),
        "schedule_master_on_sound" => Command::Schedule { enabled: true, sound: true },
        "scoreboard_258_7" => Command::Scoreboard(258, 7),
        "flip_on" => Command::Flip(true),
        "mic_mode1_100" => Command::Microphone { style: 1, sensitivity: 100 },
        "password_set_123456" => Command::SetPassword(password),
        "password_verify_123456" => Command::VerifyPassword(password),
        _ => return None,
    })
}

/// The capture's own bitmaps, since the vendor's font is not ours.
fn text(name: &str, captured: &[u8], path: TextPath) -> Option<Vec<u8>> {
    let (format, mode, speed, color_mode, color) = match name {
        "text_a_8x16" => (GlyphFormat::Narrow16, TextMode::Static, 0, 1, [0xff, 0x1e, 0x1e]),
        "text_hash_16x32" => (GlyphFormat::Narrow32, TextMode::Static, 0, 1, [0xff; 3]),
        "text_bottoms_gradient" => (GlyphFormat::Narrow16, TextMode::Static, 0, 4, [0xff, 0x76, 0xef]),
        "text_hello_there_scroll" => (GlyphFormat::Narrow32, TextMode::Left, 98, 1, RED.0),
        _ => return None,
    };
    let (width, height) = format.size();
    let glyph = |record: &[u8]| {
        Glyph::from_fn(format, |x, y| record[usize::from(4 + (y * width + x) / 8)] >> (x % 8) & 1 == 1)
    };
    let glyphs = captured[30..].chunks(usize::from(4 + width * height / 8)).map(glyph).collect();
    let payload =
        Text { glyphs, mode, speed, color_mode, color, background: None }.encode(path, TextUse::Show);
    Some(Upload::Show(Media::Text).blocks(&payload.unwrap()).unwrap().concat())
}

/// What we would send in place of the vector.
fn ours(name: &str, captured: &[u8], gif: &[u8]) -> Option<Vec<u8>> {
    let block =
        |upload: Upload, payload: &[u8], index: usize| upload.blocks(payload).unwrap().swap_remove(index);
    Some(match name {
        "gif_block_1_of_2" => block(Upload::Show(Media::Gif), gif, 0),
        "gif_block_2_of_2" => block(Upload::Show(Media::Gif), gif, 1),
        "diy_header_64x64_first" => block(Upload::Frame, &[0; 12288], 0)[..9].to_vec(),
        "diy_header_64x64_next" => block(Upload::Frame, &[0; 12288], 2)[..9].to_vec(),
        "timer_header_gif" => {
            let alarm = Alarm {
                slot: 0,
                days: Week(0),
                time: TimeOfDay { hour: 0, minute: 1 },
                seconds: 10,
                buzzer: false,
            };
            let mut header = block(Upload::Alarm(Media::Gif, alarm), &[0; 301], 0)[..24].to_vec();
            // The payload was not published, so its checksum cannot be made again.
            header[17..21].copy_from_slice(&0x0fd5_d108_u32.to_le_bytes());
            header
        }
        _ => command(name)
            .map(|command| command.encode().unwrap())
            .or_else(|| text(name, captured, TextPath::Rows32))?,
    })
}

/// Whether we read the vector as its source says that it was meant.
fn understood(name: &str, bytes: &[u8]) -> Option<bool> {
    let reply = Reply::decode(bytes);
    let status = |to: &str, status| reply.unwrap().status_of(command(to).unwrap().opcode()) == Some(status);
    let progress = |upload: Upload, last, expected| upload.progress(reply.unwrap(), last) == Some(expected);
    let info = |firmware, panel| {
        matches!(reply, Some(Reply::Info(info))
            if (info.firmware, info.shape, info.protected) == (firmware, Some(Shape::Fixed(panel)), false))
    };
    let identity = |found: Option<Identity>, panel, firmware, model| {
        found.is_some_and(|found| {
            (found.shape, found.firmware, found.model)
                == (Some(Shape::Fixed(panel)), Some(firmware), Some(model))
        })
    };
    let payload = || Identity::from_manufacturer_data(bytes.strip_prefix(&COMPANY_ID.to_le_bytes())?);
    let entry =
        ScheduleEntry { index: 0, days: Week(1), from: TimeOfDay::default(), to: TimeOfDay::default() };
    Some(match name {
        "adv_ind_32x32" => {
            let name = Some(String::from_utf8_lossy(&bytes[5..]).into());
            let heard =
                crate::catalogue::recognise(&crate::link::Advertisement { name, ..Default::default() });
            Identity::from_advertising_data(bytes).is_none()
                && heard.is_some_and(|(family, _)| family.name == "idotmatrix")
        }
        "scan_rsp_32x32" => {
            identity(Identity::from_advertising_data(bytes), PanelType::W32H32, [4, 10], (1, 4))
        }
        "mfr_32x32_other_unit" => identity(payload(), PanelType::W32H32, [4, 15], (1, 4)),
        "mfr_64x64_cid8" => identity(payload(), PanelType::W64H64, [5, 3], (8, 1)),
        "firmware_descriptor" => Bare::new().description() == bytes,
        "info_32x32_fw4_10" => info([4, 10], PanelType::W32H32),
        "info_64x64_fw5_09" => info([5, 9], PanelType::W64H64),
        "ack_sync_time_64x64" => status("sync_time_sunday", 1) && !matches!(reply, Some(Reply::Info(_))),
        "ack_power" => status("power_off", 1),
        "ack_diy_mode" => status("diy_enter_clear", 1),
        "ack_clock" => status("clock_style2_24h", 1),
        "ack_delete_slots" => status("delete_slots_0_11", 1),
        "ack_schedule_master" => status("schedule_master_on_sound", 1),
        "ack_brightness" => status("brightness_10", 1),
        "nack_brightness" => status("heartbeat_bad_brightness", 0),
        "ack_fill" => status("fill_red", 1),
        "ack_diy_next" => progress(Upload::Frame, false, Progress::Next),
        "ack_diy_done" => progress(Upload::Frame, true, Progress::Complete),
        "ack_schedule_done" => progress(Upload::Schedule(Media::Gif, entry), true, Progress::Complete),
        "ack_image_done" => progress(Upload::Show(Media::Image), true, Progress::Complete),
        "ack_text_done" => progress(Upload::Show(Media::Text), true, Progress::Complete),
        "ack_gif_next" => progress(Upload::Show(Media::Gif), false, Progress::Next),
        "ack_gif_done" => progress(Upload::Show(Media::Gif), false, Progress::Complete),
        "ack_gif_status0" => progress(Upload::Show(Media::Gif), true, Progress::Refused),
        _ => return None,
    })
}

fn vector(name: &str) -> Vec<u8> {
    reference::vectors("idotmatrix").into_iter().find(|(found, _)| found == name).expect(name).1
}

#[test]
#[ignore = "needs PIXELBRIDGE_REFERENCE"]
fn every_vector_passes_or_is_a_listed_difference() {
    let gif = [&vector("gif_block_1_of_2")[16..], &vector("gif_block_2_of_2")[16..]].concat();
    let mut differing = Vec::new();
    for (name, captured) in reference::vectors("idotmatrix") {
        let passes = ours(&name, &captured, &gif)
            .map(|ours| ours == captured)
            .or_else(|| understood(&name, &captured));
        if !passes.unwrap_or_else(|| panic!("nothing checks the vector {name}")) {
            differing.push(name);
        }
    }
    assert_eq!(differing, DIFFERENCES.map(|(name, _)| name));
}

#[test]
#[ignore = "needs PIXELBRIDGE_REFERENCE"]
fn the_listed_differences_are_the_only_ones() {
    let mut time = vector("sync_time_old_app");
    time[4] = 23;
    assert_eq!(command("sync_time_old_app").unwrap().encode().unwrap(), time);
    for (name, _) in DIFFERENCES.iter().filter(|(_, reason)| *reason == OLD_TEXT_FLAGS) {
        // This path still has the old flags.
        assert_eq!(text(name, &vector(name), TextPath::Rows16Long), Some(vector(name)), "{name}");
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs PIXELBRIDGE_REFERENCE"]
async fn the_simulator_answers_the_vendors_app_as_real_panels_did() {
    let mut panel = Bare::new();
    for (sent, answer) in [
        ("sync_time_old_app", Some("info_32x32_fw4_10")),
        ("power_on", Some("ack_power")),
        ("brightness_10", Some("ack_brightness")),
        ("heartbeat_bad_brightness", Some("nack_brightness")),
        ("diy_enter_clear", Some("ack_diy_mode")),
        ("pixel_red_0_1", None),
        ("diy_quit_keep", Some("ack_diy_mode")),
        ("spectrum_frame", None),
        ("fill_red", Some("ack_fill")),
        ("clock_style0_24h_date", Some("ack_clock")),
        ("delete_slots_0_11", Some("ack_delete_slots")),
        ("schedule_master_on_sound", Some("ack_schedule_master")),
        ("text_hello_there_scroll", Some("ack_text_done")),
        ("gif_block_1_of_2", Some("ack_gif_next")),
        ("gif_block_2_of_2", Some("ack_gif_done")),
        ("gif_block_1_of_2", Some("ack_gif_done")),
        ("text_hash_16x32", Some("ack_text_done")),
    ] {
        assert_eq!(
            panel.send(&vector(sent)),
            Vec::from_iter(answer.map(|name| hex(&vector(name)))),
            "{sent}"
        );
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    assert_eq!(panel.hazards, Vec::<String>::new());
    // The bars of the "#" are the glyph's rows 11 and 12, from its second column to its fifteenth.
    assert_eq!(
        [0, 1, 14, 15].map(|x| panel.screen().get(x, 11)),
        [Rgb::BLACK, Rgb::WHITE, Rgb::WHITE, Rgb::BLACK]
    );
}

#[tokio::test(start_paused = true)]
#[ignore = "needs PIXELBRIDGE_REFERENCE"]
async fn commands_leave_the_bridge_as_the_captured_bytes() {
    for (command, payload, expected) in [
        ("clock", r##"{"style":2,"hour24":true,"date":false,"color":"#ff982b"}"##, &["clock_style2_24h"][..]),
        ("countdown", r#"{"action":"start","seconds":15}"#, &["countdown_start_15s"]),
        ("scoreboard", r#"{"left":258,"right":7}"#, &["scoreboard_258_7"]),
        ("effect", "{}", &["effect_0_seven_colours"]),
        ("effect", r##"{"style":1,"speed":90,"colors":["#7f007f","#7f7f7f"]}"##, &["effect_1_two_colours"]),
        ("pixels", r#"{"color":"red","points":[[0,1]]}"#, &["diy_enter_clear", "pixel_red_0_1"]),
        ("rhythm", r#"{"style":1,"sensitivity":100}"#, &["mic_mode1_100"]),
        (
            "rhythm",
            r#"{"levels":[42,58,100,100,33,50,25,17,17,25,50,33,100,100,58,42]}"#,
            &["spectrum_frame"],
        ),
        ("erase", r#"{"slots":[0,1,2,3,4,5,6,7,8,9,10,11]}"#, &["delete_slots_0_11"]),
        ("slot", "{}", &["carousel_view"]),
        ("slot", r#"{"slots":[14,15,16,17,18]}"#, &["preset_play_5"]),
        ("schedule", r#"{"sound":true}"#, &["schedule_master_on_sound"]),
        ("password", r#"{"action":"set","password":"123456"}"#, &["password_set_123456"]),
        ("ping", "", &["heartbeat_bad_brightness"]),
        ("set", r#"{"brightness":10}"#, &["brightness_10"]),
        ("set", r#"{"color":"red"}"#, &["fill_red"]),
        ("set", r#"{"rotation":180}"#, &["flip_on"]),
        ("set", "OFF", &["power_off"]),
    ] {
        let bench = panel().await;
        bench.send(command, payload).await;
        assert_eq!(
            bench.wire(),
            Vec::from_iter(expected.iter().map(|name| hex(&vector(name)))),
            "{command} {payload}"
        );
    }
}
