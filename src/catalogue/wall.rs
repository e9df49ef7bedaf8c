//! A wall: one canvas over several displays. It has no device, so it is not among the `FAMILIES`.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Family, Setup, matrix_v4};
use crate::input::{self, InputError, keys, quoted};
use crate::render::Size;

/// The rest of the row is that of any family that is neither heard nor searched for.
pub const WALL: Family = Family {
    name: "wall",
    manufacturer: "pixelbridge",
    option_keys: input::field_names::<Options>,
    option_schema: Options::json_schema,
    build: |_| Err(InputError::new("a wall has no device of its own; use one of its tiles")),
    ..matrix_v4::FAMILY
};

const MAX_TILES: usize = 64;
/// Pixels, as for any display.
const MAX_SIDE: u32 = 1024;

#[derive(Deserialize, JsonSchema)]
struct Options {
    /// Rows of display ids, from the top left.
    tiles: Vec<Vec<String>>,
}

/// The ids of a wall's displays, in rows. No id appears twice.
#[derive(Clone, Debug, PartialEq)]
pub struct Tiles(Vec<Vec<String>>);

/// Where each tile lies on a wall.
#[derive(Clone, Debug, PartialEq)]
pub struct Arrangement {
    pub size: Size,
    pub places: Vec<Place>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub id: String,
    pub x: u16,
    pub y: u16,
    pub size: Size,
}

impl Tiles {
    pub fn read(setup: &Setup) -> Result<Self, InputError> {
        let given = [
            ("size", setup.size.is_some()),
            ("address", setup.address.is_some()),
            ("simulated", setup.simulated),
        ];
        if let Some((key, _)) = given.into_iter().find(|(_, is_given)| *is_given) {
            return Err(InputError::at(key, "a wall takes this from its tiles; set it there"));
        }
        let wrong = |message: &str| InputError::at("tiles", message);
        let options: Options = input::from_value(&setup.options)
            .map_err(|_| wrong("expected rows of display ids, such as [[left, right]]"))?;
        let row = |row: &Vec<String>| {
            row.iter().map(|name| keys::id_for(name).map_err(|error| error.under("tiles"))).collect()
        };
        let tiles = Self(options.tiles.iter().map(row).collect::<Result<_, _>>()?);
        if tiles.0.iter().any(Vec::is_empty) || !(1..=MAX_TILES).contains(&tiles.ids().count()) {
            return Err(wrong(&format!("expected 1 to {MAX_TILES} display ids, and no empty row")));
        }
        if let Some(id) = tiles.ids().find(|id| tiles.ids().filter(|other| other == id).count() > 1) {
            return Err(wrong(&format!("{} stands twice; a display has one place", quoted(id))));
        }
        Ok(tiles)
    }

    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.0.iter().flatten().map(String::as_str)
    }

    /// Fails if the sizes that are known do not line up. `None` while some are not known.
    pub fn arrange(&self, size_of: impl Fn(&str) -> Option<Size>) -> Result<Option<Arrangement>, InputError> {
        let wrong = |reason| InputError::at("tiles", format!("the tiles do not line up: {reason}"));
        let (mut places, mut y, mut width) = (Vec::new(), 0, None);
        for (number, row) in (1..).zip(&self.0) {
            let known: Vec<_> = row.iter().filter_map(|id| Some((id, size_of(id)?))).collect();
            if let Some([(a, first), (b, second)]) =
                known.windows(2).find(|pair| pair[0].1.height != pair[1].1.height)
            {
                return Err(wrong(format!("{a} is {first} and {b} is {second}, but a row needs one height")));
            }
            let mut x = 0;
            for &(id, size) in &known {
                places.push(Place { id: id.clone(), x: x as u16, y: y as u16, size });
                x += u32::from(size.width);
            }
            y += known.first().map_or(0, |(_, size)| u32::from(size.height));
            if x.max(y) > MAX_SIDE {
                return Err(InputError::at(
                    "tiles",
                    format!("a wall has at most {MAX_SIDE} pixels on a side"),
                ));
            }
            if known.len() == row.len() {
                let (other, expected) = *width.get_or_insert((number, x));
                if x != expected {
                    return Err(wrong(format!(
                        "row {other} is {expected} pixels wide, but row {number} is {x}"
                    )));
                }
            }
        }
        let width = width.filter(|_| places.len() == self.ids().count());
        Ok(width.map(|(_, width)| Arrangement { size: Size::new(width as u16, y as u16), places }))
    }
}
