//! Pages as users send them.

mod gallery;
mod living;
mod released;
mod reports;

use crate::input;
use crate::render::page::Page;

#[test]
fn the_manual_has_a_valid_example_of_every_key() {
    let manual = include_str!("../../../docs/pages.md");
    let pictured = manual.lines().filter_map(|line| line.split_once("` | ![")?.0.rsplit('`').next());
    let examples: Vec<serde_json::Value> = pictured.map(|json| serde_json::from_str(json).unwrap()).collect();
    for key in input::field_names::<Page>() {
        assert!(examples.iter().any(|example| example.to_string().contains(&format!("\"{key}\":"))), "{key}");
    }
    for example in examples {
        assert_ne!(crate::render::page::testing::page(example), Page::default());
    }
}
