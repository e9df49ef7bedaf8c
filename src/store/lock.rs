//! Keeps two bridges out of one data folder.

use std::fs::{DirBuilder, File, TryLockError};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

/// A lock on the folder itself. The kernel releases it when the process ends, however it ends.
pub struct FolderLock {
    _folder: File,
}

#[derive(Debug, thiserror::Error)]
pub enum LockError {
    #[error("another pixelbridge is using {}, and two would overwrite each other's pages; stop that one, \
             or give this one its own `data_dir`", .0.display())]
    InUse(PathBuf),
    /// The folder cannot be opened, or its file system has no locks.
    #[error("cannot lock {}: {}", .0.display(), .1)]
    Unavailable(PathBuf, io::Error),
}

impl FolderLock {
    /// Creates the folder if it is missing.
    pub fn take(path: &Path) -> Result<Self, LockError> {
        let unavailable = |error| LockError::Unavailable(path.to_owned(), error);
        DirBuilder::new().recursive(true).mode(0o700).create(path).map_err(unavailable)?;
        let folder = File::open(path).map_err(unavailable)?;
        match folder.try_lock() {
            Ok(()) => Ok(Self { _folder: folder }),
            Err(TryLockError::WouldBlock) => Err(LockError::InUse(path.to_owned())),
            Err(TryLockError::Error(error)) => Err(unavailable(error)),
        }
    }
}
