//! The media library: listing, adding and deleting the files of the media folder.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use axum::Json;
use axum::body::Body;
use axum::extract::{Query, State};
use axum::http::{Method, StatusCode, header};
use axum::response::IntoResponse;
use bytes::Bytes;
use serde_json::{Value, json};

use super::drafts::in_turn;
use super::http::{self, Refusal};
use super::site::App;
use super::state::Named;
use crate::command::{Code, Problem};
use crate::input::{self, quoted};
use crate::render::media::{self, Fit, Folder, check_bytes, quick_png};
use crate::render::page::Page;
use crate::render::text::Face;
use crate::render::{Canvas, Panel, Size};
use crate::store::write_atomically;
use crate::task::blocking;

const THUMBNAIL: Canvas = Canvas { size: Size::new(96, 64), panel: Panel::Led };
const PICTURE_ENDINGS: [&str; 9] = ["png", "apng", "jpg", "jpeg", "jfif", "gif", "webp", "bmp", "svg"];
const FONT_ENDINGS: [&str; 4] = ["bdf", "ttf", "otf", "ttc"];
/// Bytes in one step of a path. File systems take 255, and a file being written has a longer name.
const MAX_NAME_LEN: usize = 200;
const MAX_DEPTH: usize = 8;
/// An upload must leave this many bytes free, so that the bridge can still save its state.
const SPARE_BYTES: u64 = 100 << 20;

/// What a file is to the library, by its place and its ending. The library touches no other file.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Picture,
    Font,
    /// A text slide of a folder that plays.
    Text,
}

impl Kind {
    fn of(name: &str) -> Result<Self, Problem> {
        let ending = name.rsplit_once('.').map(|(_, ending)| ending.to_lowercase()).unwrap_or_default();
        let (kind, endings) = match name.split_once('/') {
            Some(("fonts", _)) => (Self::Font, &FONT_ENDINGS[..]),
            _ if ending == "txt" => return Ok(Self::Text),
            _ => (Self::Picture, &PICTURE_ENDINGS[..]),
        };
        if endings.contains(&ending.as_str()) {
            return Ok(kind);
        }
        let message =
            format!("{} does not belong here; its name must end in .{}", quoted(name), endings.join(", ."));
        Err(Problem::invalid(message))
    }
}

/// The folders and the usable files in one folder. A folder that does not exist yet is empty.
pub async fn list(
    State(app): State<App>,
    Query(Named { name }): Query<Named>,
) -> Result<Json<Value>, Refusal> {
    let assets = app.bridge.painter().assets;
    let entries = blocking(move || {
        let entries = match assets.folder.entries(&name).map_err(Problem::from) {
            Err(problem) if problem.code == Code::NotFound => Vec::new(),
            entries => entries?,
        };
        let described = entries.into_iter().filter_map(|entry| {
            let path = if name.is_empty() { entry.name.clone() } else { format!("{name}/{}", entry.name) };
            let changed = changed(&assets.folder, &path);
            (entry.is_folder || Kind::of(&path).is_ok())
                .then(|| json!({ "name": entry.name, "is_folder": entry.is_folder, "changed": changed }))
        });
        Ok::<Vec<_>, Problem>(described.collect())
    });
    Ok(Json(json!({ "entries": entries.await?? })))
}

/// Milliseconds since 1970, or 0.
fn changed(folder: &Folder, name: &str) -> u64 {
    let time = folder.locate(name).ok().and_then(|path| path.metadata().ok()?.modified().ok());
    time.and_then(|time| time.duration_since(UNIX_EPOCH).ok()).map_or(0, |age| age.as_millis() as u64)
}

/// Always a PNG that the bridge drew. A file's own bytes are never served, because an SVG can hold a script.
pub async fn thumbnail(
    State(app): State<App>,
    Query(Named { name }): Query<Named>,
) -> Result<impl IntoResponse, Refusal> {
    let (kind, painter) = (Kind::of(&name)?, app.bridge.painter());
    let png = in_turn(&app, move || {
        let page: Page = input::from_value(&match kind {
            Kind::Picture => json!({ "image": { "file": name } }),
            Kind::Font => json!({ "text": "Ag 12", "font": name.strip_prefix("fonts/") }),
            Kind::Text => json!({ "icon": "mdi:text" }),
        })?;
        Ok(quick_png(&painter.page(&page, THUMBNAIL)?.picture.at_rest()))
    });
    Ok(([(header::CONTENT_TYPE, "image/png")], png.await?))
}

/// `POST` adds a file, and `PUT` may also replace one.
pub async fn store(
    State(app): State<App>,
    method: Method,
    Query(Named { name }): Query<Named>,
    body: Body,
) -> Result<StatusCode, Refusal> {
    let config = app.bridge.config();
    let unset =
        || Problem::new(Code::NotFound, "there is no media folder; set media.dir in the configuration");
    let root = config.media.dir.clone().ok_or_else(unset)?;
    check_name(&name)?;
    let (kind, bytes) = (Kind::of(&name)?, http::payload(&app, body).await?);
    check_bytes(bytes.len() as u64, config.media.max_bytes).map_err(Problem::from)?;
    let checked = bytes.clone();
    in_turn(&app, move || check_content(kind, checked)).await?;

    let assets = app.bridge.painter().assets;
    blocking(move || {
        let path = make_place(&root, &assets.folder, &name)?;
        if method == Method::POST && path.symlink_metadata().is_ok() {
            let problem =
                Problem::invalid(format!("{} exists; replace it, or use another name", quoted(&name)));
            return Err(Refusal(StatusCode::CONFLICT, problem));
        }
        check_space(&root, bytes.len())?;
        // The file is first written under this name, where a link must not be waiting.
        let _ = fs::remove_file(path.with_added_extension("new"));
        write_atomically(&path, &bytes).map_err(|error| unwritable(&name, &error))?;
        Ok(())
    })
    .await??;
    app.bridge.refresh_folders().await;
    Ok(StatusCode::CREATED)
}

/// Deletes a file that the library lists, or an empty folder.
pub async fn remove(
    State(app): State<App>,
    Query(Named { name }): Query<Named>,
) -> Result<StatusCode, Refusal> {
    check_name(&name)?;
    let assets = app.bridge.painter().assets;
    blocking(move || {
        let is_folder = assets.folder.locate(&name)?.is_dir();
        // A link is removed itself, and not the file that it leads to.
        let (parent, file) = name.rsplit_once('/').unwrap_or(("", &name));
        let path = assets.folder.locate(parent)?.join(file);
        let removed =
            if is_folder { fs::remove_dir(path) } else { Kind::of(&name).map(|_| fs::remove_file(path))? };
        removed.map_err(|error| unwritable(&name, &error))
    })
    .await??;
    app.bridge.refresh_folders().await;
    Ok(StatusCode::NO_CONTENT)
}

fn check_name(name: &str) -> Result<(), Problem> {
    let is_plain = |step: &str| {
        (1..=MAX_NAME_LEN).contains(&step.len())
            && !step.starts_with('.')
            && !step.contains(|letter: char| letter.is_control() || letter == '\\')
    };
    if name.split('/').all(is_plain) && name.split('/').count() <= MAX_DEPTH {
        return Ok(());
    }
    let message = format!(
        "{} cannot be a name in the library; use up to {MAX_DEPTH} names of up to {MAX_NAME_LEN} bytes, \
         with / between them and no dot at their start",
        quoted(name)
    );
    Err(Problem::new(Code::Forbidden, message))
}

/// A file that no page could use is refused now, while its sender is still there to hear why.
fn check_content(kind: Kind, bytes: Bytes) -> Result<(), Problem> {
    match kind {
        Kind::Picture => drop(media::render(&bytes, Fit::Contain, THUMBNAIL)?),
        Kind::Font => drop(
            Face::from_file(bytes)
                .map_err(|why| Problem::invalid(format!("the font cannot be used: {why}")))?,
        ),
        Kind::Text if bytes.len() > http::SMALL_BODY => {
            return Err(Problem::invalid("a text slide is a few lines; send less"));
        }
        Kind::Text => {}
    }
    Ok(())
}

/// Makes the folders above `name`, and returns its path. Each is checked before the next is made, so that no
/// link leads the file out of the media folder.
fn make_place(root: &Path, folder: &Folder, name: &str) -> Result<PathBuf, Problem> {
    fs::create_dir_all(root).map_err(|error| unwritable(name, &error))?;
    let (mut parent, mut start) = (folder.locate("")?, 0);
    for (end, _) in name.match_indices('/') {
        match fs::create_dir(parent.join(&name[start..end])) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(unwritable(name, &error)),
            _ => parent = folder.locate(&name[..end])?,
        }
        start = end + 1;
    }
    Ok(parent.join(&name[start..]))
}

fn check_space(root: &Path, bytes: usize) -> Result<(), Problem> {
    let Ok(disk) = rustix::fs::statvfs(root) else { return Ok(()) };
    if disk.f_bavail.saturating_mul(disk.f_frsize) < SPARE_BYTES + bytes as u64 {
        return Err(Problem::new(Code::Limit, "the disk is nearly full; delete some files first"));
    }
    Ok(())
}

fn unwritable(name: &str, error: &io::Error) -> Problem {
    let name = quoted(name);
    match error.kind() {
        ErrorKind::DirectoryNotEmpty => {
            Problem::invalid(format!("{name} is not empty; delete its files first"))
        }
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
            let message = format!("{name} cannot be changed; let the bridge's user write to media.dir");
            Problem::new(Code::Forbidden, message)
        }
        _ => Problem::invalid(format!("{name} cannot be changed: {error}")),
    }
}
