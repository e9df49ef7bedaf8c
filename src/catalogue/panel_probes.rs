//! What a probe tries on iDotMatrix and iPixel panels.

use serde_json::json;

use super::{ProbePlan, Setup, Trial};
use crate::command::Info;
use crate::driver;
use crate::render::Size;

const IDOTMATRIX_SIZES: [(u16, u16); 6] = [(16, 16), (32, 32), (64, 64), (32, 8), (32, 16), (64, 16)];
const IPIXEL_SIZES: [(u16, u16); 8] =
    [(32, 16), (32, 32), (64, 16), (64, 20), (64, 64), (96, 16), (128, 32), (144, 16)];

pub fn idotmatrix(setup: &Setup, _: &Info) -> ProbePlan {
    plan(&driver::idotmatrix::safe_stills(setup.size), &IDOTMATRIX_SIZES)
}

pub fn ipixel(setup: &Setup, _: &Info) -> ProbePlan {
    plan(&driver::ipixel::safe_stills(setup.size), &IPIXEL_SIZES)
}

fn plan(stills: &[&str], sizes: &[(u16, u16)]) -> ProbePlan {
    ProbePlan {
        routes: stills.iter().map(|route| Trial::new(label(route), json!({"stills": route}))).collect(),
        // A panel that refuses a write gets another kind by itself. These are for one that loses writes.
        fallbacks: vec![
            Trial::new(
                "in paced writes without response",
                json!({"write_mode": "without_response", "write_size": 180}),
            ),
            Trial::new("in the smallest writes", json!({"write_mode": "with_response", "write_size": 20})),
        ],
        sizes: sizes.iter().map(|&(width, height)| Size::new(width, height)).collect(),
        caution: None,
    }
}

fn label(stills: &str) -> &'static str {
    match stills {
        "png" => "as a PNG",
        "rgb" => "as raw pixels",
        "live" => "as a live frame",
        "upload" => "as an upload, which writes flash",
        "slot" => "through a slot, which writes flash",
        "gif" => "as a GIF, which writes flash",
        _ => "in the usual way",
    }
}
