//! What the panel does with each short message.

use std::time::Duration;

use super::scene::{Scene, Stopwatch, WallClock};
use super::{Flash, Memory, Panel};
use crate::protocol::idotmatrix::Hazard;
use crate::render::{Frame, Picture, Rgb};
use crate::sim::Reaction;

const ACCEPTED: Option<u8> = Some(1);
const REFUSED: Option<u8> = Some(0);
const SILENCE: Option<u8> = None;
const MAX_PIXEL_COMMANDS_A_SECOND: usize = 55;

/// Writes flash only where the value changes.
fn save<T: PartialEq>(place: &mut T, value: T, out: &mut Reaction) -> Option<u8> {
    out.flash_writes += u32::from(*place != value);
    *place = value;
    ACCEPTED
}

impl Panel {
    pub(super) fn command(&mut self, opcode: [u8; 2], body: &[u8], out: &mut Reaction) {
        self.interrupt_transfer(out);
        let open_to_all = matches!(opcode, [0x01 | 0x03, 0x80] | [0x05, 0x02]);
        let status = match opcode {
            _ if self.locked() && !open_to_all => REFUSED,
            [command, 0x80] => self.setting(command, body, out),
            [command, 0x01] => self.screen_command(command, body, out),
            [command, 0x02] => self.colour_command(command, body, out),
            _ => SILENCE,
        };
        if let Some(status) = status {
            self.answer(opcode, status, out);
        }
    }

    fn setting(&mut self, command: u8, body: &[u8], out: &mut Reaction) -> Option<u8> {
        match (command, body) {
            (0x00, &[slot, _, _, _, _, _, _, _]) => {
                out.flash_writes += u32::from(self.flash.alarms.remove(&slot).is_some());
                ACCEPTED
            }
            (0x01, []) => self.send_info(self.model.info_on_request, out),
            (0x01, &[_, month, day, weekday @ 1..=7, hour, minute, second]) => {
                self.memory.clock = Some(WallClock::set(month, day, weekday, [hour, minute, second]));
                if self.model.emulator { ACCEPTED } else { self.send_info(self.model.info_on_time, out) }
            }
            (0x02, &[enabled, from_hour, from_minute, to_hour, to_minute, brightness]) => {
                let minute = |hour, minute| u16::from(hour) * 60 + u16::from(minute);
                let window = (minute(from_hour, from_minute), minute(to_hour, to_minute), brightness);
                save(&mut self.flash.eco, (enabled != 0).then_some(window), out)
            }
            (0x03, []) => {
                (self.flash, self.memory) = (Flash::default(), Memory::default());
                self.model.refuses_uploads = false;
                out.flash_writes += 1;
                ACCEPTED
            }
            (0x04, &[percent @ 5..=100]) => save(&mut self.flash.dimming, 100 - percent, out),
            (0x04, &[101..=255]) if self.model.emulator => save(&mut self.flash.dimming, 0, out),
            (0x06, &[flipped]) => save(&mut self.flash.flipped, flipped != 0, out),
            (0x07, &[flags]) => save(&mut self.flash.schedule_on, flags & 1 != 0, out),
            (0x08, &[action @ 0..=3, minutes @ ..60, seconds @ ..60]) => {
                self.countdown(action, minutes, seconds, out)
            }
            (0x09, &[action @ 0..=3]) => {
                self.memory.stopwatch.act(action);
                self.accept(Scene::Stopwatch)
            }
            (0x0a, &[left_low, left_high, right_low, right_high]) => {
                match [[left_low, left_high], [right_low, right_high]].map(u16::from_le_bytes) {
                    scores @ [..1000, ..1000] => self.accept(Scene::Scoreboard(scores)),
                    _ => ACCEPTED,
                }
            }
            (0x0b, &[style @ 1..=5, ..=100]) => self.accept(Scene::Figure { style, level: None }),
            (0x0c, &[mode]) => save(&mut self.flash.joint_mode, Some(mode), out).and(SILENCE),
            (0x0f, [0xff]) => Some(self.flash.screen_timeout),
            (0x0f, &[value]) => save(&mut self.flash.screen_timeout, value, out),
            (0x04 | 0x09, [_]) | (0x0b, [_, _]) | (0x08, [_, _, _]) => REFUSED,
            _ => SILENCE,
        }
    }

    fn screen_command(&mut self, command: u8, body: &[u8], out: &mut Reaction) -> Option<u8> {
        match (command, body) {
            (0x02, [count, slots @ ..]) if usize::from(*count) == slots.len() => {
                self.flash.slots.retain(|slot, _| !slots.contains(slot));
                out.flash_writes += 1;
                ACCEPTED
            }
            (0x04, &[mode @ 0..=3]) => {
                let before = self.picture();
                if mode == 2 && self.memory.drawing.is_some() {
                    self.play(Scene::Picture(Picture::still(before.clone())));
                }
                self.memory.drawing = match mode {
                    1 => Some(Frame::black(self.size)),
                    2 if self.model.emulator => Some(before),
                    3 => Some(before),
                    _ => None,
                };
                self.memory.has_drawn |= self.memory.drawing.is_some();
                ACCEPTED
            }
            (0x05, &[mirror, red, green, blue, ref points @ ..]) => {
                self.pixels(mirror, Rgb([red, green, blue]), points.as_chunks().0, out);
                SILENCE
            }
            (0x06, &[flags, red, green, blue]) if flags & 0x3f <= 7 => {
                self.accept(Scene::Clock { flags, color: Rgb([red, green, blue]) })
            }
            (0x06, [_, _, _, _]) => REFUSED,
            (0x07, &[on]) => {
                self.memory.off = on == 0;
                ACCEPTED
            }
            (0x0a, []) => self.play_slots((0..12).collect()),
            // That includes `speed`, which tested panels ignore.
            _ => SILENCE,
        }
    }

    fn colour_command(&mut self, command: u8, body: &[u8], out: &mut Reaction) -> Option<u8> {
        match (command, body) {
            (0x00, [0, 0]) => self.accept(Scene::Blank).and(SILENCE),
            (0x00, &[level, style]) => self.accept(Scene::Figure { style, level: Some(level) }).and(SILENCE),
            (0x01, [_, levels @ ..]) => self.accept(Scene::Bars(levels.to_vec())).and(SILENCE),
            (0x02, &[red, green, blue]) => {
                self.play_and_save(Scene::Picture(Picture::filled(self.size, Rgb([red, green, blue]))), out);
                ACCEPTED
            }
            (0x03, &[style, speed, count, ref colors @ ..]) if colors.len() == 3 * usize::from(count) => {
                if style > 6 || !(2..=7).contains(&count) {
                    return REFUSED;
                }
                let colors = colors.as_chunks().0.iter().copied().map(Rgb).collect();
                self.play_and_save(Scene::Effect { style, speed, colors }, out);
                ACCEPTED
            }
            (0x04, &[1, first, second, third]) => {
                self.connection.unlocked = true;
                save(&mut self.flash.password, Some([first, second, third]), out)
            }
            (0x04, [0, pairs @ ..]) if self.is_password(pairs) => save(&mut self.flash.password, None, out),
            (0x05, pairs) if self.is_password(pairs) => {
                self.connection.unlocked = true;
                ACCEPTED
            }
            (0x04 | 0x05, _) => REFUSED,
            (0x06, [count, slots @ ..]) if usize::from(*count) == slots.len() => {
                self.play_slots(slots.to_vec())
            }
            _ => SILENCE,
        }
    }

    fn accept(&mut self, scene: Scene) -> Option<u8> {
        self.play(scene);
        ACCEPTED
    }

    fn play_slots(&mut self, slots: Vec<u8>) -> Option<u8> {
        self.flash.scene = Scene::Slots(slots);
        self.accept(self.flash.scene.clone())
    }

    fn is_password(&self, pairs: &[u8]) -> bool {
        self.flash.password.is_none_or(|password| password == pairs)
    }

    fn send_info(&self, willing: bool, out: &mut Reaction) -> Option<u8> {
        if willing && !self.model.silent {
            let protected = u8::from(self.flash.password.is_some());
            out.reply(self.endpoints()[1], [9, 0, 0x01, 0x80, 4, 10, 1, self.model.screen_type, protected]);
        }
        SILENCE
    }

    fn countdown(&mut self, action: u8, minutes: u8, seconds: u8, out: &mut Reaction) -> Option<u8> {
        let (length, watch) = self.memory.countdown;
        let ran_out = !length.is_zero() && watch.elapsed() >= length;
        if action <= 1 {
            let length = Duration::from_secs(u64::from(minutes) * 60 + u64::from(seconds));
            self.memory.countdown = (length, Stopwatch::default());
        }
        self.memory.countdown.1.act(action);
        self.play(Scene::Countdown);
        if action == 0 && ran_out {
            // A real panel answers this one as if it were a brightness.
            self.answer([0x04, 0x80], 1, out);
            return SILENCE;
        }
        ACCEPTED
    }

    fn pixels(&mut self, mirror: u8, color: Rgb, points: &[[u8; 2]], out: &mut Reaction) {
        if points.len() > 255 {
            return self.suffer(Hazard::TooManyPixels, out);
        }
        if self.memory.pixel_commands.count(Duration::from_secs(1)) > MAX_PIXEL_COMMANDS_A_SECOND {
            return self.suffer(Hazard::FrameFlood, out);
        }
        let Some(drawing) = &mut self.memory.drawing else { return };
        let (width, height) = (i32::from(self.size.width), i32::from(self.size.height));
        for &[x, y] in points {
            let (x, y) = (i32::from(x), i32::from(y));
            drawing.set(x, y, color);
            drawing.set(
                if mirror == 1 { width - 1 - x } else { x },
                if mirror == 2 { height - 1 - y } else { y },
                color,
            );
        }
    }
}
