//! Turns what is on screen into at most one PNG a second.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use tokio::sync::{Notify, oneshot};
use tokio::{task::JoinSet, time::Instant};

use super::device::Subject;
use super::events::EventSink;
use crate::clock::sleep_until;
use crate::render::{Frame, Painter, media};
use crate::sim::Simulator;
use crate::task::blocking;

const INTERVAL: Duration = Duration::from_secs(1);
/// Where a simulated device's stream can lapse and resume, its screen is read so many more times after a change.
const FURTHER_LOOKS: u8 = 4;
const LOOK_INTERVAL: Duration = Duration::from_secs(3);
/// Pixels: a preview's longer side is the largest whole multiple up to this.
const MAX_SIDE: u16 = 512;

#[derive(Clone)]
pub struct PreviewSource {
    pub subject: Subject,
    pub painter: Painter,
    /// A simulated display's preview is the simulator's own screen, drawn from the wire bytes.
    pub simulator: Option<Simulator>,
    /// The device returns to its own content when the bridge's stream lapses.
    pub has_own_content: bool,
}

impl Subject {
    pub fn draw(&self, painter: &Painter) -> Option<Frame> {
        match self {
            Self::Frame(picture, index) => Some(picture.frame(*index)),
            Self::Stored(picture) => Some(picture.at_rest()),
            Self::Native(page, canvas) => {
                painter.page(page, *canvas).ok().map(|drawn| drawn.picture.at_rest())
            }
        }
    }

    fn moves_by_itself(&self) -> bool {
        matches!(self, Self::Native(..)) || matches!(self, Self::Stored(picture) if picture.is_animated())
    }
}

/// Dropping this ends the task that makes the previews.
pub struct Previews {
    latest: Arc<Latest>,
    _stop: oneshot::Sender<()>,
}

/// It is set for each frame of a stream, which costs far less this way than with a watch channel.
#[derive(Default)]
struct Latest {
    source: Mutex<Option<PreviewSource>>,
    changed: Notify,
}

impl Latest {
    fn lock(&self) -> MutexGuard<'_, Option<PreviewSource>> {
        self.source.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Previews {
    pub fn set(&self, source: Option<PreviewSource>) {
        *self.latest.lock() = source;
        self.latest.changed.notify_one();
    }
}

pub fn start(sink: &EventSink, tasks: &mut JoinSet<()>) -> Previews {
    let (latest, (stop, mut stopped)) = (Arc::<Latest>::default(), oneshot::channel());
    let (previews, sink) = (Previews { latest: latest.clone(), _stop: stop }, sink.clone());
    tasks.spawn(async move {
        let (mut moving, mut looks_left) = (false, 0_u8);
        loop {
            let look_again_at = (looks_left > 0).then(|| Instant::now() + LOOK_INTERVAL);
            let is_new = tokio::select! {
                biased;
                () = latest.changed.notified() => true,
                () = async {}, if moving => true,
                _ = &mut stopped => return,
                () = sleep_until(look_again_at) => false,
            };
            let Some(source) = latest.lock().clone() else {
                moving = false;
                continue;
            };
            let PreviewSource { subject, painter, simulator, has_own_content } = source;
            let may_lapse = simulator.is_some() && has_own_content;
            moving = simulator.is_some() && subject.moves_by_itself();
            looks_left = if is_new && may_lapse { FURTHER_LOOKS } else { looks_left.saturating_sub(1) };
            let last = sink.preview().map(|(frame, _)| frame);
            let wants_png = sink.has_listeners();
            let drawn = blocking(move || {
                let frame =
                    simulator.map(|simulator| simulator.screen()).or_else(|| subject.draw(&painter))?;
                (Some(&frame) != last.as_ref()).then(|| (wants_png.then(|| enlarged_png(&frame)), frame))
            });
            let pause = match drawn.await {
                Ok(Some((png, frame))) => {
                    sink.set_preview(frame, png);
                    INTERVAL
                }
                _ if moving => INTERVAL,
                _ => INTERVAL / 10,
            };
            if tokio::time::timeout(pause, &mut stopped).await.is_ok() {
                return;
            }
        }
    });
    previews
}

pub fn enlarged_png(frame: &Frame) -> Bytes {
    let longest = frame.size().width.max(frame.size().height).max(1);
    media::enlarged_png(frame, (MAX_SIDE / longest).clamp(1, 8)).into()
}
