//! Saved state: versioned JSON documents in the data folder, replaced atomically.

mod lock;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

pub use lock::{FolderLock, LockError};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

use crate::input::{self, InputError};

/// The format of every document.
pub const VERSION: u64 = 1;

#[derive(Debug, thiserror::Error)]
#[error("cannot save {}: {cause}; free some space, or check `data_dir`", path.display())]
pub struct SaveError {
    path: PathBuf,
    cause: io::Error,
}

/// A document that could not be read, and what became of its file.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Damaged {
    message: String,
    /// What the file held, for saving parts of it. Empty if it is in a newer format.
    pub bytes: Vec<u8>,
}

/// Without a folder it loads nothing and saves nothing.
#[derive(Clone, Default)]
pub struct Store {
    folder: Option<PathBuf>,
    /// Files that could be neither read nor set aside, and so must not be replaced.
    untouchable: Arc<Mutex<HashSet<PathBuf>>>,
}

#[derive(Serialize)]
struct Versioned<'a, T> {
    version: u64,
    #[serde(flatten)]
    document: &'a T,
}

impl Store {
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, ..Self::default() }
    }

    /// As [`Self::try_load`], for callers that need only the warning in the log.
    pub fn load<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        self.try_load(name).ok().flatten()
    }

    /// `None` if there is no such document. A file that cannot be understood is set aside with a warning.
    pub fn try_load<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, Damaged> {
        let Some(path) = self.path(name, "json") else { return Ok(None) };
        let (reason, bytes) = match fs::read(&path) {
            Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
                return Ok(None);
            }
            Err(error) => (error.to_string(), Vec::new()),
            Ok(bytes) => match parse(&bytes) {
                Ok(document) => return Ok(Some(document)),
                Err(error @ FormatError::Newer(_)) => (error.to_string(), Vec::new()),
                Err(error) => (error.to_string(), bytes),
            },
        };
        for attachment in self.attachments(name) {
            self.set_aside(&attachment, "it belongs to a file that cannot be read");
        }
        Err(Damaged { message: self.set_aside(&path, &reason), bytes })
    }

    /// The files of this document that were set aside, now or at an earlier start.
    pub fn damaged_files(&self, name: &str) -> Vec<PathBuf> {
        let Some(document) = self.path(name, "json") else { return Vec::new() };
        let is_damaged = |path: &PathBuf| {
            let extension = path.extension().and_then(|extension| extension.to_str());
            extension.is_some_and(|extension| extension.starts_with("damaged-"))
                && path.with_extension("") == document
        };
        let mut files: Vec<_> = files_beside(&document).filter(is_damaged).collect();
        files.sort();
        files
    }

    /// Bytes that were saved beside a document, by their CRC-32.
    pub fn load_attachment(&self, name: &str, checksum: u32) -> Option<Vec<u8>> {
        let path = self.attachment_path(name, checksum)?;
        match fs::read(&path) {
            Ok(bytes) if crc32fast::hash(&bytes) == checksum => return Some(bytes),
            Ok(_) => drop(self.set_aside(&path, "its checksum is wrong")),
            Err(error) => tracing::warn!("cannot read {}: {error}", path.display()),
        }
        None
    }

    pub fn save<T: Serialize>(&self, name: &str, document: &T) -> Result<(), SaveError> {
        self.save_with(name, document, &[])
    }

    /// Writes only what differs from the files, and removes earlier attachments. Each attachment
    /// comes with its CRC-32.
    pub fn save_with<T: Serialize>(
        &self,
        name: &str,
        document: &T,
        attachments: &[(u32, &[u8])],
    ) -> Result<(), SaveError> {
        let Some(path) = self.path(name, "json") else { return Ok(()) };
        let failed = |cause| SaveError { path: path.clone(), cause };
        if self.untouchable.lock().unwrap_or_else(PoisonError::into_inner).contains(&path) {
            return Err(failed(io::Error::other("the unreadable file there is kept")));
        }
        let mut current = Vec::new();
        for &(checksum, bytes) in attachments {
            let Some(path) = self.attachment_path(name, checksum) else { continue };
            if !path.exists() {
                write_atomically(&path, bytes).map_err(failed)?;
            }
            current.push(path);
        }
        let text = serde_json::to_vec_pretty(&Versioned { version: VERSION, document })
            .map_err(|error| failed(error.into()))?;
        if fs::read(&path).ok().as_ref() != Some(&text) {
            write_atomically(&path, &text).map_err(failed)?;
        }
        for old in self.attachments(name) {
            if !current.contains(&old) {
                fs::remove_file(old).map_err(failed)?;
            }
        }
        Ok(())
    }

    pub fn remove(&self, name: &str) {
        for path in self.attachments(name).into_iter().chain(self.path(name, "json")) {
            if let Err(error) = fs::remove_file(&path)
                && error.kind() != io::ErrorKind::NotFound
            {
                tracing::warn!("cannot remove {}: {error}", path.display());
            }
        }
    }

    fn path(&self, name: &str, extension: &str) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(format!("{name}.{extension}")))
    }

    fn attachment_path(&self, name: &str, checksum: u32) -> Option<PathBuf> {
        self.path(name, &format!("{checksum:08x}.picture"))
    }

    fn attachments(&self, name: &str) -> Vec<PathBuf> {
        let Some(document) = self.path(name, "json") else { return Vec::new() };
        let belongs = |path: &PathBuf| {
            path.extension().is_some_and(|extension| extension == "picture")
                && path.with_extension("").with_extension("json") == document
        };
        files_beside(&document).filter(belongs).collect()
    }

    /// Logs what it did, and returns the same sentence.
    fn set_aside(&self, path: &Path, reason: &str) -> String {
        let names = (1..).map(|number| path.with_added_extension(format!("damaged-{number}")));
        let aside = names.take(10_000).find(|name| !name.exists()).unwrap_or_default();
        let (from, to) = (path.display(), aside.display());
        let message = match fs::rename(path, &aside) {
            Ok(()) => format!("{from} cannot be used ({reason}); it is set aside as {to}"),
            Err(error) => {
                self.untouchable.lock().unwrap_or_else(PoisonError::into_inner).insert(path.to_owned());
                format!("{from} cannot be used ({reason}) nor set aside ({error}); it is left alone")
            }
        };
        tracing::warn!("{message}");
        message
    }
}

fn files_beside(file: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = file.parent().and_then(|folder| fs::read_dir(folder).ok());
    entries.into_iter().flatten().flatten().map(|entry| entry.path())
}

#[derive(Debug, thiserror::Error)]
pub enum FormatError {
    #[error("format version {0} needs a newer pixelbridge")]
    Newer(u64),
    #[error("it has no format version")]
    NoVersion,
    #[error(transparent)]
    Invalid(#[from] InputError),
}

/// Reads the bytes of a document's file.
pub fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, FormatError> {
    let value = input::parse_json(&input::decode_text(bytes)?)?;
    match value.get("version").and_then(Value::as_u64) {
        Some(VERSION) => Ok(input::from_value(&value)?),
        Some(other) => Err(FormatError::Newer(other)),
        None => Err(FormatError::NoVersion),
    }
}

/// After a crash or a power cut the file is either the old one or the new one. Only its owner can read it.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    let temporary = path.with_added_extension("new");
    let write = || {
        let mut file =
            OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(&temporary)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(&temporary, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(&temporary)))?;
    File::open(folder)?.sync_all()
}
