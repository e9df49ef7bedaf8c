//! Folders to play, such as `course/day/activity-1`.

use std::{borrow::Cow, collections::HashSet, path::PathBuf, time::Duration};

use encoding_rs::WINDOWS_1252;

use super::text_screen;
use crate::input::{self, quoted};
use crate::render::media::{self, Entry, Fit, Folder, ImageOptions, PackedFrames, check_frames};
use crate::render::page::Page;
use crate::render::{Canvas, Painter, RenderError, Rendered};

/// Folders of frames carry no timing; this is the 12 a second that they are made for.
const FRAME_DELAY: Duration = Duration::from_millis(83);
const MAX_DEPTH: usize = 8;
const MAX_FOLDERS: usize = 1_000;
const MAX_SLIDES: usize = 10_000;
const MAX_TEXT_LEN: usize = 4_096;

/// One file, or one folder of frames, of a folder that is being played.
#[derive(Clone, Debug, PartialEq)]
pub struct Slide {
    /// Within the media folder.
    path: String,
    kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Picture,
    Frames,
    Text,
    TextScreen,
}

impl Kind {
    fn of(entry: &Entry) -> Option<Self> {
        let name = entry.name.to_lowercase();
        if entry.is_folder {
            return name.ends_with(".gif.d").then_some(Self::Frames);
        }
        match name.rsplit_once('.')? {
            (_, "png" | "apng" | "jpg" | "jpeg" | "jfif" | "gif" | "webp" | "bmp" | "svg") => {
                Some(Self::Picture)
            }
            (_, "txt") => Some(Self::Text),
            // The settings of the screens' own software.
            ("config", "json") => None,
            (_, "json") => Some(Self::TextScreen),
            _ => None,
        }
    }
}

impl Slide {
    pub fn render(&self, painter: &Painter, canvas: Canvas) -> Result<Rendered, RenderError> {
        let (folder, path) = (&painter.assets.folder, self.path.as_str());
        let draw = match self.kind {
            Kind::Frames => return Ok(painter.at_quality(frames(folder, path, canvas)?, None)),
            Kind::Picture => {
                let rendered = media::render(&folder.read(path)?, Fit::Contain, canvas);
                return Ok(painter.at_quality(rendered.map_err(in_file(path))?, None));
            }
            Kind::Text => text,
            Kind::TextScreen => text_screen::render,
        };
        let file = folder.read(path)?;
        let (content, is_guess) = decode_text(&file).map_err(in_file(path))?;
        let mut rendered = draw(&content, painter, canvas).map_err(in_file(path))?;
        if is_guess {
            rendered.warnings.push(format!(
                "{path} is not UTF-8, and was read as Windows-1252; if letters are wrong, save it as UTF-8"
            ));
        }
        Ok(rendered)
    }
}

fn frames(folder: &Folder, path: &str, canvas: Canvas) -> Result<Rendered, RenderError> {
    let mut entries = folder.entries(path)?;
    entries.retain(|entry| Kind::of(entry) == Some(Kind::Picture));
    check_frames(entries.len()).map_err(in_file(path))?;
    let mut frames = PackedFrames::new(canvas, Fit::Contain, ImageOptions::default());
    for path in entries.iter().map(|entry| join(path, &entry.name)) {
        frames.add(&folder.read(&path)?, Some(FRAME_DELAY)).map_err(in_file(&path))?;
    }
    frames.finish().map_err(in_file(path))
}

/// Also returns whether the file was taken for Windows-1252, which Notepad calls ANSI.
///
/// In Western European text, letters beyond ASCII stand alone or in short runs. Other code pages,
/// such as the Cyrillic and Asian ones, make whole words of them, and would come out as nonsense.
fn decode_text(file: &[u8]) -> Result<(Cow<'_, str>, bool), RenderError> {
    const MAX_RUN: usize = 3;
    let is_western = !file.contains(&0) && file.split(u8::is_ascii).all(|run| run.len() <= MAX_RUN);
    match input::decode_text(file) {
        Ok(text) => Ok((text, false)),
        Err(_) if is_western => Ok((WINDOWS_1252.decode_without_bom_handling(file).0, true)),
        Err(error) => Err(RenderError::Invalid(error.to_string())),
    }
}

fn text(text: &str, painter: &Painter, canvas: Canvas) -> Result<Rendered, RenderError> {
    check_length(text)?;
    painter.page(&Page::of_text(&text.trim().replace("\r\n", "\n").replace('\r', "\n")), canvas)
}

pub fn check_length(text: &str) -> Result<(), RenderError> {
    if text.chars().nth(MAX_TEXT_LEN).is_some() {
        let message =
            format!("the text is over the limit of {MAX_TEXT_LEN} characters; split it into several files");
        return Err(RenderError::OverLimit(message));
    }
    Ok(())
}

fn in_file(path: &str) -> impl Fn(RenderError) -> RenderError {
    move |mut error| {
        let (RenderError::Invalid(message)
        | RenderError::OverLimit(message)
        | RenderError::NotFound(message)
        | RenderError::Forbidden(message)) = &mut error;
        *message = format!("{path}: {message}");
        error
    }
}

fn join(folder: &str, name: &str) -> String {
    if folder.is_empty() { name.to_owned() } else { format!("{folder}/{name}") }
}

/// What `name` holds, with its subfolders, in natural order; never empty.
pub fn slides(folder: &Folder, name: &str) -> Result<Vec<Slide>, RenderError> {
    folder.locate(name.trim())?;
    let parts: Vec<&str> = name.trim().split('/').filter(|part| !matches!(*part, "" | ".")).collect();
    let path = parts.join("/");
    if path.to_lowercase().ends_with(".gif.d") {
        return Ok(vec![Slide { path, kind: Kind::Frames }]);
    }
    let mut walk = Walk::new(folder);
    walk.visit(&path, 0)?;
    let name = quoted(name);
    if walk.is_cut_short {
        return Err(RenderError::OverLimit(format!(
            "{name} is over the limit of {MAX_SLIDES} files, {MAX_FOLDERS} folders or {MAX_DEPTH} levels; \
             play one of its subfolders"
        )));
    }
    if walk.slides.is_empty() {
        let message = format!("{name} holds nothing to play; add pictures, .txt files or .json text screens");
        return Err(RenderError::NotFound(message));
    }
    Ok(walk.slides)
}

/// The folders that can be played, each before its subfolders.
pub fn playable_folders(folder: &Folder) -> Vec<String> {
    let mut walk = Walk::new(folder);
    // Without a readable media folder there is nothing on offer, and `slides` says why.
    walk.visit("", 0).ok();
    walk.playable.retain(|path| !path.is_empty());
    walk.playable
}

struct Walk<'a> {
    folder: &'a Folder,
    slides: Vec<Slide>,
    playable: Vec<String>,
    /// The real paths of the folders being visited: a link may lead back to one.
    above: HashSet<PathBuf>,
    visited: usize,
    is_cut_short: bool,
}

impl<'a> Walk<'a> {
    fn new(folder: &'a Folder) -> Self {
        Self {
            folder,
            slides: Vec::new(),
            playable: Vec::new(),
            above: HashSet::new(),
            visited: 0,
            is_cut_short: false,
        }
    }

    /// Whether there is anything to play in `path`.
    fn visit(&mut self, path: &str, depth: usize) -> Result<bool, RenderError> {
        if self.visited == MAX_FOLDERS || depth > MAX_DEPTH {
            self.is_cut_short = true;
            return Ok(false);
        }
        self.visited += 1;
        let (real, entries) = (self.folder.locate(path)?, self.folder.entries(path)?);
        if !self.above.insert(real.clone()) {
            return Ok(false);
        }
        let (position, mut has_slides) = (self.playable.len(), false);
        for entry in entries {
            let child = join(path, &entry.name);
            if let Some(kind) = Kind::of(&entry) {
                has_slides = true;
                self.add(Slide { path: child, kind });
            } else if entry.is_folder && !matches!(child.as_str(), "icons" | "fonts") {
                // One unreadable subfolder, such as lost+found, does not spoil the rest.
                has_slides |= self.visit(&child, depth + 1).unwrap_or(false);
            }
        }
        self.above.remove(&real);
        if has_slides {
            self.playable.insert(position, path.to_owned());
        }
        Ok(has_slides)
    }

    fn add(&mut self, slide: Slide) {
        if self.slides.len() < MAX_SLIDES {
            self.slides.push(slide);
        } else {
            self.is_cut_short = true;
        }
    }
}
