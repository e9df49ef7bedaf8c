//! Weather drawn over a page, sparse enough to read through.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::stage::{self, Palette, Stage, bounce, dice, wave};
use crate::render::{Frame, Rgb};

const WATER: Rgb = Rgb([60, 140, 255]);
const ICE: Rgb = Rgb([170, 225, 255]);

/// Weather over a page.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Overlay {
    Snow,
    Rain,
    Drizzle,
    Storm,
    Thunder,
    Frost,
}

struct Fall {
    /// One drop for this many cells.
    spacing: i32,
    /// How often the slowest drop falls in a period.
    falls: i32,
    length: i32,
    /// Cells sideways for each cell down.
    slant: f32,
    /// Cells to either side.
    sway: f32,
}

const SNOW: Fall = Fall { spacing: 26, falls: 1, length: 1, slant: 0.0, sway: 1.0 };
const DRIZZLE: Fall = Fall { spacing: 45, falls: 2, length: 1, slant: 0.0, sway: 0.0 };
const RAIN: Fall = Fall { spacing: 32, falls: 4, length: 2, slant: 0.0, sway: 0.0 };
const STORM: Fall = Fall { spacing: 26, falls: 5, length: 3, slant: 0.6, sway: 0.0 };

impl Overlay {
    /// The motion repeats after this long.
    pub fn period(self) -> Duration {
        Duration::from_secs(4)
    }

    pub fn draw(self, frame: &mut Frame, elapsed: Duration) {
        let color = match self {
            Self::Snow => Rgb::WHITE,
            Self::Frost => ICE,
            Self::Rain | Self::Drizzle | Self::Storm | Self::Thunder => WATER,
        };
        let colors = [color];
        let stage = &mut Stage::new(frame, stage::phase(elapsed, self.period()), Palette(&colors));
        match self {
            Self::Snow => SNOW.draw(stage),
            Self::Drizzle => DRIZZLE.draw(stage),
            Self::Rain => RAIN.draw(stage),
            Self::Storm => STORM.draw(stage),
            Self::Thunder => {
                STORM.draw(stage);
                lightning(stage);
            }
            Self::Frost => frost(stage),
        }
    }
}

impl Fall {
    fn draw(&self, stage: &mut Stage) {
        let drops = 1 + stage.width * stage.height / (self.spacing + stage.height / 2);
        for drop in 0..drops {
            let [start, nearness] = dice(-1 - drop);
            let (cycle, fallen) = stage.repeat(self.falls + i32::from(nearness > 0.7), start);
            let [offset] = dice(drop * 8 + cycle);
            let column = (drop as f32 + offset) / drops as f32 * stage.width as f32;
            let column = column + self.sway * wave(2.0 * fallen + offset);
            let head = (fallen * (stage.height + self.length) as f32) as i32;
            for behind in 0..self.length {
                let y = head - behind;
                let x = ((column - self.slant * y as f32).floor() as i32).rem_euclid(stage.width);
                stage.dot(x, y, stage.palette.pick(0), (0.6 + 0.4 * nearness) / (1.0 + 0.6 * behind as f32));
            }
        }
    }
}

/// One flash in a period, so that it never strobes.
fn lightning(stage: &mut Stage) {
    let age = (stage.phase - 0.6) / 0.1;
    if !(0.0..1.0).contains(&age) {
        return;
    }
    stage.block((0, 0), (stage.width, stage.height), Rgb::WHITE, 0.3 * (1.0 - age));
    let stroke = (stage.height / 4).max(3);
    for y in 0..stage.height {
        let x = stage.width * 3 / 4 - y % stroke + y / stroke * (stroke / 2 - 1);
        let width = if y % stroke == stroke - 1 { stroke * 3 / 2 } else { 1 };
        stage.block((x, y), (width, 1), Rgb([255, 240, 130]), 1.4 - age);
    }
}

/// Glittering crystals reach in from the edges, furthest at the corners.
fn frost(stage: &mut Stage) {
    let depth = (stage.width.min(stage.height) as f32 / 9.0).max(1.2);
    for y in 0..stage.height {
        for x in 0..stage.width {
            let (side, top) = (x.min(stage.width - 1 - x) as f32, y.min(stage.height - 1 - y) as f32);
            let reach = depth * (0.7 + 1.6 / (1.0 + side.max(top) / (2.0 * depth)));
            let thickness = 1.0 - (side.min(top) + 0.5) / reach;
            let [chance, start] = dice(y * 1031 + x);
            if chance < thickness {
                stage.dot(x, y, stage.palette.pick(0), 0.3 + 0.55 * bounce(stage.phase + start).powi(3));
            }
        }
    }
}
