//! `pixelbridge backup` and `pixelbridge restore`.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};

use super::{Exit, load_config, print};
use crate::backup::{self, BackupError, Contents, Folders, Summary};
use crate::config::Config;
use crate::store::{FolderLock, LockError};

/// A running bridge has saved a change after this long, unless changes come all the time.
const SAVE_PAUSE: std::time::Duration = std::time::Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Args {
    /// The .tar file to write
    file: PathBuf,
    /// Include passwords and tokens
    #[arg(long)]
    secrets: bool,
    /// Leave out the media folder
    #[arg(long)]
    no_media: bool,
}

pub async fn backup(args: Args, path: Option<&Path>) -> Exit {
    let folders = Folders::of(&load_config(path)?)?;
    if !folders.data.exists() {
        bail!("there is no {}; run this as the bridge's user, with its --config", folders.data.display());
    }
    if let Err(LockError::InUse(_)) = FolderLock::take(&folders.data) {
        eprintln!("Waiting for the running bridge to save its latest changes…");
        tokio::time::sleep(SAVE_PAUSE).await;
    }
    let contents = Contents { secrets: args.secrets, media: !args.no_media };
    let summary = write(&folders, contents, &args.file)?;
    let mut text = format!("{} holds {}.\n", args.file.display(), describe(&summary));
    if !args.secrets {
        text += "Passwords and tokens are left out; --secrets includes them.\n";
    }
    if let Some(file) = Config::find(path) {
        text += &format!("{} is not part of it; copy that too.\n", file.display());
    }
    print(&text)
}

/// An earlier backup of the same name is replaced only by a whole one.
fn write(folders: &Folders, contents: Contents, path: &Path) -> Result<Summary, BackupError> {
    let failed = |cause| BackupError::File { path: path.to_owned(), cause };
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        return Err(failed(std::io::Error::other("it is not a file")));
    }
    let partial = path.with_added_extension(format!("{}.partial", std::process::id()));
    let file = backup::create_private(&partial).map_err(failed)?;
    let summary = backup::create(folders, contents, &file).and_then(|summary| {
        file.sync_all().and_then(|()| fs::rename(&partial, path)).map_err(failed)?;
        Ok(summary)
    });
    summary.inspect_err(|_| drop(fs::remove_file(&partial)))
}

pub fn restore(file: &Path, path: Option<&Path>) -> Exit {
    let folders = Folders::of(&load_config(path)?)?;
    let backup = File::open(file).map_err(|error| anyhow!("cannot read {}: {error}", file.display()))?;
    let _lock = match FolderLock::take(&folders.data) {
        Err(LockError::InUse(_)) => {
            bail!("the bridge is running; stop it first, or restore on its web page");
        }
        lock => lock.ok(),
    };
    let summary = backup::prepare_restore(&folders, backup)?;
    backup::finish_restore(&folders)?;
    let mut text = format!("Restored {} into {}.\n", describe(&summary), folders.data.display());
    if !summary.secrets {
        text += "The backup has no passwords or tokens; enter any that this machine lacks on the web page.\n";
    }
    print(&text)
}

fn describe(summary: &Summary) -> String {
    let count = |number, noun| format!("{number} {noun}{}", if number == 1 { "" } else { "s" });
    format!("{} and {}", count(summary.displays, "display"), count(summary.media, "media file"))
}
