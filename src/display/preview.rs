//! Turns what is on screen into at most one PNG a second.

use std::time::Duration;

use bytes::Bytes;
use tokio::{sync::watch, task::JoinSet};

use super::outlet::Outlet;
use crate::render::page::Page;
use crate::render::{Canvas, Frame, Painter, Picture, media::quick_png};
use crate::sim::Simulator;
use crate::task::blocking;

const INTERVAL: Duration = Duration::from_secs(1);
/// Pixels: a preview's longer side is the largest whole multiple up to this.
const MAX_SIDE: u16 = 512;

/// What the bridge last put on the device.
#[derive(Clone)]
pub enum Subject {
    Frame(Picture, usize),
    /// The device plays it by itself.
    Stored(Picture),
    /// The device draws something itself, for which this page stands.
    Native(Box<Page>, Canvas),
}

impl Subject {
    fn draw(&self, painter: &Painter) -> Option<Frame> {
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

/// A simulated display's preview is the simulator's own screen, drawn from the wire bytes.
pub fn start(
    outlet: &Outlet,
    simulator: Option<Simulator>,
    painter: &Painter,
    tasks: &mut JoinSet<()>,
) -> watch::Sender<Option<Subject>> {
    let (sender, mut subjects) = watch::channel(None::<Subject>);
    let (outlet, painter) = (outlet.clone(), painter.clone());
    tasks.spawn(async move {
        let mut moving = false;
        while moving || subjects.changed().await.is_ok() {
            let Some(subject) = subjects.borrow_and_update().clone() else { continue };
            moving = simulator.is_some() && subject.moves_by_itself();
            let (simulator, painter) = (simulator.clone(), painter.clone());
            let last = outlet.preview().map(|(frame, _)| frame);
            let heard = outlet.is_heard();
            let drawn = blocking(move || {
                let frame =
                    simulator.map(|simulator| simulator.screen()).or_else(|| subject.draw(&painter))?;
                (Some(&frame) != last.as_ref()).then(|| (heard.then(|| enlarged_png(&frame)), frame))
            });
            let rest = match drawn.await {
                Ok(Some((png, frame))) => {
                    outlet.set_preview(frame, png);
                    INTERVAL
                }
                _ if moving => INTERVAL,
                _ => INTERVAL / 10,
            };
            let mut end = subjects.clone();
            if tokio::time::timeout(rest, async { while end.changed().await.is_ok() {} }).await.is_ok() {
                return;
            }
        }
    });
    sender
}

pub fn enlarged_png(frame: &Frame) -> Bytes {
    let longest = frame.size().width.max(frame.size().height).max(1);
    quick_png(&frame.enlarged((MAX_SIDE / longest).clamp(1, 8))).into()
}
