//! Draws content for one display, and asks its driver what showing that would cost.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::downloads::{Downloads, Reuse};
use super::item::{Drawing, Format, Item, next_serial, picture_warning};
use super::{Source, output, source};
use crate::command::{Code, DeviceCommand, Problem, Refresh};
use crate::driver::{Driver, Profile};
use crate::render::media::ImageSource;
use crate::render::page::Page;
use crate::render::{Canvas, Frame, Painter, Picture, Rendered, Rotation, Size};
use crate::sources::Fetcher;
use crate::task::{blocking, contained};

/// Content for a display whose size is not known yet is checked at this one, and drawn again later.
const PROVISIONAL_SIZE: Size = Size::new(32, 32);
/// Pixels; a frame up to this size is drawn faster than it is handed to another thread.
pub const SMALL_FRAME: usize = 128 * 64;
/// Bytes; a plain text up to this length is drawn faster than it is handed to another thread.
const SHORT_TEXT: usize = 64;
/// What cannot be drawn, for a missing file say, is tried again after this long.
const RETRY_DELAY: Duration = Duration::from_secs(60);

/// All that it takes to draw and check content for one display, as it is now.
pub struct RenderContext {
    pub painter: Painter,
    pub fetcher: Fetcher,
    pub downloads: Downloads,
    pub driver: Arc<dyn Driver>,
    /// `None` until the display's size is known.
    pub format: Option<Format>,
    /// The part of the rotation that the device cannot do.
    pub host_rotation: Rotation,
}

impl RenderContext {
    fn profile(&self) -> &Profile {
        self.driver.profile()
    }

    pub fn canvas(&self) -> Option<Canvas> {
        self.format.map(|format| format.canvas)
    }

    /// Starts to fetch the item's URLs. Only an update to a page keeps the picture that it had.
    pub fn start_downloads(&self, item: &mut Item, is_notification: bool) {
        let reuse = match &item.source {
            // A page that is nothing but a picture is sent again only to get a fresh one.
            Source::Page(page) if !is_notification && !source::is_only_a_picture(page) => {
                if item.timing.refresh == Some(Refresh::Now(true)) { Reuse::Meanwhile } else { Reuse::Recent }
            }
            _ => Reuse::Never,
        };
        for image in item.source.images_mut() {
            if let ImageSource::Url(url) = image
                && item.downloads.iter().all(|download| download.url != *url)
            {
                item.downloads.push(self.downloads.get(url, reuse, &self.fetcher));
            }
        }
    }

    /// Draws the item with the pictures that have arrived so far. Returns its source too, in which
    /// a folder's position may have moved on.
    pub fn draw(
        self: &Arc<Self>,
        item: &Item,
    ) -> impl Future<Output = Result<(Source, Drawing), Problem>> + use<> {
        let fetched = item.downloads.iter().map(|download| Some(download.picture()?.checksum)).collect();
        let drawing = Drawing { id: next_serial(), format: self.format, fetched, ..Drawing::default() };
        let (context, mut source) = (self.clone(), item.fetched_source());
        // A page of the configuration has not come through the intake.
        source.anchor(|| self.painter.clock.now().saturating_sub(item.arrived.elapsed()));
        async move {
            if let (Source::Frame(_), Some(Format { canvas, live: true, .. })) = (&source, context.format) {
                let picture = Some(source.render(&context.painter, canvas)?.picture);
                return Ok((source, Drawing { picture, ..drawing }));
            }
            for image in source.images_mut() {
                if let ImageSource::Bytes(_) = image {
                    context.fetcher.resolve(image).await?;
                }
            }
            let started = Instant::now();
            let is_quick = context.is_quick(&source);
            let draw =
                move || context.draw_now(&mut source, drawing, started).map(|drawing| (source, drawing));
            if is_quick { contained(draw)? } else { blocking(draw).await? }
        }
    }

    /// A black picture that stands for content that cannot be drawn.
    pub fn failed_drawing(&self, item: &Item, problem: Problem, now: Instant) -> Drawing {
        Drawing {
            id: next_serial(),
            format: self.format,
            picture: self.canvas().map(|canvas| Picture::still(Frame::black(canvas.size))),
            error: Some(problem),
            fetched: item.downloads.iter().map(|download| Some(download.picture()?.checksum)).collect(),
            retry_at: Some(now + RETRY_DELAY),
            ..Drawing::default()
        }
    }

    /// Whether drawing it takes less time than handing it to another thread and back.
    fn is_quick(&self, source: &Source) -> bool {
        let Source::Page(page) = source else { return false };
        let text = page.plain_text();
        // A device with flash has each picture encoded, to learn what storing it would cost.
        !self.profile().features.flash
            && self.canvas().is_some_and(|canvas| canvas.size.area() <= SMALL_FRAME)
            && text.len() <= SHORT_TEXT
            && **page == Page::of_text(&text)
    }

    fn draw_now(
        &self,
        source: &mut Source,
        mut drawing: Drawing,
        started: Instant,
    ) -> Result<Drawing, Problem> {
        let canvas = self.canvas().unwrap_or(Canvas { size: PROVISIONAL_SIZE, panel: self.profile().panel });
        let lacks_picture = drawing.fetched.contains(&None);
        match source {
            Source::Page(page) if lacks_picture => source::leave_out_urls(Arc::make_mut(page)),
            _ if lacks_picture => {
                let picture = Some(Picture::still(Frame::black(canvas.size)));
                return Ok(Drawing { picture, blank: true, ..drawing });
            }
            Source::Native(command, _) => return self.check(command, drawing),
            _ => {}
        }
        let Rendered { picture, warnings, stale_after } = match source.render(&self.painter, canvas) {
            Ok(rendered) => rendered,
            Err(problem) => {
                drawing.retry_at = (problem.code == Code::NotFound).then_some(started + RETRY_DELAY);
                self.render_without_image(source, canvas, problem)?
            }
        };
        if self.format.is_some() {
            drawing.cost =
                self.driver.store_cost(&output::turned(&picture, self.host_rotation), &self.painter)?;
            drawing.own_text = self.driver.own_text(&picture).map(Arc::new);
        }
        Ok(Drawing {
            blank: lacks_picture && is_one_color(&picture),
            sample: (picture.is_animated() || drawing.cost.is_some()).then(|| sample(&picture)),
            stale_at: stale_after.map(|after| started + after),
            picture: Some(picture),
            warnings,
            ..drawing
        })
    }

    /// Draws the rest of a page whose picture is the cause of `problem`, if there is any rest.
    fn render_without_image(
        &self,
        source: &Source,
        canvas: Canvas,
        problem: Problem,
    ) -> Result<Rendered, Problem> {
        let Source::Page(page) = source else { return Err(problem) };
        if page.image.is_none() {
            return Err(problem);
        }
        let mut rest = Source::Page(Arc::new(Page { image: None, ..Page::clone(page) }));
        let mut rendered = rest.render(&self.painter, canvas)?;
        if is_one_color(&rendered.picture) {
            return Err(problem);
        }
        rendered.warnings.push(picture_warning(&problem));
        Ok(rendered)
    }

    fn check(&self, command: &DeviceCommand, drawing: Drawing) -> Result<Drawing, Problem> {
        let kind = command.kind();
        if !self.profile().commands.contains(&kind) {
            let known: Vec<_> = self.profile().commands.iter().map(|kind| kind.name()).collect();
            let message =
                format!("{} is not supported here; the device takes {}", kind.name(), known.join(", "));
            return Err(Problem::new(Code::Unsupported, message));
        }
        let cost = self.driver.check(command, &self.painter)?;
        Ok(Drawing { warnings: cost.warnings.clone(), cost: Some(cost), ..drawing })
    }
}

fn is_one_color(picture: &Picture) -> bool {
    !picture.is_animated() && picture.frame(0).pixels().windows(2).all(|pair| pair[0] == pair[1])
}

fn sample(picture: &Picture) -> u32 {
    let mut checksum = crc32fast::Hasher::new();
    let count = picture.frame_count();
    checksum.update(&count.to_le_bytes());
    checksum.update(&picture.duration().as_millis().to_le_bytes());
    for index in [0, count / 2, count - 1] {
        checksum.update(picture.frame(index).bytes());
    }
    checksum.finalize()
}
