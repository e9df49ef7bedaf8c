//! What is where on one screen of parts, and how each thing on it moves by itself.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use crate::render::page::brush::Brush;
use crate::render::page::figure::Figure;
use crate::render::page::overflow::{Sequence, Step};
use crate::render::page::paint::View;
use crate::render::page::shapes::{self, Rect};
use crate::render::page::timeline::{Cycle, Moment};
use crate::render::text::Block;
use crate::render::{Frame, Picture, Rgb};

/// How long a turn lasts if nothing on it scrolls.
pub const USUAL_TURN: Duration = Duration::from_secs(4);
/// Milliseconds between frames, at the least.
const SHORTEST_STEP: u32 = 20;

pub type Painting = dyn Fn(&mut Frame, Rect) + Send + Sync;

#[derive(Clone)]
pub enum Mark {
    /// With its left edge and its first baseline.
    Text(Arc<Block>, (i32, i32), Brush),
    Figure(Arc<Figure>, Rgb),
    Graphic(Arc<Painting>),
    /// A page of its own. Pixels in the colour of the paper are clear.
    Picture(Picture, Option<Cycle>, Rgb),
}

/// A motion that must be seen to its end. It runs once a turn, and then rests at its start.
pub struct Track {
    /// The millisecond at which each step ends.
    pub ends: Vec<u32>,
    /// For text: the pixels that it moves right in one pass.
    pub travel: i32,
    /// What stands in for the motion where the link is too slow.
    pub stills: Vec<Mark>,
}

impl Track {
    pub fn new(delays: impl Iterator<Item = Duration>, travel: i32, stills: Vec<Mark>) -> Self {
        let ends = delays.scan(0, |end, delay| {
            *end += delay.as_millis() as u32;
            Some(*end)
        });
        Self { ends: ends.collect(), travel, stills }
    }

    fn step_at(&self, elapsed: u32) -> usize {
        self.ends.partition_point(|&end| end <= elapsed) % self.ends.len().max(1)
    }
}

/// Lengths are in the panel's pixels.
#[derive(Clone)]
pub struct Item {
    /// Nothing is painted outside it.
    pub area: Rect,
    pub mark: Mark,
    pub track: Option<Arc<Track>>,
}

impl Item {
    pub fn paint(&self, frame: &mut Frame, elapsed: u32, moment: Moment) {
        let (area, step) = (self.area, self.track.as_ref().map(|track| (track, track.step_at(elapsed))));
        match &self.mark {
            Mark::Text(block, origin, brush) => {
                let Some((track, step)) = step else {
                    return brush.write(frame, block, *origin, area, moment);
                };
                let shift = (i64::from(track.travel) * step as i64 / track.ends.len() as i64) as i32;
                for shift in [shift, shift - track.travel] {
                    brush.write(frame, block, (origin.0 + shift, origin.1), area, moment);
                }
            }
            Mark::Figure(figure, tint) => figure.paint(frame, (area.x, area.y), *tint, moment),
            Mark::Graphic(painting) => painting(frame, area),
            Mark::Picture(picture, cycle, paper) => {
                let index = step.map(|(_, step)| step).or(cycle.as_ref().map(|cycle| cycle.index(moment)));
                let own = picture.frame(index.unwrap_or(0));
                shapes::shade(frame, area, |x, y, under| {
                    Some(own.get(x - area.x, y - area.y)).filter(|color| color != paper).unwrap_or(under)
                });
            }
        }
    }
}

#[derive(Clone, Default)]
pub struct Screen {
    pub items: Vec<Item>,
    /// How long it stays, if not for the usual time.
    pub hold: Option<Duration>,
}

impl Screen {
    /// `elapsed` is in milliseconds since the screen came.
    pub fn paint(&self, frame: &mut Frame, elapsed: i32, moment: Moment) {
        self.items.iter().for_each(|item| item.paint(frame, elapsed as u32, moment));
    }

    pub fn areas(&self) -> impl Iterator<Item = Rect> {
        self.items.iter().map(|item| item.area)
    }

    /// The motions that only decorate.
    pub fn cycles(&self) -> Vec<Cycle> {
        let mut cycles = Vec::new();
        for item in &self.items {
            let own: Vec<Cycle> = match &item.mark {
                Mark::Text(_, _, brush) => brush.cycles().collect(),
                Mark::Figure(figure, _) => figure.cycle.iter().cloned().collect(),
                Mark::Picture(_, cycle, _) => cycle.iter().cloned().collect(),
                Mark::Graphic(_) => Vec::new(),
            };
            for cycle in own {
                if !cycles.contains(&cycle) {
                    cycles.push(cycle);
                }
            }
        }
        cycles
    }

    fn tracks(&self) -> impl Iterator<Item = &Track> {
        self.items.iter().filter_map(|item| item.track.as_deref())
    }

    /// The same screen without scrolling: as many times as its longest text has pieces.
    pub fn stills(&self) -> Vec<Self> {
        let count = self.tracks().map(|track| track.stills.len()).max().unwrap_or(1).max(1);
        let still = |index: usize| {
            let item = |item: &Item| {
                let stills = item.track.as_ref().map_or(&[][..], |track| &track.stills);
                let mark = stills.get(index % stills.len().max(1)).unwrap_or(&item.mark).clone();
                Item { area: item.area, mark, track: None }
            };
            Self { items: self.items.iter().map(item).collect(), hold: self.hold }
        };
        (0..count).map(still).collect()
    }
}

/// The screens in motion, and as stills.
pub fn sequences(screens: &[Screen]) -> (Sequence, Sequence) {
    let (mut moving, mut still) = (Sequence::default(), Sequence::default());
    for screen in screens {
        screen.stills().into_iter().for_each(|screen| add(&mut still, screen));
        add(&mut moving, screen.clone());
    }
    (moving, still)
}

fn add(sequence: &mut Sequence, screen: Screen) {
    let mut changes: BTreeSet<u32> = screen.tracks().flat_map(|track| &track.ends).copied().collect();
    let hold = screen.hold.unwrap_or(USUAL_TURN).as_millis() as u32;
    let end = changes.last().map_or(hold, |&last| last.max(hold));
    changes.retain(|change| change + SHORTEST_STEP <= end);
    let mut start = 0;
    for change in changes.into_iter().chain([end]) {
        if change >= start + SHORTEST_STEP {
            let delay = Duration::from_millis((change - start).into());
            sequence.steps.push(Step { view: sequence.views.len(), travel: start as i32, delay });
            start = change;
        }
    }
    sequence.views.push(View { screen: Some(screen), ..View::default() });
}
