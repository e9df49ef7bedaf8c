//! Something to show: a still, or a loop of frames that are drawn when asked for.

use std::{fmt, sync::Arc, time::Duration};

use super::media::Encoding;
use super::page::Page;
use super::{Frame, Rgb, Size};

/// The source of a [`Picture`]'s frames. `index` is always below `frame_count`.
pub trait Scene: Send + Sync + 'static {
    fn size(&self) -> Size;

    /// At least one; exactly one for a still.
    fn frame_count(&self) -> usize;

    fn frame(&self, index: usize) -> Frame;

    fn delay(&self, index: usize) -> Duration;

    /// The same message for a link too slow for motion: one still, or a few that each stay for
    /// seconds. `None` when motion is the whole point, as in a GIF.
    fn stills(&self) -> Option<Picture> {
        None
    }

    /// Set when the user asked for the whole panel in one colour.
    fn fill(&self) -> Option<Rgb> {
        None
    }

    /// The page that was drawn, for a device that scrolls text by itself.
    fn page(&self) -> Option<&Page> {
        None
    }

    /// Whether text runs through, so that the loop must be seen once to be read.
    fn scrolls(&self) -> bool {
        false
    }
}

/// A shared [`Scene`]. Two pictures are equal when all their frames and delays are.
#[derive(Clone)]
pub struct Picture(Arc<dyn Scene>, Encoding);

impl Picture {
    pub fn new(scene: impl Scene) -> Self {
        Self(Arc::new(scene), Encoding::default())
    }

    pub fn encoding(&self) -> Encoding {
        self.1
    }

    pub fn with_encoding(self, encoding: Encoding) -> Self {
        Self(self.0, encoding)
    }

    pub fn still(frame: Frame) -> Self {
        Self::new(Frames { frames: vec![(frame, Duration::ZERO)], fill: None })
    }

    pub fn filled(size: Size, color: Rgb) -> Self {
        Self::new(Frames { frames: vec![(Frame::filled(size, color), Duration::ZERO)], fill: Some(color) })
    }

    /// `None` without frames. All must have one size.
    pub fn animation(frames: Vec<(Frame, Duration)>) -> Option<Self> {
        (!frames.is_empty()).then(|| Self::new(Frames { frames, fill: None }))
    }

    pub fn is_animated(&self) -> bool {
        self.frame_count() > 1
    }

    pub fn frames(&self) -> impl Iterator<Item = (Frame, Duration)> {
        (0..self.frame_count()).map(|index| (self.frame(index), self.delay(index)))
    }

    /// The one frame that best stands for it.
    pub fn at_rest(&self) -> Frame {
        self.stills().as_ref().unwrap_or(self).frame(0)
    }

    /// One pass through the frames.
    pub fn duration(&self) -> Duration {
        (0..self.frame_count()).map(|index| self.delay(index)).sum()
    }

    /// The frame that is due `elapsed` after the start, and how much longer it stays.
    pub fn position(&self, elapsed: Duration) -> (usize, Duration) {
        let mut into = Duration::from_nanos((elapsed.as_nanos() % self.duration().as_nanos().max(1)) as u64);
        for index in 0..self.frame_count() {
            match into.checked_sub(self.delay(index)) {
                Some(rest) => into = rest,
                None => return (index, self.delay(index) - into),
            }
        }
        (0, Duration::ZERO)
    }

    /// The same stills, hurried so that all are seen in `duration`, but none in under a second.
    pub fn within(&self, duration: Duration) -> Self {
        if !self.is_animated() || self.duration() <= duration {
            return self.clone();
        }
        let each = (duration / self.frame_count() as u32).max(Duration::from_secs(1));
        Self::new(Paced { inner: self.clone(), each })
    }

    /// Notes the page that this is a drawing of.
    pub(super) fn of_page(self, page: Page) -> Self {
        let (size, encoding) = (self.size(), self.encoding());
        Self::new(Mapped { inner: self, size, change: Arc::new(|frame| frame), page: Some(Arc::new(page)) })
            .with_encoding(encoding)
    }

    /// Passes each frame through `change`, which returns frames of `size`.
    pub fn map(&self, size: Size, change: impl Fn(Frame) -> Frame + Send + Sync + 'static) -> Self {
        Self::new(Mapped { inner: self.clone(), size, change: Arc::new(change), page: None })
            .with_encoding(self.encoding())
    }
}

impl std::ops::Deref for Picture {
    type Target = dyn Scene;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl PartialEq for Picture {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || (self.frame_count() == other.frame_count() && self.frames().eq(other.frames()))
    }
}

impl fmt::Debug for Picture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Picture({}, {} frames)", self.size(), self.frame_count())
    }
}

struct Frames {
    frames: Vec<(Frame, Duration)>,
    fill: Option<Rgb>,
}

impl Scene for Frames {
    fn size(&self) -> Size {
        self.frames[0].0.size()
    }

    fn frame_count(&self) -> usize {
        self.frames.len()
    }

    fn frame(&self, index: usize) -> Frame {
        self.frames[index].0.clone()
    }

    fn delay(&self, index: usize) -> Duration {
        self.frames[index].1
    }

    fn fill(&self) -> Option<Rgb> {
        self.fill
    }
}

struct Paced {
    inner: Picture,
    each: Duration,
}

impl Scene for Paced {
    fn size(&self) -> Size {
        self.inner.size()
    }

    fn frame_count(&self) -> usize {
        self.inner.frame_count()
    }

    fn frame(&self, index: usize) -> Frame {
        self.inner.frame(index)
    }

    fn delay(&self, index: usize) -> Duration {
        self.inner.delay(index).min(self.each)
    }

    fn page(&self) -> Option<&Page> {
        self.inner.page()
    }

    fn scrolls(&self) -> bool {
        self.inner.scrolls()
    }
}

#[derive(Clone)]
struct Mapped {
    inner: Picture,
    size: Size,
    change: Arc<dyn Fn(Frame) -> Frame + Send + Sync>,
    page: Option<Arc<Page>>,
}

impl Scene for Mapped {
    fn size(&self) -> Size {
        self.size
    }

    fn frame_count(&self) -> usize {
        self.inner.frame_count()
    }

    fn frame(&self, index: usize) -> Frame {
        (self.change)(self.inner.frame(index))
    }

    fn delay(&self, index: usize) -> Duration {
        self.inner.delay(index)
    }

    fn stills(&self) -> Option<Picture> {
        Some(Picture::new(Self { inner: self.inner.stills()?, ..self.clone() }))
    }

    fn fill(&self) -> Option<Rgb> {
        self.inner.fill().map(|_| self.frame(0).get(0, 0))
    }

    fn page(&self) -> Option<&Page> {
        self.page.as_deref()
    }

    fn scrolls(&self) -> bool {
        self.inner.scrolls()
    }
}
