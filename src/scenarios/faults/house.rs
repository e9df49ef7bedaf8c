//! The displays that a storm of content runs against. The seed chooses their families.

use std::path::Path;

use serde_json::{Value, json};

use super::watched::{Device, Watched};
use crate::render::Size;
use crate::scenarios::Bench;
use crate::sim::wled::OWN_EFFECT;

/// Flash writes a day. It is small, so that most storms use it up.
pub const FLASH_BUDGET: u32 = 2;
pub const GROUP: &str = "everywhere";

pub struct House {
    pub bench: Bench,
    /// The configuration, as the file would have it.
    pub config: Value,
    /// With more than one, they are the members of `GROUP`.
    pub displays: Vec<Watched>,
    /// Of each display.
    pub size: Size,
}

fn entry(family: &str, size: Size) -> Value {
    json!({"type": family, "size": size, "simulated": true, "flash_budget": FLASH_BUDGET})
}

impl House {
    pub fn with_one_display(seed: u64, data: &Path) -> Self {
        let (family, size) = match seed % 16 {
            0 => ("matrix-v4", Size::new(128, 32)),
            1..4 => ("badge", Size::new(44, 11)),
            4..9 => ("ipixel", Size::new(16, 16)),
            _ => ("idotmatrix", Size::new(16, 16)),
        };
        let mut house = Self::new(json!({"panel": entry(family, size)}), size, data);
        house.watch("panel", &[("panel", family)], seed);
        house
    }

    /// A wall of two tiles and a single display of the same size, in one group.
    pub fn with_wall_and_group(seed: u64, data: &Path) -> Self {
        let family = |digit: u32| ["idotmatrix", "ipixel", "wled"][(seed / 3_u64.pow(digit) % 3) as usize];
        let (left, right) = (family(0), family(1));
        let single = if seed.is_multiple_of(2) { "ipixel" } else { "wled" };
        let (tile, size) = (Size::new(16, 16), Size::new(32, 16));
        let displays = json!({
            "panel": entry(left, tile),
            "right": entry(right, tile),
            "wall": {"type": "wall", "tiles": [["panel", "right"]]},
            "single": entry(single, size),
            GROUP: {"type": "group", "members": "all"},
        });
        let mut house = Self::new(displays, size, data);
        house.watch("wall", &[("panel", left), ("right", right)], seed);
        house.watch("single", &[("single", single)], seed);
        house
    }

    fn new(displays: Value, size: Size, data: &Path) -> Self {
        let config = json!({"data_dir": data, "time_zone": "UTC", "displays": displays});
        let bench = Bench::unstarted(config.clone(), config["displays"]["panel"].clone());
        Self { bench, config, displays: Vec::new(), size }
    }

    /// `devices` are ids and their families.
    fn watch(&mut self, id: &'static str, devices: &[(&'static str, &'static str)], seed: u64) {
        let bridge = &self.bench.bridge;
        let device = |(&(id, family), seed): (_, u64)| {
            let sim = bridge.display(id).unwrap().simulator().unwrap().clone();
            sim.seed(seed);
            sim.watch_screen();
            Device { id, family, sim }
        };
        let mut watched =
            Watched::new(id, bridge, self.size, devices.iter().zip(seed..).map(device).collect());
        if let [(_, "wled")] = devices {
            watched.idle_color = OWN_EFFECT;
        }
        self.displays.push(watched);
    }
}
