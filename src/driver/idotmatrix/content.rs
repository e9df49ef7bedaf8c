//! Pages into what the panel keeps and plays by itself: marquees, programs, alarms and schedules.

use std::time::Duration;

use super::plan::{Plan, Step, check_slot, time_of_day};
use crate::command::device::{self, Day, Marquee, Mode, Motion, Schedule};
use crate::command::{Code, Problem, Seconds};
use crate::protocol::idotmatrix::{
    Alarm, CAROUSEL_SLOTS, Command, Glyph, GlyphFormat, Media, PRESET_SLOTS, ScheduleEntry, Text, TextMode,
    TextPath, TextUse, Upload, Week,
};
use crate::render::page::Page;
use crate::render::{Canvas, Painter, Panel, Picture, Rgb, Size, media, text};

/// Characters. Each travels as a bitmap of up to 512 bytes.
const MAX_TEXT_LEN: usize = 500;
/// Bytes. The largest GIF known to have played had 564 kB.
const MAX_GIF_SIZE: usize = 512 << 10;
/// Bytes, from which one panel dropped items of its carousel without a word.
const RISKY_PROGRAM: usize = 280_000;
/// The most that the vendor's app has been seen to send.
const MAX_SCHEDULE_ITEMS: usize = 12;

/// A GIF that the panel can hold, and a warning if detail or frames had to go.
pub fn gif(picture: &Picture) -> (Vec<u8>, Option<String>) {
    gif_within(picture, MAX_GIF_SIZE)
}

fn gif_within(picture: &Picture, limit: usize) -> (Vec<u8>, Option<String>) {
    let (mut file, lost_detail) = media::gif_within(picture, limit);
    let mut step = 1;
    while file.len() > limit && step < picture.frame_count() {
        step = (step * file.len()).div_ceil(limit);
        let merged = |first: usize| {
            let delays = (first..picture.frame_count()).take(step).map(|index| picture.delay(index));
            (picture.frame(first), delays.sum())
        };
        let frames = (0..picture.frame_count()).step_by(step).map(merged).collect();
        let Some(thinned) = Picture::animation(frames) else { break };
        file = media::gif_within(&thinned.with_encoding(picture.encoding()), limit).0;
    }
    let warning = (step > 1)
        .then(|| format!("the panel is known to hold {} KiB, so one frame in {step} was kept", limit >> 10));
    (file, warning.or(lost_detail))
}

pub struct Composer<'a> {
    size: Size,
    painter: &'a Painter,
    warnings: Vec<String>,
}

impl<'a> Composer<'a> {
    pub fn new(size: Size, painter: &'a Painter) -> Self {
        Self { size, painter, warnings: Vec::new() }
    }

    pub fn marquee(mut self, marquee: &Marquee) -> Result<Plan, Problem> {
        let text = self.text(marquee, TextUse::Show)?;
        let Some(slot) = marquee.motion.slot else {
            return Ok(self.finish(vec![Step::Upload(Upload::Show(Media::Text), text)])?.on_screen());
        };
        let upload = slot_upload(Media::Text, slot, &marquee.motion)?;
        self.finish_playing(vec![Step::Upload(upload, text)], &[slot])
    }

    pub fn program(mut self, items: &[Marquee]) -> Result<Plan, Problem> {
        let slots = assign_slots(items)?;
        let mut steps = Vec::new();
        // An upload replaces what its slot held, and is skipped if that is the same; so only the rest is erased.
        let unused: Vec<u8> = CAROUSEL_SLOTS.filter(|slot| !slots.contains(slot)).collect();
        if (1..CAROUSEL_SLOTS.len()).contains(&unused.len()) {
            steps.push(Step::Command(Command::Erase(unused)));
        }
        let mut bytes = 0;
        for (index, (item, &slot)) in items.iter().zip(&slots).enumerate() {
            let (media, payload) = self.item(item, TextUse::Show).map_err(in_item(index))?;
            bytes += payload.len();
            steps
                .push(Step::Upload(slot_upload(media, slot, &item.motion).map_err(in_item(index))?, payload));
        }
        if bytes > RISKY_PROGRAM {
            self.warn(format!("the program has {} kB; near 300 kB some panels lose items", bytes / 1000));
        }
        self.finish_playing(steps, &slots)
    }

    pub fn alarm(mut self, alarm: &device::Alarm) -> Result<Plan, Problem> {
        if alarm.enabled == Some(false) {
            return self.finish(vec![Step::Command(Command::CloseAlarm(alarm.slot))]);
        }
        let missing = || Problem::invalid("give `time`, such as \"07:30\", or \"enabled\":false");
        let time = alarm.time.ok_or_else(missing)?;
        let own_time = Marquee { page: Page::of_text(&time.to_string()), ..Marquee::default() };
        let (media, payload) = self.item(alarm.page.as_ref().unwrap_or(&own_time), TextUse::Alarm)?;
        let alarm = Alarm {
            slot: alarm.slot,
            days: week(alarm.days.as_deref()),
            time: time_of_day(time),
            seconds: whole_seconds(alarm.duration, 60)?,
            buzzer: alarm.buzzer.unwrap_or(true),
        };
        self.finish(vec![Step::Upload(Upload::Alarm(media, alarm), payload)])
    }

    pub fn schedule(mut self, schedule: &Schedule) -> Result<Plan, Problem> {
        if schedule.items.len() > MAX_SCHEDULE_ITEMS {
            return Err(Problem::new(
                Code::Limit,
                format!("a schedule has a limit of {MAX_SCHEDULE_ITEMS} items"),
            ));
        }
        let switch = |enabled| Step::Command(Command::Schedule { enabled, sound: schedule.sound });
        let enabled = schedule.enabled.unwrap_or(true);
        // Entries have only been seen to follow a switch to on.
        let mut steps = vec![switch(enabled || !schedule.items.is_empty())];
        for (index, item) in schedule.items.iter().enumerate() {
            let days = week(item.days.as_deref());
            if item.to < item.from {
                return Err(in_item(index)(Problem::invalid(
                    "`to` is before `from`; split it in two at midnight",
                )));
            }
            if days == Week(0) {
                return Err(in_item(index)(Problem::invalid("`days` is empty; leave it out for every day")));
            }
            let (media, payload) = self.item(&item.page, TextUse::Schedule).map_err(in_item(index))?;
            let entry = ScheduleEntry {
                index: index as u8,
                days,
                from: time_of_day(item.from),
                to: time_of_day(item.to),
            };
            steps.push(Step::Upload(Upload::Schedule(media, entry), payload));
        }
        if !enabled && !schedule.items.is_empty() {
            steps.push(switch(false));
        }
        self.finish(steps)
    }

    /// Every one of `steps` writes flash.
    fn finish(self, steps: Vec<Step>) -> Result<Plan, Problem> {
        let bulky = steps
            .iter()
            .any(|step| matches!(step, Step::Upload(upload, _) if upload.media() == Some(Media::Gif)));
        let writes = steps.len();
        let mut plan = Plan::steps(steps)?.writing_flash(writes);
        (plan.cost.bulky, plan.cost.warnings) = (bulky, self.warnings);
        Ok(plan)
    }

    /// `slots` are all of the carousel, or all presets.
    fn finish_playing(self, mut steps: Vec<Step>, slots: &[u8]) -> Result<Plan, Problem> {
        let writes = steps.len();
        let presets = slots.iter().all(|slot| PRESET_SLOTS.contains(slot));
        steps.push(Step::Command(if presets {
            Command::PlayPresets(slots.to_vec())
        } else {
            Command::PlayCarousel
        }));
        let mut plan = self.finish(steps)?.on_screen().writing_flash(writes);
        plan.cost.persists = true;
        Ok(plan)
    }

    /// The panel's own text if the item asks for a `mode`; otherwise the page as the bridge draws it.
    fn item(&mut self, item: &Marquee, purpose: TextUse) -> Result<(Media, Vec<u8>), Problem> {
        if item.motion.mode.is_some_and(|mode| !matches!(mode, Mode::Animation | Mode::Picture)) {
            return Ok((Media::Text, self.text(item, purpose)?));
        }
        let Motion { speed, glyph_height, color_mode, .. } = item.motion;
        if speed.is_some() || glyph_height.is_some() || color_mode.is_some() {
            self.warn("`speed`, `glyph_height` and `color_mode` only apply to an item with a `mode`");
        }
        self.warn_of_foreign_keys(&item.motion);
        let rendered = self.painter.page(&item.page, Canvas { size: self.size, panel: Panel::Led })?;
        rendered.warnings.into_iter().for_each(|warning| self.warn(warning));
        if !rendered.picture.is_animated() {
            return Ok((Media::Image, media::tight_png(&rendered.picture.frame(0))));
        }
        let (file, warning) = gif(&rendered.picture);
        warning.into_iter().for_each(|warning| self.warn(warning));
        Ok((Media::Gif, file))
    }

    fn text(&mut self, Marquee { page, motion }: &Marquee, purpose: TextUse) -> Result<Vec<u8>, Problem> {
        let mut characters = page.characters();
        let Some(&(_, color)) = characters.iter().find(|(character, _)| !character.is_whitespace()) else {
            return Err(Problem::invalid("`text` is empty; the panel's own animation needs some"));
        };
        if characters.len() > MAX_TEXT_LEN {
            let message =
                format!("the text is over this display's limit of {MAX_TEXT_LEN} characters; shorten it");
            return Err(Problem::new(Code::Limit, message));
        }
        if characters.iter().any(|&(character, other)| other != color && !character.is_whitespace()) {
            self.warn("the panel's own text has one colour, so the first was used; `show` keeps them all");
        }
        if !page.is_text_only() {
            self.warn("the panel's own animation takes only text; `show` draws the whole page");
        }
        self.warn_of_foreign_keys(motion);

        let usual_mode = if page.is_right_to_left() { Mode::Right } else { Mode::Left };
        let mode = text_mode(motion.mode.unwrap_or(usual_mode))?;
        if mode == TextMode::Right {
            // The panel lays these out from the right, which would spell the text backwards.
            characters.reverse();
        }
        let path = TextPath::for_size(self.size.width, self.size.height);
        let height = glyph_height(motion.glyph_height, path.glyph_heights(purpose))?;
        let usual_speed = if mode == TextMode::Static { 0 } else { 95 };
        let text = Text {
            glyphs: characters.iter().map(|&(character, _)| glyph(character, height)).collect(),
            mode,
            speed: motion.speed.map_or(usual_speed, |speed| speed.0.max(5)),
            color_mode: motion.color_mode.unwrap_or(1),
            color: color.0,
            background: page.background.map(|Rgb(channels)| channels),
        };
        Ok(text.encode(path, purpose)?)
    }

    fn warn_of_foreign_keys(&mut self, motion: &Motion) {
        for (key, given) in
            [("flash", motion.flash), ("border", motion.border), ("brightness", motion.brightness.is_some())]
        {
            if given {
                self.warn(format!("`{key}` has no effect on an iDotMatrix panel"));
            }
        }
    }

    fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

fn in_item(index: usize) -> impl Fn(Problem) -> Problem {
    move |problem| Problem { message: format!("items.{index}: {}", problem.message), ..problem }
}

/// Each item's own slot, or else the lowest that is free.
fn assign_slots(items: &[Marquee]) -> Result<Vec<u8>, Problem> {
    if items.is_empty() {
        return Err(Problem::invalid("`items` is empty; to remove stored content, use `erase`"));
    }
    let asked: Vec<u8> = items.iter().filter_map(|item| item.motion.slot).collect();
    asked.iter().try_for_each(|&slot| check_slot(slot))?;
    let bank =
        if asked.iter().any(|slot| PRESET_SLOTS.contains(slot)) { PRESET_SLOTS } else { CAROUSEL_SLOTS };
    if asked.iter().any(|slot| !bank.contains(slot)) {
        return Err(Problem::invalid("a program uses either slots 0 to 11 or slots 14 to 19, not both"));
    }
    if items.len() > bank.len() {
        let (first, last, most) = (bank.start(), bank.end(), bank.len());
        return Err(Problem::new(
            Code::Limit,
            format!("slots {first} to {last} have a limit of {most} items"),
        ));
    }
    if let Some((_, slot)) = asked.iter().enumerate().find(|(index, slot)| asked[..*index].contains(slot)) {
        return Err(Problem::invalid(format!("two items ask for slot {slot}; give each its own")));
    }
    let mut free = bank.filter(|slot| !asked.contains(slot));
    Ok(items.iter().filter_map(|item| item.motion.slot.or_else(|| free.next())).collect())
}

fn slot_upload(media: Media, slot: u8, motion: &Motion) -> Result<Upload, Problem> {
    check_slot(slot)?;
    Ok(Upload::Slot { media, slot, seconds: whole_seconds(motion.duration, 5)? })
}

fn whole_seconds(duration: Option<Seconds>, default: u64) -> Result<u16, Problem> {
    let duration = duration.and_then(Seconds::given).unwrap_or(Duration::from_secs(default));
    u16::try_from(duration.as_secs_f64().ceil() as u64)
        .map_err(|_| Problem::new(Code::Limit, "`duration` is over the panel's limit of 65535 seconds"))
}

fn week(days: Option<&[Day]>) -> Week {
    Week(days.map_or(0x7f, |days| days.iter().fold(0, |mask, &day| mask | 1 << day as u8)))
}

fn text_mode(mode: Mode) -> Result<TextMode, Problem> {
    Ok(match mode {
        Mode::Static => TextMode::Static,
        Mode::Left => TextMode::Left,
        Mode::Right => TextMode::Right,
        Mode::Up => TextMode::Up,
        Mode::Down => TextMode::Down,
        Mode::Blink => TextMode::Blink,
        Mode::Fade => TextMode::Fade,
        Mode::Snow => TextMode::Snow,
        Mode::Laser => TextMode::Laser,
        Mode::Animation | Mode::Picture => {
            let modes = "static, left, right, up, down, blink, fade, snow or laser";
            return Err(Problem::new(
                Code::Unsupported,
                format!("this display lacks that `mode`; use {modes}"),
            ));
        }
    })
}

fn glyph_height(asked: Option<u8>, offered: &[u8]) -> Result<u8, Problem> {
    offered.iter().copied().find(|&height| asked.is_none_or(|asked| asked == height)).ok_or_else(|| {
        let heights: Vec<String> = offered.iter().map(u8::to_string).collect();
        Problem::invalid(format!("`glyph_height` must be {} here", heights.join(" or ")))
    })
}

/// One character in the cell that the panel gives it.
pub fn bitmap(character: char, height: u8) -> text::Bitmap {
    let (width, height) = GlyphFormat::for_character(character, text::is_wide(character), height).size();
    text::cell(character, width, height)
}

fn glyph(character: char, height: u8) -> Glyph {
    let format = GlyphFormat::for_character(character, text::is_wide(character), height);
    let text::Bitmap { width, bits, .. } = bitmap(character, height);
    Glyph::from_fn(format, |x, y| bits.get(usize::from(y * width + x)) == Some(&true))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::render::Frame;

    #[test]
    fn a_gif_over_the_limit_loses_frames_and_keeps_its_length() {
        let canvas = Canvas { size: Size::new(32, 32), panel: Panel::Led };
        let mut random = fastrand::Rng::with_seed(1);
        let mut noise = || Frame::from_fn(canvas.size, |_, _| Rgb([random.u8(..4) * 80, 0, 0]));
        let picture =
            Picture::animation((0..20).map(|_| (noise(), Duration::from_millis(100))).collect()).unwrap();
        assert_eq!(gif(&picture).1, None);

        let (file, warning) = gif_within(&picture, 4096);
        let thinned = media::render(&file, media::Fit::Contain, canvas).unwrap().picture;
        assert!(file.len() <= 4096 && thinned.is_animated() && warning.is_some());
        assert_eq!(thinned.duration(), picture.duration());
    }
}
