//! Small marks at the right edge, over whatever else shows.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::brush::Pulse;
use super::keys::beat;
use super::shapes::{self, Rect};
use super::timeline::{Cycle, Moment, Timeline};
use crate::render::{Canvas, Frame, Panel, Picture, Rgb, Scene, Size};

/// A small mark that stays over everything else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Indicator {
    pub color: Rgb,
    /// Seconds on, then as long off.
    pub blink: Option<f32>,
    /// Seconds for one swell and fade.
    pub fade: Option<f32>,
}

/// Adds the marks: top, middle and bottom.
pub fn with_indicators(picture: &Picture, canvas: Canvas, indicators: &[Option<Indicator>; 3]) -> Picture {
    let whole = Rect::of(picture.size());
    let side = (whole.width.min(whole.height) / 12).max(2);
    let rows = [0, (whole.height - side) / 2, whole.height - side];
    let mark = |(y, indicator): (i32, &Option<Indicator>)| {
        let Indicator { color, blink, fade } = (*indicator)?;
        let pulse = Pulse { blink: blink.and_then(beat), fade: fade.and_then(beat) };
        Some(Mark { area: Rect::new(whole.width - side, y, side, side), color, pulse })
    };
    let marks: Vec<Mark> = rows.into_iter().zip(indicators).filter_map(mark).collect();
    if marks.is_empty() {
        return picture.clone();
    }
    let cycles: Vec<Cycle> = marks.iter().flat_map(|mark| mark.pulse.cycles()).collect();
    let mut lead: Vec<Duration> = (0..picture.frame_count()).map(|index| picture.delay(index)).collect();
    if picture.is_animated() && !picture.scrolls() {
        // A short loop is repeated, so that it does not hurry a slow blink.
        let longest = cycles.iter().map(Cycle::period).max().unwrap_or_default();
        lead = lead.repeat((longest.div_duration_f32(picture.duration()).round() as usize).clamp(1, 64));
    }
    let timeline = Timeline::new(&lead, &cycles);
    Picture::new(Marked { under: picture.clone(), marks, timeline, panel: canvas.panel })
}

#[derive(Clone, Copy)]
struct Mark {
    area: Rect,
    color: Rgb,
    pulse: Pulse,
}

struct Marked {
    under: Picture,
    marks: Vec<Mark>,
    timeline: Timeline,
    panel: Panel,
}

fn marked(mut frame: Frame, marks: &[Mark], panel: Panel, moment: Moment) -> Frame {
    for mark in marks {
        let strength = mark.pulse.strength(moment);
        shapes::shade(&mut frame, mark.area, |_, _, under| match panel {
            Panel::Mono if strength >= 128 && mark.color != Rgb::BLACK => Rgb::WHITE,
            Panel::Mono => under,
            _ => under.mix(mark.color, strength),
        });
    }
    frame
}

impl Scene for Marked {
    fn size(&self) -> Size {
        self.under.size()
    }

    fn frame_count(&self) -> usize {
        self.timeline.frame_count()
    }

    fn frame(&self, index: usize) -> Frame {
        let (lead, moment) = self.timeline.at(index);
        marked(self.under.frame(lead % self.under.frame_count()), &self.marks, self.panel, moment)
    }

    fn delay(&self, index: usize) -> Duration {
        if self.frame_count() > 1 { self.timeline.delay(index) } else { Duration::ZERO }
    }

    fn stills(&self) -> Option<Picture> {
        // Copied, because a picture that only maps a fill would still claim to be one.
        let under =
            if self.under.is_animated() { self.under.stills()? } else { Picture::still(self.under.frame(0)) };
        let (marks, panel) = (self.marks.clone(), self.panel);
        Some(under.map(under.size(), move |frame| marked(frame, &marks, panel, Moment::START)))
    }

    fn scrolls(&self) -> bool {
        self.under.scrolls()
    }
}
