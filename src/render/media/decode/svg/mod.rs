//! SVG, drawn at the size at which it is shown. Nothing in it can reach a file or the network.

mod cost;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::{thread, time::Duration};

use image::metadata::Orientation;
use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{self, ImageHrefResolver, Resolvers, roxmltree};

use super::{Decoded, Sink, damaged};
use crate::input;
use crate::render::RenderError;
use crate::render::media::Fit;
use crate::render::media::scale::{Reducer, Target, Tile};

const MAX_BYTES: usize = 2 << 20;
const MAX_NODES: u32 = 30_000;
/// A small picture is drawn up to this many times larger and then reduced, so that thin lines keep their light.
const OVERSAMPLING: u16 = 4;
const OVERSAMPLED_SIDE: u16 = 256;
/// The library recurses into each element. Only the part of a stack that is used takes memory.
const STACK_BYTES: usize = 16 << 20;
/// For whatever [`cost`] does not foresee.
const TIME_LIMIT: Duration = Duration::from_secs(20);

/// Threads that are past the time limit. They cannot be stopped, so no more start until they end.
static OVERDUE: AtomicUsize = AtomicUsize::new(0);

pub fn still(file: &[u8], target: Target, sink: Sink) -> Decoded {
    if file.len() > MAX_BYTES {
        return Err(too_complex("it is over 2 MiB"));
    }
    if OVERDUE.load(Ordering::Relaxed) > 0 {
        return Err(RenderError::OverLimit(
            "an earlier SVG is still being drawn; try again later, or save this one as PNG".into(),
        ));
    }
    // Only titles and comments are likely to be in a legacy code page.
    let text = input::decode_text(file).unwrap_or_else(|_| String::from_utf8_lossy(file)).into_owned();
    let (tile, warning) = within_time_limit(move || draw(text.trim(), target))?;
    sink(tile, Duration::ZERO)?;
    Ok(warning)
}

fn too_complex(reason: &str) -> RenderError {
    RenderError::OverLimit(format!("the SVG is too complex ({reason}); simplify it, or save it as PNG"))
}

fn within_time_limit<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, RenderError> + Send + 'static,
) -> Result<T, RenderError> {
    let (sender, receiver) = mpsc::channel();
    let thread = thread::Builder::new().stack_size(STACK_BYTES).spawn(move || sender.send(work()).ok());
    thread.map_err(|error| RenderError::OverLimit(format!("the SVG cannot be drawn now: {error}")))?;
    match receiver.recv_timeout(TIME_LIMIT) {
        Ok(result) => result,
        Err(RecvTimeoutError::Disconnected) => Err(damaged("SVG")("its decoder gave up")),
        Err(RecvTimeoutError::Timeout) => {
            OVERDUE.fetch_add(1, Ordering::Relaxed);
            thread::spawn(move || {
                receiver.recv().ok();
                OVERDUE.fetch_sub(1, Ordering::Relaxed);
            });
            Err(too_complex("it takes too long to draw"))
        }
    }
}

fn draw(text: &str, target: Target) -> Result<(Tile, Option<String>), RenderError> {
    cost::check_entities(text)?;
    let options = roxmltree::ParsingOptions { allow_dtd: true, nodes_limit: MAX_NODES, ..Default::default() };
    let document = roxmltree::Document::parse_with_options(text, options).map_err(|error| match error {
        roxmltree::Error::NodesLimitReached => too_complex("it has too many elements"),
        error => damaged("SVG")(error),
    })?;
    cost::check_references(&document)?;
    // The library's own resolver would read any file that an `image` element names.
    let image_href = ImageHrefResolver {
        resolve_data: Box::new(|_, _, _, _| None),
        resolve_string: Box::new(|_, _, _| None),
    };
    let tree = usvg::Tree::from_xmltree(&document, &usvg::Options::default(), &Resolvers { image_href })
        .map_err(damaged("SVG"))?;

    // Placing works on whole numbers. A drawing that is to be enlarged has only a shape, not a size.
    let (width, height) = (tree.size().width(), tree.size().height());
    let units = if target.enlarge { 16_384.0 / width.max(height) } else { 1.0 };
    let whole = |length: f32| (length * units).round().clamp(1.0, 65_535.0) as u32;
    let (kept, shown) = target.place(whole(width), whole(height));
    let factor = (OVERSAMPLED_SIDE / shown.width.max(shown.height)).clamp(1, OVERSAMPLING);
    let [across, down] = [shown.width, shown.height].map(|side| u32::from(side * factor));
    let [kept_width, kept_height] = [(kept[0], width), (kept[1], height)]
        .map(|(kept, length)| length * kept as f32 / whole(length) as f32);
    let transform = Transform::from_scale(across as f32 / kept_width, down as f32 / kept_height)
        .pre_translate((kept_width - width) / 2.0, (kept_height - height) / 2.0);
    cost::check_drawing(&tree, transform, across * down)?;

    let mut pixmap = Pixmap::new(across, down).ok_or("it has no size").map_err(damaged("SVG"))?;
    resvg::render(&tree, transform, &mut pixmap.as_mut());
    let target = Target { size: shown, fit: Fit::Stretch, enlarge: true };
    let mut reducer = Reducer::new(across, down, Orientation::NoTransforms, target).always_averaging();
    Ok((reducer.whole::<4>(pixmap.data(), across), left_out(&document)))
}

fn left_out(document: &roxmltree::Document) -> Option<String> {
    let has = |name: &str| document.descendants().any(|node| node.tag_name().name() == name);
    let what = match (has("text"), has("image")) {
        (true, true) => "text and pictures inside the SVG are",
        (true, false) => "text inside the SVG is",
        (false, true) => "pictures inside the SVG are",
        (false, false) => return None,
    };
    Some(format!("{what} left out; convert everything to paths, or save it as PNG"))
}
