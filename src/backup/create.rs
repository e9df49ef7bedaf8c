//! Writing a backup.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};

use jiff::Timestamp;
use serde_json::{Value, json};

use super::{
    BackupError, CHECKSUMS, Checked, Checksums, Contents, DOCUMENT_FOLDERS, DOCUMENTS, Folders, HEADER,
    Header,
};
use super::{Kind, MAX_FILES, MAX_SIZE, MEDIA, Summary, VERSION, at, files_under, kind};
use crate::{input, store};

/// Bytes that tar adds to a file at most: its header, a long name, and padding.
const ENTRY_OVERHEAD: u64 = 2048;

/// Blocks on the disk. A running bridge may go on saving, since it replaces each file in one step.
pub fn create(folders: &Folders, contents: Contents, out: impl Write) -> Result<Summary, BackupError> {
    let header = Header {
        version: VERSION,
        pixelbridge: env!("CARGO_PKG_VERSION").into(),
        created: Timestamp::now(),
        secrets: contents.secrets,
    };
    let builder = tar::Builder::new(BufWriter::new(out));
    let mut archive = Archive { builder, checksums: Checksums::new(), size: 0, created: header.created };
    archive.add_json(HEADER, &json!(header))?;

    let mut names = Vec::from(DOCUMENTS.map(str::to_owned));
    for folder in DOCUMENT_FOLDERS {
        names.extend(files_under(&folders.data.join(folder))?.iter().map(|file| format!("{folder}/{file}")));
    }
    let mut adopted = Value::Null;
    for name in names.iter().filter(|name| kind(name).is_some()) {
        let path = folders.data.join(name);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
            bytes => bytes.map_err(at(&path))?,
        };
        if kind(name) == Some(Kind::Attachment) {
            archive.add(name, bytes.len() as u64, &bytes[..])?;
            continue;
        }
        let mut document: Value = store::parse(&bytes).map_err(|error| at(&path)(io::Error::other(error)))?;
        if !contents.secrets {
            input::remove_secrets(&mut document);
        }
        archive.add_json(name, &document)?;
        if name == DOCUMENTS[0] {
            adopted = document;
        }
    }
    for file in if contents.media { files_under(&folders.media)? } else { Vec::new() } {
        let (name, path) = (format!("{MEDIA}/{file}"), folders.media.join(file));
        // Where the media folder holds the data folder, its secrets must not come along this way.
        let is_data = path.starts_with(&folders.data) && folders.data.starts_with(&folders.media);
        if kind(&name).is_some() && !is_data {
            let file = File::open(&path).map_err(at(&path))?;
            archive.add(&name, file.metadata().map_err(at(&path))?.len(), file)?;
        }
    }

    let summary = Summary::new(&header, &archive.checksums, &adopted);
    archive.add_json(CHECKSUMS, &json!(archive.checksums))?;
    archive.builder.into_inner().and_then(|mut out| out.flush()).map_err(BackupError::Write)?;
    Ok(summary)
}

struct Archive<W: Write> {
    builder: tar::Builder<W>,
    checksums: Checksums,
    size: u64,
    created: Timestamp,
}

impl<W: Write> Archive<W> {
    fn add_json(&mut self, name: &str, document: &Value) -> Result<(), BackupError> {
        let text = format!("{document:#}\n");
        self.add(name, text.len() as u64, text.as_bytes())
    }

    fn add(&mut self, name: &str, length: u64, data: impl Read) -> Result<(), BackupError> {
        self.size += length + name.len() as u64 + ENTRY_OVERHEAD;
        if self.size > MAX_SIZE || self.checksums.len() >= MAX_FILES {
            return Err(BackupError::TooLarge);
        }
        let mut header = tar::Header::new_gnu();
        header.set_size(length);
        header.set_mode(0o600);
        header.set_mtime(self.created.as_second().try_into().unwrap_or_default());
        let mut data = Checked::new(data.take(length));
        self.builder.append_data(&mut header, name, &mut data).map_err(BackupError::Write)?;
        if data.length != length {
            return Err(at(name.as_ref())(io::Error::other("it changed while it was read")));
        }
        self.checksums.insert(name.to_owned(), data.hasher.finalize());
        Ok(())
    }
}
