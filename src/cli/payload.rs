//! A command and its payload, as arguments.

use std::ffi::OsString;
use std::io::Read;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use bytes::Bytes;

/// Bytes; far above any picture that is accepted, so that an endless file ends.
const MAX_FILE_SIZE: u64 = 256 << 20;

#[derive(clap::Args)]
pub struct CommandArgs {
    /// What follows set/ in the topic, such as text, image, show or page/NAME; or set itself
    command: String,
    /// The text or JSON
    #[arg(allow_negative_numbers = true, conflicts_with = "file")]
    payload: Option<OsString>,
    /// Take the payload from this file; - is standard input
    #[arg(short, long)]
    file: Option<PathBuf>,
}

impl CommandArgs {
    /// The command's name and its payload.
    pub fn read(self) -> Result<(String, Bytes)> {
        let name = self.command.strip_prefix("set/").unwrap_or(&self.command).to_owned();
        let payload = match self.file {
            Some(path) => {
                read_file(&path).map_err(|error| anyhow!("cannot read {}: {error}", path.display()))?
            }
            None => self.payload.unwrap_or_default().into_vec(),
        };
        Ok((name, payload.into()))
    }
}

fn read_file(path: &Path) -> std::io::Result<Vec<u8>> {
    let reader: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(std::io::stdin()),
        _ => Box::new(std::fs::File::open(path)?),
    };
    let mut bytes = Vec::new();
    if reader.take(MAX_FILE_SIZE + 1).read_to_end(&mut bytes)? as u64 > MAX_FILE_SIZE {
        return Err(std::io::Error::other(format!("it is over the limit of {} MiB", MAX_FILE_SIZE >> 20)));
    }
    Ok(bytes)
}
