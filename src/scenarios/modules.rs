//! The top-level modules depend one way: no chain of `crate::` paths leads back to where it began.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// What each top-level module uses, with a file that does so.
type Uses = BTreeMap<String, BTreeMap<String, String>>;

/// The first names after each `crate::`, also within `crate::{a, b::{c, d}}`.
fn modules_named_in(code: &str) -> BTreeSet<String> {
    let name =
        |text: &str| text.trim_start().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
    let mut names = BTreeSet::new();
    for path in code.split("crate::").skip(1) {
        names.insert(name(path));
        let mut depth = 0;
        for (index, character) in path.char_indices() {
            depth += i32::from(character == '{') - i32::from(character == '}');
            match (depth, character) {
                (0, _) => break,
                (1, '{' | ',') => drop(names.insert(name(&path[index + 1..]))),
                _ => {}
            }
        }
    }
    names
}

/// Tests may use any module, and so may links in comments.
fn collect(path: &Path, module: &str, uses: &mut Uses) {
    if path.file_stem().is_some_and(|stem| stem == "tests" || stem == "testing" || stem == "scenarios") {
        return;
    }
    if path.is_dir() {
        fs::read_dir(path).unwrap().for_each(|entry| collect(&entry.unwrap().path(), module, uses));
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        let text = fs::read_to_string(path).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let code: String = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        for used in modules_named_in(&code).into_iter().filter(|used| used != module) {
            uses.entry(module.into()).or_default().insert(used, path.display().to_string());
        }
    }
}

/// Takes away modules that use no remaining one, or that none uses. What is left forms rings.
fn rings(mut uses: Uses) -> Uses {
    loop {
        let before = uses.clone();
        uses.values_mut().for_each(|used| used.retain(|module, _| before.contains_key(module)));
        uses.retain(|module, used| !used.is_empty() && before.values().any(|used| used.contains_key(module)));
        if uses == before {
            return uses;
        }
    }
}

fn uses() -> Uses {
    let mut uses = Uses::new();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap() {
        let path = entry.unwrap().path();
        collect(&path, path.file_stem().unwrap().to_str().unwrap(), &mut uses);
    }
    uses
}

#[test]
fn modules_depend_one_way() {
    let uses = uses();
    let rings = rings(uses.clone());
    assert!(rings.is_empty(), "these form a ring; move what they share to a lower module: {rings:#?}");
    for module in ["protocol", "input"] {
        assert_eq!(uses.get(module), None, "{module} uses no other module");
    }
}

#[test]
fn a_ring_would_be_found() {
    let mut uses = uses();
    let added = modules_named_in("use crate::{input::{a, b}, mqtt::Layout};");
    uses.get_mut("config").unwrap().extend(added.into_iter().map(|module| (module, String::new())));
    let rings = rings(uses);
    assert!(["config", "mqtt", "bridge"].iter().all(|&module| rings.contains_key(module)), "{rings:#?}");
}
