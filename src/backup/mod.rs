//! Backups: the data folder's documents and the media folder, in one tar file.
//!
//! The first entry, `backup.json`, gives the format version. The last, `checksums.json`, lists every
//! file in between with its CRC-32, since tar itself does not notice damage to a file's bytes.

mod create;
mod restore;
mod secrets;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

pub use create::create;
use jiff::Timestamp;
pub use restore::{finish_restore, prepare_restore};
use serde::{Deserialize, Serialize};

use crate::config::Config;

/// Bytes of a whole backup.
pub const MAX_SIZE: u64 = 1 << 30;
const MAX_FILES: usize = 50_000;
/// Bytes of a JSON file, which is read into memory.
const MAX_DOCUMENT_SIZE: u64 = 64 << 20;
const VERSION: u64 = 1;
const HEADER: &str = "backup.json";
const CHECKSUMS: &str = "checksums.json";
/// The media folder's name within a backup.
const MEDIA: &str = "media";
/// What a backup takes from the data folder: these files, and the files in these folders.
const DOCUMENTS: [&str; 3] = ["adopted.json", "settings.json", "broker.json"];
const DOCUMENT_FOLDERS: [&str; 2] = ["displays", "awtrix"];

#[derive(Debug, thiserror::Error)]
pub enum BackupError {
    #[error("nothing is saved here, since there is no data folder; set `data_dir` in the configuration")]
    NoDataDir,
    #[error(
        "a backup holds at most 1 GiB in {MAX_FILES} files; leave out the media folder, and copy that yourself"
    )]
    TooLarge,
    #[error(
        "this is not a pixelbridge backup; give the .tar file as it was saved, not unpacked or compressed"
    )]
    NotABackup,
    #[error("the backup is damaged ({0}), so nothing was changed; use another copy")]
    Damaged(String),
    #[error("the backup is from a newer pixelbridge, so nothing was changed; upgrade first")]
    Newer,
    #[error("cannot use {}: {cause}; check its owner and the free space", path.display())]
    File { path: PathBuf, cause: io::Error },
    #[error("cannot write the backup: {0}; check the free space")]
    Write(io::Error),
}

/// For `map_err`.
fn at(path: &Path) -> impl Fn(io::Error) -> BackupError {
    move |cause| BackupError::File { path: path.to_owned(), cause }
}

#[derive(Clone, Copy)]
pub struct Contents {
    pub secrets: bool,
    pub media: bool,
}

#[derive(Debug, Serialize)]
pub struct Summary {
    /// The displays that have saved settings or pages.
    pub displays: usize,
    /// Files of the media folder.
    pub media: usize,
    pub secrets: bool,
    pub created: Timestamp,
}

#[derive(Serialize, Deserialize)]
struct Header {
    version: u64,
    /// The version of pixelbridge that made it.
    pixelbridge: String,
    created: Timestamp,
    secrets: bool,
}

/// By the file's name in the backup.
type Checksums = BTreeMap<String, u32>;

impl Summary {
    fn new(header: &Header, checksums: &Checksums, adopted: &serde_json::Value) -> Self {
        let saved = checksums.keys().filter_map(|name| name.strip_prefix("displays/")?.strip_suffix(".json"));
        let adopted = adopted["displays"].as_object().into_iter().flat_map(|displays| displays.keys());
        Self {
            displays: std::collections::BTreeSet::from_iter(saved.chain(adopted.map(String::as_str))).len(),
            media: checksums.keys().filter(|name| kind(name) == Some(Kind::Media)).count(),
            secrets: header.secrets,
            created: header.created,
        }
    }
}

#[derive(Clone)]
pub struct Folders {
    pub data: PathBuf,
    pub media: PathBuf,
}

impl Folders {
    pub fn of(config: &Config) -> Result<Self, BackupError> {
        let folders = config.data_dir.clone().zip(config.media.dir.clone());
        folders.map(|(data, media)| Self { data, media }).ok_or(BackupError::NoDataDir)
    }

    /// A file without a name, which disappears when it is closed. /tmp may be too small for it.
    pub fn scratch_file(&self) -> Result<File, BackupError> {
        create_folder(&self.data)?;
        let path = self.data.join(format!(".scratch-{:016x}", fastrand::u64(..)));
        let file = create_private(&path).map_err(at(&path))?;
        fs::remove_file(&path).map_err(at(&path))?;
        Ok(file)
    }
}

/// Creates a new file that only its owner can read.
pub fn create_private(path: &Path) -> io::Result<File> {
    OpenOptions::new().read(true).write(true).create_new(true).mode(0o600).open(path)
}

fn create_folder(path: &Path) -> Result<(), BackupError> {
    DirBuilder::new().recursive(true).mode(0o700).create(path).map_err(at(path))
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Document,
    /// A picture that belongs to a document.
    Attachment,
    Media,
}

/// `None` for a name that a backup may not hold. No other name leads out of its folder.
fn kind(name: &str) -> Option<Kind> {
    let parts: Vec<_> = name.split('/').collect();
    if parts.iter().any(|part| part.is_empty() || part.starts_with('.') || part.contains(char::is_control)) {
        return None;
    }
    match parts[..] {
        [MEDIA, _, ..] => Some(Kind::Media),
        [file] => DOCUMENTS.contains(&file).then_some(Kind::Document),
        [folder, file] if DOCUMENT_FOLDERS.contains(&folder) => match file.rsplit_once('.')? {
            (_, "json") => Some(Kind::Document),
            (_, "picture") => Some(Kind::Attachment),
            _ => None,
        },
        _ => None,
    }
}

/// The paths of the files under `folder`, relative to it and sorted. Links and hidden files are left out.
fn files_under(folder: &Path) -> Result<Vec<String>, BackupError> {
    let (mut files, mut pending) = (Vec::new(), vec![String::new()]);
    while let Some(prefix) = pending.pop() {
        let path = folder.join(&prefix);
        let entries = match fs::read_dir(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
            entries => entries.map_err(at(&path))?,
        };
        for entry in entries {
            let entry = entry.map_err(at(&path))?;
            let Some(name) = entry.file_name().into_string().ok().filter(|name| !name.starts_with('.'))
            else {
                continue;
            };
            match entry.file_type().map_err(at(&path))? {
                kind if kind.is_dir() => pending.push(format!("{prefix}{name}/")),
                kind if kind.is_file() => files.push(format!("{prefix}{name}")),
                _ => {}
            }
        }
        if files.len() > MAX_FILES {
            return Err(BackupError::TooLarge);
        }
    }
    files.sort();
    Ok(files)
}

/// Computes the CRC-32 and the length of what is read through it.
struct Checked<R> {
    reader: R,
    hasher: crc32fast::Hasher,
    length: u64,
}

impl<R: Read> Checked<R> {
    fn new(reader: R) -> Self {
        Self { reader, hasher: crc32fast::Hasher::new(), length: 0 }
    }

    fn copy_to(mut self, mut writer: impl Write) -> io::Result<u32> {
        io::copy(&mut self, &mut writer)?;
        Ok(self.hasher.finalize())
    }
}

impl<R: Read> Read for Checked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.hasher.update(&buffer[..count]);
        self.length += count as u64;
        Ok(count)
    }
}
