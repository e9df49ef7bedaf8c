//! An icon or a picture that is ready to be put on a page.

use std::time::Duration;

use super::IconSource;
use super::shapes::{self, Rect};
use super::timeline::{Cycle, Moment};
use crate::render::icons::{Icon, Large};
use crate::render::media::{self, ImageSource, ImageWithOptions, Sprite};
use crate::render::{Assets, Frame, Panel, RenderError, Rgb, Size};

pub struct Figure {
    art: Art,
    panel: Panel,
    pub cycle: Option<Cycle>,
}

enum Art {
    Icon(Icon),
    Sprite(Sprite),
    /// Drawn in the text's colour wherever it would lie on black.
    DarkShape(Sprite),
}

impl Figure {
    /// `within` bounds a picture, and its height is a named icon's side.
    pub fn icon(
        source: &IconSource,
        within: Size,
        panel: Panel,
        large: Large,
        assets: &Assets,
    ) -> Result<Self, RenderError> {
        match source {
            IconSource::Name(name) => Icon::find_as(name, within.height, panel, large, assets)
                .map_err(|error| RenderError::NotFound(error.to_string()))
                .map(|icon| {
                    let cycle = Cycle::of(icon.delays().iter().copied());
                    Self { art: Art::Icon(icon), panel, cycle }
                }),
            IconSource::Picture(image) => Self::image(image, within, panel, assets)
                .map_err(|error| RenderError::Invalid(format!("the icon cannot be shown: {error}"))),
        }
    }

    /// A page's picture or icon, which must be visible whatever its colours.
    pub fn image(
        image: &ImageWithOptions,
        within: Size,
        panel: Panel,
        assets: &Assets,
    ) -> Result<Self, RenderError> {
        let mut sprite = media::sprite(&image.source.read(&assets.folder)?, Some(within))?;
        if let Some(background) = image.options.background {
            sprite.lay_over(background);
        }
        let cycle = Cycle::of(sprite.frames.iter().map(|(_, delay)| *delay));
        let art = if sprite.is_dark_shape { Art::DarkShape(sprite) } else { Art::Sprite(sprite) };
        Ok(Self { art, panel, cycle })
    }

    /// A picture in a drawing, exactly as it is.
    pub fn picture(
        source: &ImageSource,
        within: Option<Size>,
        panel: Panel,
        assets: &Assets,
    ) -> Result<Self, RenderError> {
        let sprite = media::sprite(&source.read(&assets.folder)?, within)?;
        let cycle = Cycle::of(sprite.frames.iter().map(|(_, delay)| *delay));
        Ok(Self { art: Art::Sprite(sprite), panel, cycle })
    }

    pub fn size(&self) -> Size {
        match &self.art {
            Art::Icon(icon) => icon.size(),
            Art::Sprite(sprite) | Art::DarkShape(sprite) => sprite.size,
        }
    }

    /// The pixels that it keeps in memory.
    pub fn weight(&self) -> usize {
        self.size().area() * self.cycle.as_ref().map_or(1, Cycle::len)
    }

    pub fn paint(&self, frame: &mut Frame, (x, y): (i32, i32), tint: Rgb, moment: Moment) {
        if self.panel != Panel::Mono {
            return self.paint_in_color(frame, x, y, tint, moment);
        }
        let mut alone = Frame::black(self.size());
        self.paint_in_color(&mut alone, 0, 0, Rgb::WHITE, moment);
        let alone = media::monochrome(&alone);
        let area = Rect { x, y, ..Rect::of(self.size()) };
        let lit = |column: i32, row: i32| alone.get(column - x, row - y) == Rgb::WHITE;
        shapes::shade(frame, area, |column, row, under| if lit(column, row) { tint } else { under });
    }

    fn paint_in_color(&self, frame: &mut Frame, x: i32, y: i32, tint: Rgb, moment: Moment) {
        let elapsed = self.cycle.as_ref().map_or(Duration::ZERO, |cycle| moment.within(cycle.period()));
        match &self.art {
            Art::Icon(icon) => icon.draw(frame, x, y, tint, elapsed),
            Art::Sprite(sprite) | Art::DarkShape(sprite) => {
                let index = self.cycle.as_ref().map_or(0, |cycle| cycle.index(moment));
                let Some((pixels, _)) = sprite.frames.get(index) else { return };
                let area = Rect { x, y, ..Rect::of(sprite.size) };
                shapes::shade(frame, area, |column, row, under| {
                    let [r, g, b, alpha] = pixels[((row - y) * area.width + column - x) as usize];
                    let is_hidden = under == Rgb::BLACK && matches!(self.art, Art::DarkShape(_));
                    under.mix(if is_hidden { tint } else { Rgb([r, g, b]) }, alpha)
                });
            }
        }
    }
}
