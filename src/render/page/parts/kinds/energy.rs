//! The power that flows in a house: from the sun, to the home, from the grid and from the battery.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Kind, group};
use crate::render::Rgb;
use crate::render::page::{IconSource, Page, is_default};

const SUN: Rgb = Rgb([255, 205, 0]);
const GAINING: Rgb = Rgb([50, 215, 90]);
const BUYING: Rgb = Rgb([255, 90, 70]);
const DRAINING: Rgb = Rgb([255, 150, 30]);

pub const KIND: Kind = Kind {
    key: "energy",
    is_asked_for: |page| page.energy.is_some(),
    sizes: |pen| group::sizes_of_parts(pen, &parts(pen.page)),
    draw: |pen, area| group::draw_parts(pen, &parts(pen.page), area),
};

/// In watts. Each may be absent, or `unavailable`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Energy {
    /// What the panels make.
    #[serde(skip_serializing_if = "is_default")]
    #[schemars(extend("type" = ["number", "string", "null"]))]
    solar: Option<String>,
    /// Above 0 from the grid, and below 0 into it.
    #[serde(skip_serializing_if = "is_default")]
    #[schemars(extend("type" = ["number", "string", "null"]))]
    grid: Option<String>,
    /// Above 0 from the battery, and below 0 into it.
    #[serde(skip_serializing_if = "is_default")]
    #[schemars(extend("type" = ["number", "string", "null"]))]
    battery: Option<String>,
    /// What the house uses: by default the sum of the others, if the grid is given.
    #[serde(skip_serializing_if = "is_default")]
    #[schemars(extend("type" = ["number", "string", "null"]))]
    home: Option<String>,
    /// How full the battery is, in percent.
    #[serde(skip_serializing_if = "is_default")]
    #[schemars(extend("type" = ["number", "string", "null"]))]
    charge: Option<String>,
}

fn number(written: &Option<String>) -> Option<f64> {
    written.as_ref()?.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

/// One value for each flow. Its colour tells the direction.
fn parts(page: &Page) -> Vec<Page> {
    let Some(Energy { solar, grid, battery, home, charge }) = page.energy.as_deref() else {
        return Vec::new();
    };
    let sum: Option<f64> = [solar, grid, battery].into_iter().filter(|flow| flow.is_some()).map(number).sum();
    let home =
        home.clone().or(grid.as_ref().map(|_| sum.map(|sum| sum.max(0.0).to_string()).unwrap_or_default()));
    let by_direction = |flow, supplying| match number(flow) {
        Some(1.0..) => Some(supplying),
        Some(..=-1.0) => Some(GAINING),
        _ => None,
    };
    let battery_icon = match number(charge) {
        _ if number(battery).is_some_and(|watts| watts <= -1.0) => "battery-charging",
        Some(..10.0) => "battery-0",
        Some(..30.0) => "battery-20",
        Some(..50.0) => "battery-40",
        Some(..70.0) => "battery-60",
        Some(..90.0) => "battery-80",
        _ => "battery",
    };
    let part = |value: &Option<String>, icon: &str, unit: &str, color| {
        let (icon, unit) = (Some(IconSource::Name(icon.into())), Some(unit.into()));
        Some(Page { value: Some(value.clone()?), icon, unit, decimals: Some(0), color, ..Page::default() })
    };
    let stored = if charge.is_some() { (charge, "%") } else { (battery, "W") };
    let parts = [
        part(solar, "solar", "W", Some(SUN)),
        part(&home, "home", "W", None),
        part(grid, "transmission-tower", "W", by_direction(grid, BUYING)),
        part(stored.0, battery_icon, stored.1, by_direction(battery, DRAINING)),
    ];
    let parts: Vec<Page> = parts.into_iter().flatten().collect();
    if parts.is_empty() {
        part(&Some(String::new()), "flash", "W", None).into_iter().collect()
    } else {
        parts
    }
}
