//! Icons by name, at any size: the user's own files, colour pixel art, and Material Design Icons.

mod art;
mod enlarge;
mod mdi;
mod names;
mod raster;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};
use std::{io::Cursor, time::Duration};

pub use names::search;

use super::{Assets, Frame, Panel, RenderError, Rgb, Size, media};
use crate::input::quoted;
use art::Art;

/// Where the user's icons are, inside the media folder.
const FOLDER: &str = "icons";
/// How many times wider than high a user's picture may be drawn.
const WIDEST: u16 = 4;
/// A picture no higher than this is taken for pixel art.
const TALLEST_PIXEL_ART: u16 = 32;

/// At most 400 kB of built-in icons are kept ready, since a page that ticks is drawn every second.
const CACHED_PIXELS: usize = 100_000;
const CACHED_ICONS: usize = 64;

type CacheKey = (String, u16, Panel, Large);

/// The last used first.
static CACHE: Mutex<VecDeque<(CacheKey, Icon)>> = Mutex::new(VecDeque::new());

/// What becomes of a colour icon at the sizes that it was not drawn for.
#[derive(Clone, Copy, PartialEq)]
pub enum Large {
    InColor,
    /// Its Material Design Icon, in one colour.
    Outline,
}

/// The message names the icon, and the nearest name that exists.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct IconError(String);

/// An icon made ready for one size.
#[derive(Clone)]
pub struct Icon {
    size: Size,
    pixels: Arc<Pixels>,
    delays: Vec<Duration>,
}

enum Pixels {
    /// Opacity alone, in its natural colour if it has one.
    Shape(Vec<u8>, Option<Rgb>),
    /// RGBA for each frame.
    Frames(Vec<Vec<[u8; 4]>>),
}

impl Icon {
    /// Finds `name` for a square of `side` pixels.
    pub fn find(name: &str, side: u16, panel: Panel, assets: &Assets) -> Result<Self, IconError> {
        Self::find_as(name, side, panel, Large::InColor, assets)
    }

    pub fn find_as(
        name: &str,
        side: u16,
        panel: Panel,
        large: Large,
        assets: &Assets,
    ) -> Result<Self, IconError> {
        let side = side.max(1);
        if media::is_part_of_url(name) {
            return Err(IconError(
                "the icon looks like part of a URL; write all of it, as in http://HOST/PATH".into(),
            ));
        }
        let wanted = names::plain(name);
        // Most people have no such folder.
        let files = assets.folder.files(FOLDER).unwrap_or_default();
        if let Some(file) = files.iter().find(|file| names::is_file_for(file, &wanted)) {
            let icon = assets.folder.read(&format!("{FOLDER}/{file}"));
            let icon = icon.and_then(|bytes| Self::from_file(&bytes, side));
            let icon =
                icon.map_err(|error| IconError(format!("icon {} cannot be shown: {error}", quoted(file))))?;
            return Ok(if panel == Panel::Mono { icon.in_black_and_white() } else { icon });
        }
        Self::cached((wanted.clone(), side, panel, large)).ok_or_else(|| {
            let hint = names::nearest(&wanted, &files).map(|near| format!("; did you mean \"{near}\"?"));
            IconError(format!("unknown icon {}{}", quoted(name), hint.unwrap_or_default()))
        })
    }

    /// Makes an icon of a picture file, still or animated. A black shape takes the text's colour.
    pub fn from_file(bytes: &[u8], side: u16) -> Result<Self, RenderError> {
        let side = even_enlargement(bytes, side).unwrap_or(side).max(1);
        let sprite = media::sprite(bytes, Some(Size::new(side.saturating_mul(WIDEST), side)))?;
        if let (true, [(pixels, _)]) = (sprite.is_dark_shape, &sprite.frames[..]) {
            let shape = Pixels::Shape(pixels.iter().map(|pixel| pixel[3]).collect(), None);
            return Ok(Self { size: sprite.size, pixels: Arc::new(shape), delays: Vec::new() });
        }
        let (frames, mut delays): (Vec<_>, Vec<_>) = sprite.frames.into_iter().unzip();
        if frames.len() < 2 {
            delays.clear();
        }
        Ok(Self { size: sprite.size, pixels: Arc::new(Pixels::Frames(frames)), delays })
    }

    fn cached(key: CacheKey) -> Option<Self> {
        let cache = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        let known = cache().iter().find(|(known, _)| *known == key).map(|(_, icon)| icon.clone());
        let icon = known.or_else(|| Self::built_in(&key.0, key.1, key.2, key.3))?;
        let (mut cache, mut pixels) = (cache(), 0);
        cache.retain(|(known, _)| *known != key);
        cache.truncate(CACHED_ICONS - 1);
        cache.push_front((key, icon.clone()));
        cache.retain(|(_, icon)| {
            pixels += icon.size.area();
            pixels <= CACHED_PIXELS
        });
        Some(icon)
    }

    fn built_in(name: &str, side: u16, panel: Panel, large: Large) -> Option<Self> {
        let art = Art::named(name);
        let drawn = art.filter(|_| panel != Panel::Lcd).and_then(|art| art.pixels(side, panel));
        let enlarged = art.filter(|_| large == Large::InColor && panel != Panel::Mono && side >= 8);
        let pixels = match drawn.or_else(|| enlarged?.enlarged(side, panel)) {
            Some(pixels) => pixels,
            None => {
                let outline = mdi::outline(name).or_else(|| mdi::outline(art?.names().next()?))?;
                let color = art.filter(|_| panel != Panel::Mono).map(Art::color);
                Pixels::Shape(raster::opacity(&outline, side, panel), color)
            }
        };
        Some(Self { size: Size::new(side, side), pixels: Arc::new(pixels), delays: Vec::new() })
    }

    fn in_black_and_white(mut self) -> Self {
        if let Some(Pixels::Shape(opacities, _)) = Arc::get_mut(&mut self.pixels) {
            opacities.iter_mut().for_each(|opacity| *opacity = if *opacity < 128 { 0 } else { 255 });
        }
        if let Some(Pixels::Frames(frames)) = Arc::get_mut(&mut self.pixels) {
            for pixels in frames {
                let mut flat = Frame::black(self.size);
                for (flat, &[r, g, b, alpha]) in flat.pixels_mut().iter_mut().zip(pixels.iter()) {
                    *flat = Rgb::BLACK.mix(Rgb([r, g, b]), alpha).0;
                }
                for (pixel, &[r, g, b]) in pixels.iter_mut().zip(media::monochrome(&flat).pixels()) {
                    *pixel = [r, g, b, if pixel[3] < 128 { 0 } else { 255 }];
                }
            }
        }
        self
    }

    /// At most `side` high; wider only for a user's own wide picture.
    pub fn size(&self) -> Size {
        self.size
    }

    /// One pass of an animated icon, frame by frame; empty for a still one.
    pub fn delays(&self) -> &[Duration] {
        &self.delays
    }

    /// Draws it as it looks `elapsed` after its start. `tint` colours an icon with no colours of its own.
    pub fn draw(&self, frame: &mut Frame, x: i32, y: i32, tint: Rgb, elapsed: Duration) {
        let width = usize::from(self.size.width).max(1);
        let mut put = |index: usize, color: Rgb, opacity: u8| {
            if opacity > 0 {
                let (column, row) = ((index % width) as i32, (index / width) as i32);
                frame.blend(x.saturating_add(column), y.saturating_add(row), color, opacity);
            }
        };
        match &*self.pixels {
            Pixels::Shape(opacities, color) => {
                for (index, &opacity) in opacities.iter().enumerate() {
                    put(index, color.unwrap_or(tint), opacity);
                }
            }
            Pixels::Frames(frames) => {
                let pixels = frames.get(self.frame_at(elapsed)).into_iter().flatten();
                for (index, &[r, g, b, alpha]) in pixels.enumerate() {
                    put(index, Rgb([r, g, b]), alpha);
                }
            }
        }
    }

    fn frame_at(&self, elapsed: Duration) -> usize {
        let into = elapsed.as_nanos() % self.delays.iter().sum::<Duration>().as_nanos().max(1);
        let mut end = 0;
        let due = self.delays.iter().position(|delay| {
            end += delay.as_nanos();
            into < end
        });
        due.unwrap_or(0)
    }
}

/// For pixel art, the greatest whole multiple of its height within `side`: any other would distort it.
fn even_enlargement(file: &[u8], side: u16) -> Option<u16> {
    let reader = image::ImageReader::new(Cursor::new(file)).with_guessed_format().ok()?;
    let height = u16::try_from(reader.into_dimensions().ok()?.1).ok()?;
    (1..=side.min(TALLEST_PIXEL_ART)).contains(&height).then(|| side - side % height)
}
