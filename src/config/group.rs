//! Entries of `displays` that are made of other entries: groups, and the checks on them and on walls.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::{Config, DisplayConfig};
use crate::input::{self, InputError, keys};

/// A name under which one command reaches several displays.
#[derive(Clone, Debug, PartialEq)]
pub struct GroupConfig {
    pub id: String,
    pub name: String,
    /// The ids of displays and of other groups. `None` stands for all displays.
    pub members: Option<Vec<String>>,
}

/// Passes each command on to several displays.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(super) struct Written {
    #[schemars(extend("const" = "group"))]
    #[serde(rename = "type")]
    _kind: String,
    /// What Home Assistant calls it; its id by default.
    name: Option<String>,
    /// The ids of displays and of other groups, or `all`.
    #[schemars(extend("anyOf" = [{ "const": "all" }, { "type": "array", "items": { "type": "string" } }]))]
    members: Value,
}

impl GroupConfig {
    pub(super) fn is_group(entry: &Value) -> bool {
        keys::get(entry, "type").and_then(Value::as_str).is_some_and(|kind| keys::same(kind, "group"))
    }

    pub(super) fn read(written_id: &str, entry: &Value) -> Result<Self, InputError> {
        let id = super::display::read_id(written_id)?;
        let written: Written = keys::group(entry)?;
        let wrong = || InputError::at("members", "expected a list of display ids, or all");
        let members = match &written.members {
            Value::String(word) if keys::same(word, "all") => None,
            list => {
                let names: Vec<String> = input::from_value(list)
                    .ok()
                    .filter(|names: &Vec<_>| !names.is_empty())
                    .ok_or_else(wrong)?;
                Some(
                    names
                        .iter()
                        .map(|name| keys::id_for(name).map_err(|error| error.under("members")))
                        .collect::<Result<_, _>>()?,
                )
            }
        };
        let name = written
            .name
            .filter(|name| !name.trim().is_empty())
            .as_deref()
            .unwrap_or(written_id)
            .trim()
            .to_owned();
        Ok(Self { id, name, members })
    }
}

impl Config {
    /// Each id that a group or a wall names and the file lacks, with the id of the one that names it.
    /// It may belong to a display that was added on the web page.
    pub fn members_outside_file(&self) -> Vec<(String, String)> {
        let mut named = Vec::new();
        for group in &self.groups {
            named.extend(group.members.iter().flatten().map(|id| (id.clone(), group.id.clone())));
        }
        for wall in &self.displays {
            named.extend(
                wall.tiles().iter().flat_map(|tiles| tiles.ids()).map(|id| (id.to_owned(), wall.id.clone())),
            );
        }
        named.retain(|(id, _)| {
            self.displays.iter().all(|it| it.id != *id) && self.groups.iter().all(|it| it.id != *id)
        });
        named
    }
}

/// Refuses a ring of groups, and a wall whose tiles are known not to work.
pub(super) fn check(displays: &[DisplayConfig], groups: &[GroupConfig]) -> Result<(), InputError> {
    for group in groups {
        if let Some(ring) = find_ring(groups, &mut vec![&group.id], &mut Vec::new()) {
            let message = format!("these groups form a ring: {ring}; take one out of the other");
            return Err(InputError::at("members", message).under(&group.id));
        }
    }
    displays
        .iter()
        .try_for_each(|wall| check_tiles(wall, displays, groups).map_err(|error| error.under(&wall.id)))
}

/// Sizes that only the devices can tell are checked when the wall starts.
pub fn check_tiles(
    wall: &DisplayConfig,
    displays: &[DisplayConfig],
    groups: &[GroupConfig],
) -> Result<(), InputError> {
    let Some(tiles) = wall.tiles() else { return Ok(()) };
    let display = |id: &str| displays.iter().find(|display| display.id == id);
    let is_made_of_others = |id: &&str| {
        *id == wall.id
            || groups.iter().any(|it| it.id == *id)
            || display(id).is_some_and(|it| it.tiles().is_some())
    };
    if let Some(id) = tiles.ids().find(is_made_of_others) {
        return Err(InputError::at(
            "tiles",
            format!("{id} is a wall or a group, but a tile is a single display"),
        ));
    }
    let size_of = |id: &str| {
        let tile = display(id)?;
        let size = tile.setup.size.or((tile.family.build)(&tile.setup).ok()?.driver.profile().size)?;
        Some(tile.options.rotation.unwrap_or_default().turn(size))
    };
    tiles.arrange(size_of).map(drop)
}

/// A way from the end of `path` back to its start, in words. `seen` holds the groups that were tried.
fn find_ring<'a>(
    groups: &'a [GroupConfig],
    path: &mut Vec<&'a str>,
    seen: &mut Vec<&'a str>,
) -> Option<String> {
    let group = groups.iter().find(|group| Some(&group.id.as_str()) == path.last())?;
    for member in group.members.iter().flatten() {
        path.push(member);
        if member == path[0] {
            return Some(path.join(" has "));
        }
        if !seen.contains(&member.as_str()) {
            seen.push(member);
            if let Some(ring) = find_ring(groups, path, seen) {
                return Some(ring);
            }
        }
        path.pop();
    }
    None
}
