//! One piece of content in a display's layers, and its drawing.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use jiff::Timestamp;
use tokio::time::Instant;

use super::Source;
use super::downloads::Download;
use crate::clock::Now;
use crate::command::{Problem, Seconds, Timing};
use crate::driver::{Cost, OwnText};
use crate::render::media::ImageSource;
use crate::render::{Canvas, Picture};

/// A page waits this long for its picture before it shows without, so that a quick server causes no flicker.
const PICTURE_WAIT: Duration = Duration::from_millis(500);
/// The same, for a page that has nothing but the picture.
const SOLE_PICTURE_WAIT: Duration = Duration::from_secs(3);

/// A number above 0 that is higher than all before it.
pub fn next_serial() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// What a drawing was made for. When that changes, it has to be drawn again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Format {
    pub canvas: Canvas,
    /// Whether the device takes live frames, which a picture's cost depends on.
    pub live: bool,
    /// Counts the changes of configuration.
    pub generation: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Drawing {
    /// A serial.
    pub id: u64,
    /// `None` if the display's size was not known yet.
    pub format: Option<Format>,
    /// `None` for a device's own command.
    pub picture: Option<Picture>,
    /// Of storing the picture on the device, or of the command.
    pub cost: Option<Cost>,
    /// The same picture through the device's own text engine, which takes far fewer bytes.
    pub own_text: Option<Arc<OwnText>>,
    pub warnings: Vec<String>,
    /// Why it could not be drawn. The picture is then black.
    pub error: Option<Problem>,
    /// It lacks a picture from a URL, and has nothing else to show.
    pub blank: bool,
    /// For each of the item's downloads, the checksum of the picture that went into it.
    pub fetched: Vec<Option<u32>>,
    /// When the time that it shows has passed.
    pub stale_at: Option<Instant>,
    /// When to try again what could not be drawn, since a missing file may have appeared.
    pub retry_at: Option<Instant>,
    /// A checksum of a few frames, to notice that a file changed under its name. `None` where
    /// sending the same picture again costs nothing.
    pub sample: Option<u32>,
}

/// Wall-clock times from the saved state. They are kept, because the clock may turn out to be wrong.
#[derive(Clone, Copy, Debug)]
pub struct SavedTimes {
    pub expires: Option<Timestamp>,
    pub started: Option<Timestamp>,
}

#[derive(Clone, Debug)]
pub struct Item {
    pub serial: u64,
    /// The serial of its first version. Updates share it, and so carry on each other's motion.
    pub lineage: u64,
    pub source: Source,
    pub timing: Timing,
    /// One for each URL in the source.
    pub downloads: Vec<Arc<Download>>,
    pub drawing: Option<Drawing>,
    pub arrived: Instant,
    pub expires: Option<Instant>,
    /// When it reached the screen.
    pub since: Option<Instant>,
    pub saved_times: Option<SavedTimes>,
    /// How long its text takes to run through once, as this display shows it.
    pub pass: Option<Duration>,
    /// It is sent as live frames, even where the device could store it.
    pub live_only: bool,
    /// It gives way to any other content.
    pub is_greeting: bool,
    /// The memory that its source holds, in bytes.
    pub weight: usize,
}

impl Item {
    pub fn new(source: Source, timing: Timing, now: Instant) -> Self {
        let serial = next_serial();
        Self {
            serial,
            lineage: serial,
            expires: timing.lifetime.and_then(Seconds::given).map(|lifetime| now + lifetime),
            source,
            timing,
            downloads: Vec::new(),
            drawing: None,
            arrived: now,
            since: None,
            saved_times: None,
            pass: None,
            live_only: false,
            is_greeting: false,
            weight: 0,
        }
    }

    pub fn is_native(&self) -> bool {
        matches!(self.source, Source::Native(..))
    }

    /// Works out the end of its lifetime, and when it started, from the saved times.
    pub fn follow_saved_times(&mut self, now: &Now) {
        let Some(SavedTimes { expires, started }) = self.saved_times else { return };
        if let Some((expires, lifetime)) = expires.zip(self.timing.lifetime.and_then(Seconds::given)) {
            // A clock that is behind must not stretch the lifetime.
            self.expires =
                Some((now.instant + now.until(expires).min(lifetime)).min(self.arrived + lifetime));
        }
        if let Some(started) = started {
            // A countdown takes less than an hour, and the monotonic clock may not reach back far.
            let elapsed = now.since(started).min(Duration::from_secs(86_400));
            self.since = now.instant.checked_sub(elapsed).or(Some(self.arrived));
        }
    }

    /// Takes the place of `old`. If nothing has changed, it is not drawn or sent again.
    pub fn replace(&mut self, old: &Self, now: Instant) {
        let unchanged = old.drawing.as_ref().is_some_and(|drawing| match &self.drawing {
            Some(new) => {
                new.sample.is_some()
                    && (new.sample, new.format, &new.fetched)
                        == (drawing.sample, drawing.format, &drawing.fetched)
            }
            None => drawing.retry_at.is_none() && self.timing.duration == old.timing.duration,
        });
        if unchanged && self.source == old.source {
            self.serial = old.serial;
            self.drawing = old.drawing.clone();
            self.since = old.since.map(|_| now);
            self.continue_from(old);
        } else if self.has_wording_of(old) {
            self.continue_from(old);
            // A device starts a stored picture from its beginning, so the end would never be seen.
            self.live_only = old.pass.is_some_and(|pass| now < old.arrived + pass);
        }
    }

    /// Makes its motion carry on from where that of `old` is.
    pub fn continue_from(&mut self, old: &Self) {
        self.lineage = old.lineage;
        self.pass = old.pass;
    }

    /// Whether both are pages whose texts differ in their numbers at most.
    pub fn has_wording_of(&self, other: &Self) -> bool {
        let (Source::Page(page), Source::Page(other)) = (&self.source, &other.source) else { return false };
        let [words, other_words] = [page, other].map(|page| {
            page.wording().replace(|letter: char| letter.is_numeric() || "-.,".contains(letter), "")
        });
        !words.is_empty() && words == other_words
    }

    /// How long it stays on screen.
    pub fn dwell(&self, default: Duration) -> Duration {
        let duration = self.timing.duration.and_then(Seconds::given);
        match (self.timing.repeat.filter(|&times| times > 0), self.pass) {
            (Some(times), pass) => pass.or(duration).unwrap_or(default) * times.into(),
            (None, pass) => duration.unwrap_or(default.max(pass.unwrap_or_default())),
        }
    }

    /// The time in which all of its text has to be seen, if its `duration` says so.
    pub fn duration_for_one_pass(&self) -> Option<Duration> {
        if self.timing.repeat.is_some_and(|times| times > 0) { None } else { self.timing.duration?.given() }
    }

    /// Whether it changes without a command. Such content never writes flash.
    pub fn redraws_itself(&self) -> bool {
        self.refresh_interval().is_some()
            || self.drawing.as_ref().is_some_and(|drawing| drawing.stale_at.is_some())
    }

    pub fn refresh_interval(&self) -> Option<Duration> {
        self.timing.refresh?.interval()
    }

    /// Its drawing, if that was made for `format`.
    pub fn drawing_for(&self, format: Option<Format>) -> Option<&Drawing> {
        self.drawing.as_ref().filter(|drawing| format.is_some() && drawing.format == format)
    }

    /// Whether the drawing has the pictures that the downloads have now.
    pub fn is_drawn_with_downloads(&self) -> bool {
        let checksums = self.downloads.iter().map(|download| Some(download.picture()?.checksum));
        self.drawing.as_ref().is_some_and(|drawing| drawing.fetched.iter().copied().eq(checksums))
    }

    /// Whether a picture is still on its way, or has yet to be drawn in.
    pub fn is_loading(&self) -> bool {
        !self.downloads.is_empty()
            && (self.downloads.iter().any(|download| download.is_awaited())
                || !self.is_drawn_with_downloads())
    }

    pub fn is_blank(&self) -> bool {
        self.drawing.as_ref().is_some_and(|drawing| drawing.blank)
    }

    /// Until when it keeps off the screen, in the hope that its picture arrives.
    pub fn waits_until(&self) -> Option<Instant> {
        let wait = if self.is_blank() { SOLE_PICTURE_WAIT } else { PICTURE_WAIT };
        let missing = self.downloads.iter().filter(|download| download.outcome().is_none());
        missing.map(|download| download.started + wait).min()
    }

    /// Why nothing of it can be shown.
    pub fn problem(&self) -> Option<&Problem> {
        let drawing = self.drawing.as_ref()?;
        let failed = self.downloads.iter().find_map(|download| download.problem());
        drawing.error.as_ref().or(failed.filter(|_| drawing.blank))
    }

    pub fn has_failed_download(&self) -> bool {
        self.downloads.iter().any(|download| download.problem().is_some())
    }

    /// What is left out of it, and why.
    pub fn warnings(&self) -> Vec<String> {
        let failed = self.downloads.iter().filter_map(|download| download.problem()).map(picture_warning);
        self.drawing.iter().flat_map(|drawing| drawing.warnings.clone()).chain(failed).collect()
    }

    /// The source, with the bytes of each picture that has been fetched in place of its URL.
    pub fn fetched_source(&self) -> Source {
        with_pictures(self.source.clone(), &self.downloads)
    }
}

pub fn with_pictures(mut source: Source, downloads: &[Arc<Download>]) -> Source {
    if downloads.is_empty() {
        return source;
    }
    for image in source.images_mut() {
        let ImageSource::Url(url) = &*image else { continue };
        let download = downloads.iter().find(|download| download.url == *url);
        if let Some(picture) = download.and_then(|download| download.picture()) {
            *image = ImageSource::Bytes(picture.bytes.clone());
        }
    }
    source
}

pub fn picture_warning(problem: &Problem) -> String {
    format!("its picture is left out: {problem}")
}
