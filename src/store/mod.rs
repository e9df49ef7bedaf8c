//! Saved state: versioned JSON documents in the data folder, replaced atomically.

#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

const VERSION: u64 = 1;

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

    /// A file that cannot be understood is set aside with a warning.
    pub fn load<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        let path = self.path(name, "json")?;
        let result = match fs::read(&path) {
            Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
                return None;
            }
            Err(error) => Err(error.to_string()),
            Ok(bytes) => parse(&bytes),
        };
        let reason = match result {
            Ok(document) => return Some(document),
            Err(reason) => reason,
        };
        for attachment in self.attachments(name) {
            self.set_aside(&attachment, "it belongs to a file that cannot be read");
        }
        self.set_aside(&path, &reason);
        None
    }

    /// Bytes that were saved beside a document, by their CRC-32.
    pub fn load_attachment(&self, name: &str, checksum: u32) -> Option<Vec<u8>> {
        let path = self.attachment_path(name, checksum)?;
        match fs::read(&path) {
            Ok(bytes) if crc32fast::hash(&bytes) == checksum => return Some(bytes),
            Ok(_) => self.set_aside(&path, "its checksum is wrong"),
            Err(error) => tracing::warn!("cannot read {}: {error}", path.display()),
        }
        None
    }

    pub fn save<T: Serialize>(&self, name: &str, document: &T) -> Result<(), String> {
        self.save_with(name, document, None)
    }

    /// Writes only what differs from the files, and removes earlier attachments.
    pub fn save_with<T: Serialize>(
        &self,
        name: &str,
        document: &T,
        attachment: Option<(u32, &[u8])>,
    ) -> Result<(), String> {
        let Some(path) = self.path(name, "json") else { return Ok(()) };
        let failed = |error: io::Error| {
            format!("cannot save {}: {error}; free some space, or check `data_dir`", path.display())
        };
        if self.untouchable.lock().unwrap_or_else(PoisonError::into_inner).contains(&path) {
            return Err(failed(io::Error::other("the unreadable file there is kept")));
        }
        let attachment =
            attachment.and_then(|(checksum, bytes)| Some((self.attachment_path(name, checksum)?, bytes)));
        if let Some((path, bytes)) = attachment.as_ref().filter(|(path, _)| !path.exists()) {
            write_atomically(path, bytes).map_err(failed)?;
        }
        let text = serde_json::to_vec_pretty(&Versioned { version: VERSION, document })
            .map_err(|error| failed(error.into()))?;
        if fs::read(&path).ok().as_ref() != Some(&text) {
            write_atomically(&path, &text).map_err(failed)?;
        }
        for old in self.attachments(name) {
            if attachment.as_ref().is_none_or(|(current, _)| *current != old) {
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
        let entries =
            document.parent().and_then(|folder| fs::read_dir(folder).ok()).into_iter().flatten().flatten();
        let belongs = |path: &PathBuf| {
            path.extension().is_some_and(|extension| extension == "picture")
                && path.with_extension("").with_extension("json") == document
        };
        entries.map(|entry| entry.path()).filter(belongs).collect()
    }

    fn set_aside(&self, path: &Path, reason: &str) {
        let names = (1..).map(|number| path.with_added_extension(format!("damaged-{number}")));
        let aside = names.take(10_000).find(|name| !name.exists()).unwrap_or_default();
        let (from, to) = (path.display(), aside.display());
        match fs::rename(path, &aside) {
            Ok(()) => tracing::warn!("{from} cannot be used ({reason}); it is set aside as {to}"),
            Err(error) => {
                tracing::warn!("{from} cannot be used ({reason}) nor set aside ({error}); it is left alone");
                self.untouchable.lock().unwrap_or_else(PoisonError::into_inner).insert(path.to_owned());
            }
        }
    }
}

fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let read = || {
        let value = crate::input::parse_json(&crate::input::decode_text(bytes)?)?;
        match value.get("version").and_then(Value::as_u64) {
            Some(VERSION) => crate::input::from_value(&value),
            Some(other) => Err(crate::input::InputError::new(format!(
                "format version {other} needs a newer pixelbridge"
            ))),
            None => Err(crate::input::InputError::new("it has no format version")),
        }
    };
    read().map_err(|error| error.to_string())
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
