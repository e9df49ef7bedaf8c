//! The ways in which one page gives way to the next.

use std::f32::consts::PI;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Frame, Panel, Picture, Rgb, Scene, Size};

const FRAME_TIME: Duration = Duration::from_millis(40);
const MAX_DURATION: Duration = Duration::from_secs(5);

/// How a page comes in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Transition {
    #[default]
    None,
    Slide,
    SlideUp,
    Fade,
    Dim,
    Zoom,
    Rotate,
    Pixelate,
    Curtain,
    Ripple,
    Blink,
    Wipe,
    Random,
}

impl Transition {
    pub const USUAL_DURATION: Duration = Duration::from_millis(500);

    /// The frames between two pictures, to be played once. They hold neither of the two.
    pub fn between(self, from: &Frame, to: &Frame, duration: Duration, panel: Panel) -> Option<Picture> {
        let frames = duration.min(MAX_DURATION).div_duration_f32(FRAME_TIME).round() as usize;
        if self == Self::None || frames < 2 || from.size() != to.size() || from == to {
            return None;
        }
        let kinds = [Self::Slide, Self::SlideUp, Self::Fade, Self::Zoom, Self::Pixelate, Self::Curtain];
        let kind = match if self == Self::Random { kinds[fastrand::usize(..kinds.len())] } else { self } {
            // One colour has no shades to pass through.
            Self::Fade | Self::Dim if panel == Panel::Mono => Self::Pixelate,
            kind => kind,
        };
        Some(Picture::new(Change { kind, from: from.clone(), to: to.clone(), frames }))
    }
}

struct Change {
    kind: Transition,
    from: Frame,
    to: Frame,
    frames: usize,
}

impl Change {
    /// `done` runs from 0 to 1.
    fn color_at(&self, x: i32, y: i32, done: f32) -> Rgb {
        let (from, to) = (&self.from, &self.to);
        let (width, height) = (i32::from(from.size().width), i32::from(from.size().height));
        let share = |length: i32| (length as f32 * done).round() as i32;
        let either = |is_new: bool| if is_new { to.get(x, y) } else { from.get(x, y) };
        // The old picture leaves in the first half, and the new one comes in the second.
        let (shown, presence) = (if done < 0.5 { from } else { to }, (done * 2.0 - 1.0).abs());
        let (across, down) = (x as f32 + 0.5 - width as f32 / 2.0, y as f32 + 0.5 - height as f32 / 2.0);
        let from_centre = |across: f32, down: f32| {
            shown.get(
                (across + width as f32 / 2.0).floor() as i32,
                (down + height as f32 / 2.0).floor() as i32,
            )
        };
        match self.kind {
            Transition::Slide => match x + share(width) {
                x if x < width => from.get(x, y),
                x => to.get(x - width, y),
            },
            Transition::SlideUp => match y + share(height) {
                y if y < height => from.get(x, y),
                y => to.get(x, y - height),
            },
            Transition::Dim => Rgb::BLACK.mix(shown.get(x, y), (presence * 255.0) as u8),
            Transition::Zoom => from_centre(across / presence.max(0.01), down / presence.max(0.01)),
            Transition::Rotate => {
                let (sin, cos) = (done * 2.0 * PI).sin_cos();
                from_centre(across * cos + down * sin, down * cos - across * sin)
            }
            Transition::Pixelate => {
                let side = (width.min(height) / 32).max(1);
                let seed = (y / side * width + x / side) as u64;
                either(fastrand::Rng::with_seed(seed).f32() < done)
            }
            Transition::Curtain => match share(width / 2) {
                open if across.abs() < open as f32 => to.get(x, y),
                open => from.get(if across < 0.0 { x + open } else { x - open }, y),
            },
            Transition::Ripple => {
                either(across.hypot(down) * 2.0 < done * (width as f32).hypot(height as f32))
            }
            Transition::Blink if ((done * 5.0) as u8).is_multiple_of(2) => Rgb::BLACK,
            Transition::Blink => shown.get(x, y),
            Transition::Wipe => either(x < share(width)),
            Transition::Fade | Transition::None | Transition::Random => {
                from.get(x, y).mix(to.get(x, y), (done * 255.0) as u8)
            }
        }
    }
}

impl Scene for Change {
    fn size(&self) -> Size {
        self.to.size()
    }

    fn frame_count(&self) -> usize {
        self.frames
    }

    fn frame(&self, index: usize) -> Frame {
        let time = (index + 1) as f32 / (self.frames + 1) as f32;
        let eased = (1.0 - (time * PI).cos()) / 2.0;
        Frame::from_fn(self.size(), |x, y| self.color_at(x, y, eased))
    }

    fn delay(&self, _: usize) -> Duration {
        FRAME_TIME
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RED: Rgb = Rgb([255, 0, 0]);
    const BLUE: Rgb = Rgb([0, 0, 255]);

    fn red_to_blue(kind: Transition) -> Option<Picture> {
        let [from, to] = [RED, BLUE].map(|color| Frame::filled(Size::new(32, 8), color));
        kind.between(&from, &to, Duration::from_millis(400), Panel::Led)
    }

    #[test]
    fn a_slide_pushes_the_old_picture_out_to_the_left() {
        let slide = red_to_blue(Transition::Slide).unwrap();
        let edges: Vec<i32> =
            slide.frames().map(|(frame, _)| (0..32).find(|&x| frame.get(x, 0) == BLUE).unwrap()).collect();
        assert_eq!(edges, [31, 29, 26, 23, 18, 14, 9, 6, 3, 1]);
        assert_eq!(slide.duration(), Duration::from_millis(400));
        assert!(red_to_blue(Transition::None).is_none());
    }

    #[test]
    fn each_kind_passes_from_the_old_picture_to_the_new_in_its_own_way() {
        use Transition::*;
        let mut seen = Vec::new();
        for kind in [Slide, SlideUp, Fade, Dim, Zoom, Rotate, Pixelate, Curtain, Ripple, Blink, Wipe] {
            let picture = red_to_blue(kind).unwrap();
            let sum = |frames: [usize; 5], channel: usize| -> u32 {
                let frames = frames.map(|index| picture.frame(index));
                frames.iter().flat_map(Frame::pixels).map(|pixel| u32::from(pixel[channel])).sum()
            };
            let (early, late) = ([0, 1, 2, 3, 4], [5, 6, 7, 8, 9]);
            assert!(sum(early, 0) > sum(early, 2) && sum(late, 0) < sum(late, 2), "{kind:?}");
            assert!(!seen.contains(&picture), "{kind:?}");
            seen.push(picture);
        }
    }
}
