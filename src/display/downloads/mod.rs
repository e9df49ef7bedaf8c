//! Fetches pictures beside the command queue, so that a slow server delays nothing else.
//!
//! A download lives as long as some content refers to it. Content that is replaced therefore
//! cancels its download, unless its successor names the same URL and takes it over.

#[cfg(test)]
pub mod simulated;

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::time::Duration;

use bytes::Bytes;
use futures_util::FutureExt;
use tokio::sync::{Notify, Semaphore};
use tokio::task::AbortHandle;
use tokio::time::Instant;

use crate::command::{Code, Problem};
use crate::render::media::{ImageSource, url_origin};
use crate::sources::Fetcher;

/// An update to a page keeps a picture from the same URL for this long.
const MAX_CACHED_AGE: Duration = Duration::from_secs(600);
/// A failed download is tried again after this long, and then twice as long each time.
const FIRST_RETRY: Duration = Duration::from_secs(60);
const MAX_RETRY_DELAY: Duration = Duration::from_secs(960);
/// For one display.
const MAX_CONCURRENT: usize = 16;
/// Of all fetched pictures that one display holds.
const MAX_BYTES: usize = 64 << 20;

#[derive(Clone)]
pub struct Fetched {
    pub bytes: Bytes,
    pub checksum: u32,
}

pub struct Download {
    pub url: String,
    pub started: Instant,
    /// What the download before this one gave. It stands in until this one is through.
    previous: Option<Result<Fetched, Problem>>,
    /// For a download that the bridge repeats by itself: how many in a row failed before it.
    renewal: Option<u32>,
    result: OnceLock<Result<Fetched, Problem>>,
    task: OnceLock<AbortHandle>,
}

impl Download {
    /// Whether a command is waiting for it.
    pub fn is_awaited(&self) -> bool {
        self.renewal.is_none() && !self.is_finished()
    }

    fn is_finished(&self) -> bool {
        self.result.get().is_some()
    }

    /// `None` while there is neither a picture nor a reason for its absence.
    pub fn outcome(&self) -> Option<&Result<Fetched, Problem>> {
        self.result.get().or(self.previous.as_ref())
    }

    pub fn picture(&self) -> Option<&Fetched> {
        self.outcome()?.as_ref().ok()
    }

    pub fn problem(&self) -> Option<&Problem> {
        self.outcome()?.as_ref().err()
    }

    /// When to fetch it again: after a failure, or when the picture is as old as `refresh`.
    pub fn renew_at(&self, refresh: Option<Duration>) -> Option<Instant> {
        let retry = (FIRST_RETRY * (1 << self.renewal.unwrap_or(0).min(8))).min(MAX_RETRY_DELAY);
        let delay = match self.result.get()? {
            Ok(_) => refresh?,
            Err(_) => refresh.map_or(retry, |refresh| refresh.min(retry)),
        };
        Some(self.started + delay)
    }
}

impl Drop for Download {
    fn drop(&mut self) {
        if let Some(task) = self.task.get() {
            task.abort();
        }
    }
}

impl fmt::Debug for Download {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Download({})", url_origin(&self.url))
    }
}

/// Whether a picture that was fetched earlier will do.
#[derive(Clone, Copy, PartialEq)]
pub enum Reuse {
    Recent,
    /// Only until the fresh one is there.
    Meanwhile,
    Never,
}

/// One display's downloads.
#[derive(Clone)]
pub struct Downloads(Arc<Shared>);

struct Shared {
    by_url: Mutex<HashMap<String, Weak<Download>>>,
    all: Mutex<Vec<Weak<Download>>>,
    permits: Semaphore,
    finished: Notify,
}

impl Downloads {
    pub fn new() -> Self {
        let permits = Semaphore::new(MAX_CONCURRENT);
        Self(Arc::new(Shared {
            by_url: Mutex::default(),
            all: Mutex::default(),
            permits,
            finished: Notify::new(),
        }))
    }

    /// Joins a download of `url` that is under way, or else starts one unless `reuse` says otherwise.
    pub fn get(&self, url: &str, reuse: Reuse, fetcher: &Fetcher) -> Arc<Download> {
        let known = lock(&self.0.by_url).get(url).and_then(Weak::upgrade);
        let Some(known) = known else { return self.start(url, None, None, fetcher) };
        let is_recent = known.picture().is_some() && known.started.elapsed() < MAX_CACHED_AGE;
        let joinable = !known.is_finished()
            && (known.previous.is_none() || (reuse != Reuse::Never && known.picture().is_some()));
        if joinable || (is_recent && reuse == Reuse::Recent) {
            return known;
        }
        let previous = known.picture().filter(|_| reuse != Reuse::Never).cloned().map(Ok);
        self.start(url, previous, None, fetcher)
    }

    pub fn renew(&self, old: &Download, fetcher: &Fetcher) -> Arc<Download> {
        let failures = if old.problem().is_some() { old.renewal.unwrap_or(0) + 1 } else { 0 };
        self.start(&old.url, old.outcome().cloned(), Some(failures), fetcher)
    }

    /// Waits until a download has finished since the last call.
    pub async fn finished(&self) {
        self.0.finished.notified().await;
    }

    fn start(
        &self,
        url: &str,
        previous: Option<Result<Fetched, Problem>>,
        renewal: Option<u32>,
        fetcher: &Fetcher,
    ) -> Arc<Download> {
        let (result, task) = (OnceLock::new(), OnceLock::new());
        let download = Arc::new(Download {
            url: url.to_owned(),
            started: Instant::now(),
            previous,
            renewal,
            result,
            task,
        });
        let weak = Arc::downgrade(&download);
        let mut by_url = lock(&self.0.by_url);
        by_url.retain(|_, download| download.strong_count() > 0);
        by_url.insert(url.to_owned(), weak.clone());
        drop(by_url);
        let mut all = lock(&self.0.all);
        all.retain(|download| download.strong_count() > 0);
        all.push(weak.clone());
        drop(all);

        let (downloads, fetcher, url) = (self.clone(), fetcher.clone(), url.to_owned());
        let mut work = Box::pin(async move {
            let result = downloads.fetch(url, fetcher).await;
            if let Some(download) = weak.upgrade() {
                let _ = download.result.set(result);
                downloads.0.finished.notify_one();
            }
        });
        // A URL that is invalid or not allowed fails here and now, in the order of the commands.
        if work.as_mut().now_or_never().is_none() {
            let _ = download.task.set(tokio::spawn(work).abort_handle());
        }
        download
    }

    async fn fetch(&self, url: String, fetcher: Fetcher) -> Result<Fetched, Problem> {
        let _permit = self.0.permits.acquire().await;
        let bytes = download(url, &fetcher).await?;
        let held: Vec<_> = lock(&self.0.all).iter().filter_map(Weak::upgrade).collect();
        let held = held.iter().filter_map(|download| download.result.get()?.as_ref().ok());
        if held.map(|picture| picture.bytes.len()).sum::<usize>() + bytes.len() > MAX_BYTES {
            let limit = MAX_BYTES >> 20;
            let message =
                format!("this display holds its limit of {limit} MiB of fetched pictures; use smaller ones");
            return Err(Problem::new(Code::Limit, message));
        }
        Ok(Fetched { checksum: crc32fast::hash(&bytes), bytes })
    }
}

async fn download(url: String, fetcher: &Fetcher) -> Result<Bytes, Problem> {
    #[cfg(test)]
    if let Some(result) = simulated::answer(&url).await {
        return result;
    }
    let mut source = ImageSource::Url(url);
    fetcher.resolve(&mut source).await?;
    match source {
        ImageSource::Bytes(bytes) => Ok(bytes),
        _ => Err(Problem::new(Code::Internal, "the download gave no bytes")),
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
