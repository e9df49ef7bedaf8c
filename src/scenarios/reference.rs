//! Other people's captures and payloads. They are not ours to ship, so tests that read them are
//! marked `#[ignore]` and take their folder from `PIXELBRIDGE_REFERENCE`.

use std::path::PathBuf;

pub fn read(path: &str) -> String {
    let folder = std::env::var_os("PIXELBRIDGE_REFERENCE")
        .expect("PIXELBRIDGE_REFERENCE must name the reference folder");
    let path = PathBuf::from(folder).join(path);
    std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// A family's vectors, as names and bytes.
pub fn vectors(family: &str) -> Vec<(String, Vec<u8>)> {
    let vectors: Vec<serde_json::Value> =
        serde_json::from_str(&read(&format!("devices/{family}/vectors.json"))).unwrap();
    assert!(!vectors.is_empty());
    let field = |vector: &serde_json::Value, key| vector[key].as_str().unwrap().to_owned();
    vectors.iter().map(|vector| (field(vector, "name"), bytes(&field(vector, "hex")))).collect()
}

pub fn bytes(hex: &str) -> Vec<u8> {
    let digits: Vec<char> = hex.chars().filter(|digit| !digit.is_whitespace()).collect();
    digits.chunks(2).map(|pair| u8::from_str_radix(&String::from_iter(pair), 16).unwrap()).collect()
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
