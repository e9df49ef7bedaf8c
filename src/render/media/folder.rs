//! The media folder.

use std::cmp::Ordering;
use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Component, Path, PathBuf};

use bytes::Bytes;
use unicode_normalization::UnicodeNormalization;

use super::{DEFAULT_MAX_BYTES, check_bytes};
use crate::input::{nearest, quoted};
use crate::render::RenderError;

const MAX_ENTRIES: usize = 10_000;

/// The media folder. No path leads out of it.
#[derive(Clone, Debug)]
pub struct Folder {
    root: Option<PathBuf>,
    max_bytes: usize,
}

/// A file or a folder.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub name: String,
    pub is_folder: bool,
}

impl Default for Folder {
    fn default() -> Self {
        Self::new(None, DEFAULT_MAX_BYTES)
    }
}

impl Folder {
    pub fn new(root: Option<PathBuf>, max_bytes: usize) -> Self {
        Self { root, max_bytes }
    }

    pub fn read(&self, name: &str) -> Result<Bytes, RenderError> {
        let path = self.locate(name)?;
        let failed = |error| unreadable(name, &error);
        if !path.is_file() {
            return Err(RenderError::Invalid(format!("{} is not a file; name a file", quoted(name))));
        }
        // The flags matter if the file has just been swapped for a pipe or a link.
        let flags = libc::O_NONBLOCK | libc::O_NOFOLLOW;
        let file = OpenOptions::new().read(true).custom_flags(flags).open(path).map_err(failed)?;
        let length = file.metadata().map_err(failed)?.len();
        check_bytes(length, self.max_bytes)?;
        let mut bytes = Vec::with_capacity(length as usize);
        file.take(length).read_to_end(&mut bytes).map_err(failed)?;
        Ok(bytes.into())
    }

    /// The names of the files in a folder, in natural order.
    pub fn files(&self, folder: &str) -> Result<Vec<String>, RenderError> {
        Ok(self
            .entries(folder)?
            .into_iter()
            .filter(|entry| !entry.is_folder)
            .map(|entry| entry.name)
            .collect())
    }

    /// What a folder holds, in natural order, without hidden entries and links that lead outside.
    pub fn entries(&self, folder: &str) -> Result<Vec<Entry>, RenderError> {
        let root = self.root()?;
        let listing = fs::read_dir(self.locate(folder)?).map_err(|error| unreadable(folder, &error))?;
        let entry = |found: fs::DirEntry| {
            let name = found.file_name().into_string().ok().filter(|name| !name.starts_with('.'))?;
            let mut kind = found.file_type().ok()?;
            if kind.is_symlink() {
                let target = found.path().canonicalize().ok().filter(|target| target.starts_with(&root))?;
                kind = target.metadata().ok()?.file_type();
            }
            (kind.is_dir() || kind.is_file()).then(|| Entry { name, is_folder: kind.is_dir() })
        };
        let mut entries: Vec<_> = listing.flatten().filter_map(entry).take(MAX_ENTRIES + 1).collect();
        if entries.len() > MAX_ENTRIES {
            let message = format!("{} is over the limit of {MAX_ENTRIES} files; split it up", quoted(folder));
            return Err(RenderError::OverLimit(message));
        }
        entries.sort_by(|a, b| natural_order(&a.name, &b.name));
        Ok(entries)
    }

    /// Where `name` really is, with every link followed.
    pub fn locate(&self, name: &str) -> Result<PathBuf, RenderError> {
        let outside = || {
            let message =
                format!("{} leads out of the media folder; give a path inside media.dir", quoted(name));
            RenderError::Forbidden(message)
        };
        if is_part_of_url(name) && !self.root().is_ok_and(|root| exists_within(&root, name)) {
            return Err(RenderError::Forbidden(
                "the name looks like part of a URL, or an absolute path; write the whole URL, as in \
                 http://HOST/PATH, or a path inside media.dir"
                    .into(),
            ));
        }
        let root = self.root()?;
        let mut path = root.clone();
        for component in Path::new(name).components() {
            match component {
                Component::CurDir => {}
                Component::Normal(part) => path = child(&path, &part.to_string_lossy(), name)?,
                _ => return Err(outside()),
            }
            // At each step, so that errors say nothing about what exists outside.
            if !path.starts_with(&root) {
                return Err(outside());
            }
        }
        Ok(path)
    }

    fn root(&self) -> Result<PathBuf, RenderError> {
        let unset =
            || RenderError::NotFound("there is no media folder; set media.dir in the configuration".into());
        self.root.as_ref().ok_or_else(unset)?.canonicalize().map_err(|error| {
            RenderError::NotFound(format!("the media folder cannot be opened: {error}; check media.dir"))
        })
    }
}

/// Such a name may hold a camera's token or password, so no message repeats it.
pub fn is_part_of_url(name: &str) -> bool {
    let has_login = name.split_once('@').is_some_and(|(login, _)| login.contains(':'));
    has_login || name.starts_with('/') || name.contains(['?', '='])
}

fn exists_within(root: &Path, name: &str) -> bool {
    root.join(name).canonicalize().is_ok_and(|path| path.starts_with(root)) && !name.starts_with('/')
}

/// `part` within `parent`. Names copied from macOS are decomposed, so any Unicode form matches.
fn child(parent: &Path, part: &str, whole_name: &str) -> Result<PathBuf, RenderError> {
    let error = match parent.join(part).canonicalize() {
        Ok(path) => return Ok(path),
        Err(error) => error,
    };
    if error.kind() != ErrorKind::NotFound {
        return Err(unreadable(whole_name, &error));
    }
    let listing = fs::read_dir(parent).into_iter().flatten().flatten().take(MAX_ENTRIES);
    let names: Vec<String> = listing.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    if let Some(same) = names.iter().find(|name| name.nfc().eq(part.nfc())) {
        return parent.join(same).canonicalize().map_err(|error| unreadable(whole_name, &error));
    }
    let visible = names.iter().map(String::as_str).filter(|name| !name.starts_with('.'));
    let hint = nearest(part, visible).map(|near| format!("; did you mean {}?", quoted(near)));
    let message = format!("{} is not in the media folder{}", quoted(whole_name), hint.unwrap_or_default());
    Err(RenderError::NotFound(message))
}

fn unreadable(name: &str, error: &io::Error) -> RenderError {
    let name = quoted(name);
    match error.kind() {
        ErrorKind::NotFound => RenderError::NotFound(format!("{name} is not in the media folder")),
        ErrorKind::PermissionDenied => {
            RenderError::Forbidden(format!("{name} may not be read; let the bridge's user read it"))
        }
        _ => RenderError::Invalid(format!("{name} cannot be read: {error}")),
    }
}

/// Numbers by their value and letters in any case, so that `2.png` comes before `10.png`.
fn natural_order(a: &str, b: &str) -> Ordering {
    /// A number sorts as the digit 0, then by its length, then by its digits.
    fn key(name: &str) -> impl Iterator<Item = (char, usize, &str)> {
        let mut rest = name;
        std::iter::from_fn(move || {
            let first = rest.chars().next()?;
            let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
            let number = rest[..digits].trim_start_matches('0');
            rest = &rest[digits.max(first.len_utf8())..];
            Some(match first {
                '0'..='9' => ('0', number.len(), number),
                // `day.png` comes before `day-2.png`.
                '.' => ('\0', 0, ""),
                _ => (first.to_lowercase().next().unwrap_or(first), 0, ""),
            })
        })
    }
    key(a).cmp(key(b)).then_with(|| a.cmp(b))
}
