//! Drawings for the page's editor, which go to no display.

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, Query, State};
use base64::{Engine, engine::general_purpose::STANDARD};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::timeout;

use super::http::{self, Refusal};
use super::site::App;
use crate::command::{Code, Command, Problem, Reply, Request};
use crate::render::icons::{self, Icon};
use crate::render::media::quick_png;
use crate::render::{Frame, Panel, Picture, Rgb, Size};
use crate::task::blocking;

/// Of all frames together.
const MAX_PIXELS: usize = 1 << 20;
/// Phones' browsers draw no taller image.
const MAX_ROWS: usize = 16_384;
const MAX_ICONS: usize = 48;
const ICON_SIDE: u16 = 16;

/// Draws the page in the body as this display would.
pub async fn render(
    State(app): State<App>,
    Path(id): Path<String>,
    body: Body,
) -> Result<Json<Value>, Refusal> {
    let payload = http::payload(&app, body).await?;
    let unknown =
        || Problem::new(Code::Disconnected, "the display's size is not known until it has connected");
    let (canvas, painter) = (app.display(&id)?.canvas().ok_or_else(unknown)?, app.bridge.painter());
    let request = blocking(move || Request::parse("page/draft", payload, Reply::None)).await?;
    let (draft, lacking) = match request.command? {
        Command::Page(_, Some(page)) => (*page, Vec::new()),
        Command::SourcedPage(_, page) => app.live.draft(*page, canvas.size).await?,
        _ => return Err(Problem::invalid("expected a page").into()),
    };
    in_turn(&app, move || {
        let drawn = painter.page(&draft.page, canvas)?;
        let picture = within_budget(drawn.picture);
        let (frames, delays): (Vec<_>, Vec<_>) = picture.frames().take(frame_budget(canvas.size)).unzip();
        Ok(json!({
            "width": canvas.size.width,
            "height": canvas.size.height,
            "sheet": sheet(canvas.size, &frames),
            "delays": delays.iter().map(|delay| delay.as_secs_f64()).collect::<Vec<_>>(),
            "warnings": ([request.ticket.warnings, lacking, drawn.warnings].concat()),
        }))
    })
    .await
    .map(Json)
}

#[derive(Deserialize)]
pub struct Search {
    #[serde(default)]
    search: String,
}

pub async fn icons(State(app): State<App>, Query(query): Query<Search>) -> Result<Json<Value>, Refusal> {
    let (assets, size) = (app.bridge.painter().assets, Size::new(ICON_SIDE, ICON_SIDE));
    in_turn(&app, move || {
        let drawn = icons::search(&query.search, MAX_ICONS).into_iter().filter_map(|name| {
            let mut frame = Frame::black(size);
            let icon = Icon::find(&name, ICON_SIDE, Panel::Led, &assets).ok()?;
            icon.draw(&mut frame, 0, 0, Rgb::WHITE, std::time::Duration::ZERO);
            Some((name, frame))
        });
        let (names, frames): (Vec<_>, Vec<_>) = drawn.unzip();
        Ok(json!({ "width": ICON_SIDE, "height": ICON_SIDE, "sheet": sheet(size, &frames), "names": names }))
    })
    .await
    .map(Json)
}

/// Keeps a fast typist from taking the processor away from the displays.
pub async fn in_turn<T: Send + 'static>(
    app: &App,
    draw: impl FnOnce() -> Result<T, Problem> + Send + 'static,
) -> Result<T, Refusal> {
    let turn = timeout(http::TURN_TIMEOUT, app.drawings.clone().acquire_owned()).await;
    let turn = turn.map_err(|_| Refusal::busy("drawings"))?;
    // The turn goes with the work, which outlasts a request that is given up.
    let drawn = blocking(move || {
        let _turn = turn;
        draw()
    });
    Ok(drawn.await??)
}

fn frame_budget(size: Size) -> usize {
    (MAX_PIXELS / size.area().max(1)).min(MAX_ROWS / usize::from(size.height.max(1))).max(1)
}

/// A loop that is too long gives way to its stills, where it has some.
fn within_budget(picture: Picture) -> Picture {
    if picture.frame_count() <= frame_budget(picture.size()) {
        picture
    } else {
        picture.stills().unwrap_or(picture)
    }
}

/// The frames one below the other, as the URL of a PNG; `None` without any.
fn sheet(size: Size, frames: &[Frame]) -> Option<String> {
    let height = u16::try_from(frames.len() * usize::from(size.height)).ok().filter(|&height| height > 0)?;
    let bytes = frames.iter().map(Frame::bytes).collect::<Vec<_>>().concat();
    let whole = Frame::from_bytes(Size::new(size.width, height), &bytes)?;
    Some(format!("data:image/png;base64,{}", STANDARD.encode(quick_png(&whole))))
}
