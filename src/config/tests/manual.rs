//! The manual and the example say what the code does.

use super::parse;
use crate::catalogue::FAMILIES;
use crate::config::{display, schema};
use crate::input::field_names;

const REFERENCE: &str = include_str!("../../../docs/configuration.md");
const LIVE_VALUES: &str = include_str!("../../../docs/live-values.md");
const EXAMPLE: &str = include_str!("../../../examples/pixelbridge.yaml");

#[test]
fn every_sample_is_valid() {
    let blocks = [REFERENCE, LIVE_VALUES].into_iter().flat_map(|page| page.split("```yaml\n").skip(1));
    let samples: Vec<_> = blocks.map(|block| block.split("```").next().unwrap()).collect();
    assert!(samples.len() >= 4);
    for sample in samples {
        parse(sample).unwrap_or_else(|error| panic!("{error}\n{sample}"));
    }
}

#[test]
fn the_example_runs_as_it_is_and_with_every_line_switched_on() {
    assert!(parse(EXAMPLE).unwrap().displays.iter().all(|display| display.setup.simulated));
    let switched_on = EXAMPLE.lines().map(|line| match line.split_once("# ") {
        Some((indent, setting)) if indent.trim().is_empty() => format!("{indent}{setting}\n"),
        _ => format!("{line}\n"),
    });
    let config = parse(String::from_iter(switched_on)).unwrap();
    assert!(FAMILIES.iter().all(|&family| config.displays.iter().any(|display| display.family == family)));
}

#[test]
fn the_reference_has_every_key() {
    let schema = schema();
    let groups = ["Mqtt", "HomeAssistant", "Web", "Media", "Bluetooth"].map(|name| &schema["$defs"][name]);
    let keys =
        groups.into_iter().chain([&schema]).flat_map(|group| group["properties"].as_object().unwrap().keys());
    for key in keys.map(String::as_str).chain(field_names::<display::Common>().iter().copied()) {
        assert!(REFERENCE.contains(&format!("| `{key}` |")), "{key}");
    }
}

#[test]
fn the_schema_gives_each_family_its_own_keys() {
    let schema = schema();
    for (family, variant) in FAMILIES.iter().zip(schema["$defs"]["Display"]["oneOf"].as_array().unwrap()) {
        assert_eq!(variant["properties"]["type"]["const"], family.name);
        let mut keys: Vec<_> =
            variant["properties"].as_object().unwrap().keys().map(String::as_str).collect();
        let mut expected = [field_names::<display::Common>(), (family.option_keys)()].concat();
        keys.sort_unstable();
        expected.sort_unstable();
        assert_eq!(keys, expected);
    }
}
