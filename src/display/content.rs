//! Content as one display holds it: drawn for its canvas, and priced by its driver.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use tokio::time::Instant;

use super::{Context, Source, inbox::held_bytes};
use crate::command::{Code, DeviceCommand, Problem, Seconds, Timing};
use crate::driver::{Cost, Driver, Profile};
use crate::link::Route;
use crate::render::page::Page;
use crate::render::{Canvas, Painter, Picture, Rendered, Rotation, Size};
use crate::sources::Fetcher;
use crate::task::{blocking, contained};

/// Content for a display whose size is not known yet is checked at this one, and drawn again later.
const PROVISIONAL_SIZE: Size = Size::new(32, 32);
/// Pixels; a frame up to this size is drawn faster than it is handed to another thread.
pub const SMALL_FRAME: usize = 128 * 64;
/// Bytes.
const SHORT_TEXT: usize = 64;

#[derive(Clone, Debug)]
pub struct Drawing {
    /// Never 0, and never used twice.
    pub id: u64,
    pub canvas: Option<Canvas>,
    /// Whether the device was thought to take live frames, which `cost` depends on.
    pub live: bool,
    /// `None` for a device's own command.
    pub picture: Option<Picture>,
    /// Of storing the picture on the device, or of the command.
    pub cost: Option<Cost>,
    pub warnings: Vec<String>,
    pub stale_at: Option<Instant>,
    /// A checksum of a few frames, to notice that a file changed under its name.
    pub sample: u32,
}

impl Drawing {
    pub fn new(studio: &Studio, picture: Option<Picture>, cost: Option<Cost>) -> Self {
        let (canvas, live) = (studio.canvas(), studio.profile().frame_gap.is_some());
        Self {
            id: next_serial(),
            canvas,
            live,
            picture,
            cost,
            warnings: Vec::new(),
            stale_at: None,
            sample: 0,
        }
    }
}

pub fn next_serial() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// Something in one of the layers.
#[derive(Clone, Debug)]
pub struct Item {
    /// Later items have higher ones.
    pub serial: u64,
    pub source: Source,
    pub timing: Timing,
    pub drawing: Option<Drawing>,
    pub expires: Option<Instant>,
    /// When it reached the screen.
    pub since: Option<Instant>,
    /// How long its text takes to run through once, as this display shows it.
    pub pass: Option<Duration>,
    /// The device would not store it.
    pub live_only: bool,
    /// Bytes of picture files that it holds.
    pub weight: usize,
}

impl Item {
    pub fn new(mut source: Source, timing: Timing, drawing: Option<Drawing>) -> Self {
        let expires = timing.lifetime.and_then(Seconds::given).map(|lifetime| Instant::now() + lifetime);
        let weight = held_bytes(source.images_mut());
        Self {
            serial: next_serial(),
            source,
            timing,
            drawing,
            expires,
            since: None,
            pass: None,
            live_only: false,
            weight,
        }
    }

    /// Takes the place of `old` without restarting an animation that has not changed.
    pub fn succeed(&mut self, old: &Self) {
        if let (Some(new), Some(drawing)) = (&self.drawing, &old.drawing)
            && new.picture.as_ref().is_some_and(Picture::is_animated)
            && (new.sample, new.canvas) == (drawing.sample, drawing.canvas)
            && self.source == old.source
        {
            let old = old.clone();
            (self.serial, self.drawing, self.pass) = (old.serial, old.drawing, old.pass);
            self.since = old.since.map(|_| Instant::now());
        }
    }

    /// How long it stays on screen.
    pub fn dwell(&self, default: Duration) -> Duration {
        let duration = self.timing.duration.and_then(Seconds::given);
        match (self.timing.repeat.filter(|&times| times > 0), self.pass) {
            (Some(times), pass) => pass.or(duration).unwrap_or(default) * times.into(),
            (None, pass) => duration.unwrap_or(default.max(pass.unwrap_or_default())),
        }
    }
}

/// All that it takes to draw and check content for one display, as it is now.
#[derive(Clone)]
pub struct Studio {
    pub painter: Painter,
    fetcher: Fetcher,
    pub driver: Arc<dyn Driver>,
    /// `None` for a simulated device.
    pub route: Option<Route>,
    pub bluetooth: bool,
    pub rotation: Rotation,
}

impl Studio {
    pub fn new(context: &Context, driver: Box<dyn Driver>, route: Option<Route>, bluetooth: bool) -> Self {
        let (painter, fetcher) = (context.painter.clone(), context.fetcher.clone());
        Self { painter, fetcher, driver: driver.into(), route, bluetooth, rotation: Rotation::None }
    }

    pub fn profile(&self) -> &Profile {
        self.driver.profile()
    }

    /// The part of the rotation that the device cannot do.
    pub fn host_rotation(&self) -> Rotation {
        if self.profile().rotations.contains(&self.rotation) { Rotation::None } else { self.rotation }
    }

    pub fn canvas(&self) -> Option<Canvas> {
        let Profile { size, panel, .. } = *self.profile();
        Some(Canvas { size: self.host_rotation().turn(size?), panel })
    }

    /// Returns the source too, with its URLs fetched.
    pub async fn draw(self, mut source: Source) -> Result<(Source, Drawing), Problem> {
        if let (Source::Frame(_), Some(_), Some(canvas)) = (&source, self.profile().frame_gap, self.canvas())
        {
            let picture = source.render(&self.painter, canvas)?.picture;
            return Ok((source, Drawing::new(&self, Some(picture), None)));
        }
        source.fetch(&self.fetcher).await?;
        let started = Instant::now();
        let quick = self.is_quick(&source);
        let draw = move || {
            let drawing = match &source {
                Source::Native(command, _) => self.check(command),
                _ => self.paint(&mut source, started),
            }?;
            Ok((source, drawing))
        };
        if quick { contained(draw)? } else { blocking(draw).await? }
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

    fn check(&self, command: &DeviceCommand) -> Result<Drawing, Problem> {
        let kind = command.kind();
        if !self.profile().commands.contains(&kind) {
            let known: Vec<_> = self.profile().commands.iter().map(|kind| kind.name()).collect();
            let message =
                format!("{} is not supported here; the device takes {}", kind.name(), known.join(", "));
            return Err(Problem::new(Code::Unsupported, message));
        }
        let cost = self.driver.check(command, &self.painter)?;
        Ok(Drawing { warnings: cost.warnings.clone(), ..Drawing::new(self, None, Some(cost)) })
    }

    fn paint(&self, source: &mut Source, started: Instant) -> Result<Drawing, Problem> {
        let canvas = self.canvas().unwrap_or(Canvas { size: PROVISIONAL_SIZE, panel: self.profile().panel });
        let Rendered { picture, warnings, stale_after } = source.render(&self.painter, canvas)?;
        let cost = match self.canvas() {
            Some(_) => self
                .driver
                .store_cost(&super::output::turned(&picture, self.host_rotation()), &self.painter)?,
            None => None,
        };
        let (sample, stale_at) = (sample(&picture), stale_after.map(|after| started + after));
        Ok(Drawing { warnings, stale_at, sample, ..Drawing::new(self, Some(picture), cost) })
    }
}

fn sample(picture: &Picture) -> u32 {
    let mut checksum = crc32fast::Hasher::new();
    if picture.is_animated() {
        let count = picture.frame_count();
        checksum.update(&count.to_le_bytes());
        for index in [0, count / 2, count - 1] {
            checksum.update(picture.frame(index).bytes());
        }
    }
    checksum.finalize()
}
