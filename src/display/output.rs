//! What the bridge does to a picture in place of the device.

use crate::render::media::Encoding;
use crate::render::page::{Indicator, with_indicators};
use crate::render::{Canvas, Panel, Picture, Rgb, Rotation, Size};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Output {
    pub rotation: Rotation,
    /// Percent, where the device cannot dim.
    pub brightness: Option<u8>,
    pub indicators: [Option<Indicator>; 3],
    pub gamma: Option<f32>,
    pub channel_order: Option<[usize; 3]>,
}

impl Output {
    /// The picture as a person sees it.
    pub fn marked(&self, picture: &Picture, canvas: Canvas) -> Picture {
        if self.indicators == [None; 3] {
            picture.clone()
        } else {
            with_indicators(picture, canvas, &self.indicators).with_encoding(picture.encoding())
        }
    }

    /// Whether it changes nothing but colours, which is all that a device's own text can follow.
    pub fn only_recolors(&self) -> bool {
        self.rotation == Rotation::None && self.indicators == [None; 3]
    }

    /// A colour as the device is sent it.
    pub fn corrected_color(&self, color: Rgb, panel: Panel) -> Rgb {
        self.corrected(&Picture::filled(Size::new(1, 1), color), panel).frame(0).get(0, 0)
    }

    /// The picture as the device is sent it.
    pub fn corrected(&self, picture: &Picture, panel: Panel) -> Picture {
        let picture = turned(picture, self.rotation);
        let brightness = match self.brightness.unwrap_or(100) {
            1.. if panel == Panel::Mono => 100,
            percent => percent,
        };
        if brightness == 100 && self.gamma.is_none() && self.channel_order.is_none() {
            return picture;
        }
        let (gamma, order) = (self.gamma.unwrap_or(1.0), self.channel_order.unwrap_or([0, 1, 2]));
        let levels: [u8; 256] = std::array::from_fn(|level| {
            ((level as f32 / 255.0).powf(gamma) * 2.55 * f32::from(brightness)).round() as u8
        });
        let encoding = Encoding { gamma: self.gamma, ..picture.encoding() };
        picture.clone().with_encoding(encoding).map(picture.size(), move |mut frame| {
            for pixel in frame.pixels_mut() {
                let [r, g, b] = order;
                *pixel = [
                    levels[usize::from(pixel[r])],
                    levels[usize::from(pixel[g])],
                    levels[usize::from(pixel[b])],
                ];
            }
            frame
        })
    }
}

pub fn turned(picture: &Picture, rotation: Rotation) -> Picture {
    match rotation {
        Rotation::None => picture.clone(),
        _ => picture.map(rotation.turn(picture.size()), move |frame| frame.rotated(rotation)),
    }
}
