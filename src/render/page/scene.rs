//! A page's views in their order, as a picture.

use std::sync::Arc;
use std::time::Duration;

use super::overflow::Sequence;
use super::paint::PagePainter;
use super::timeline::{Cycle, Moment, Timeline};
use crate::render::{Frame, Picture, Scene, Size};

/// Frames are painted when they are asked for.
pub struct PageScene {
    painter: Arc<PagePainter>,
    sequence: Arc<Sequence>,
    timeline: Timeline,
    /// Whether anything moves but the text.
    has_other_motion: bool,
    stills: Option<Arc<Sequence>>,
}

impl PageScene {
    pub fn picture(
        painter: Arc<PagePainter>,
        sequence: Arc<Sequence>,
        cycles: &[Cycle],
        stills: Option<Arc<Sequence>>,
    ) -> Picture {
        let delays: Vec<Duration> = sequence.steps.iter().map(|step| step.delay).collect();
        let timeline = Timeline::new(&delays, cycles);
        let scene = Self { painter, sequence, timeline, has_other_motion: !cycles.is_empty(), stills };
        if scene.frame_count() > 1 { Picture::new(scene) } else { Picture::still(scene.frame(0)) }
    }
}

impl Scene for PageScene {
    fn size(&self) -> Size {
        self.painter.size
    }

    fn frame_count(&self) -> usize {
        self.timeline.frame_count()
    }

    fn frame(&self, index: usize) -> Frame {
        let (step, moment) = self.timeline.at(index);
        let step = self.sequence.steps[step];
        self.painter.paint(
            &self.sequence.views[step.view],
            step.travel,
            if self.has_other_motion { moment } else { Moment::START },
        )
    }

    fn delay(&self, index: usize) -> Duration {
        self.timeline.delay(index)
    }

    fn stills(&self) -> Option<Picture> {
        Some(Self::picture(self.painter.clone(), self.stills.clone()?, &[], self.stills.clone()))
    }

    fn scrolls(&self) -> bool {
        self.sequence.steps.len() > 1
    }
}
