//! Restoring a backup in two steps, so that neither a bad file nor a power cut leaves half of it.
//!
//! The first step unpacks and checks everything in a folder of its own, and then renames that
//! folder. The second moves its files into place while no display runs, and can be repeated.

use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::os::unix::fs::{MetadataExt, lchown};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use serde_json::{Value, json};

use super::{
    BackupError, CHECKSUMS, Checked, Checksums, DOCUMENT_FOLDERS, DOCUMENTS, Folders, HEADER, Header, Kind,
};
use super::{MAX_DOCUMENT_SIZE, MAX_FILES, MAX_SIZE, MEDIA, Summary, VERSION};
use super::{at, create_folder, create_private, files_under, kind, secrets};
use crate::input::quoted;
use crate::store::{self, FormatError};

/// Folders in the data folder.
const UNPACKING: &str = "restore.partial";
const READY: &str = "restore.ready";
const REPLACED: &str = "before-restore";

/// Two uploads at once would share `UNPACKING`.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// Unpacks and checks a backup for [`finish_restore`]. On an error, nothing has changed.
pub fn prepare_restore(folders: &Folders, backup: impl Read) -> Result<Summary, BackupError> {
    let _turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    let (unpacking, ready) = (folders.data.join(UNPACKING), folders.data.join(READY));
    remove(&unpacking)?;
    let prepare = || {
        let (header, checksums) = unpack(BufReader::new(backup.take(MAX_SIZE)), &unpacking)?;
        let adopted = complete_documents(folders, &unpacking, &header)?;
        check_media(folders, &unpacking)?;
        give_to_owner_of(&folders.data, &unpacking);
        remove(&ready)?;
        fs::rename(&unpacking, &ready).map_err(at(&ready))?;
        Ok(Summary::new(&header, &checksums, &adopted))
    };
    prepare().inspect_err(|_| drop(remove(&unpacking)))
}

/// Puts a prepared backup in place, and returns whether there was one. The caller holds the data
/// folder's lock, and runs no display. The replaced documents are kept in `before-restore`.
pub fn finish_restore(folders: &Folders) -> Result<bool, BackupError> {
    let (ready, replaced) = (folders.data.join(READY), folders.data.join(REPLACED));
    if !ready.is_dir() {
        return Ok(false);
    }
    create_folder(&replaced)?;
    give_to_owner_of(&folders.data, &replaced);
    for name in DOCUMENTS.into_iter().chain(DOCUMENT_FOLDERS).filter(|name| ready.join(name).exists()) {
        let current = folders.data.join(name);
        if current.exists() {
            remove(&replaced.join(name))?;
            fs::rename(&current, replaced.join(name)).map_err(at(&current))?;
        }
        fs::rename(ready.join(name), &current).map_err(at(&current))?;
    }
    for file in files_under(&ready.join(MEDIA))? {
        // The bridge must still start if one picture cannot be stored.
        if let Err(error) = move_media(&ready.join(MEDIA).join(&file), &folders.media, &file) {
            tracing::error!("{} is not restored: {error}", folders.media.join(file).display());
        }
    }
    File::open(&folders.data).and_then(|folder| folder.sync_all()).map_err(at(&folders.data))?;
    remove(&ready)?;
    Ok(true)
}

fn unpack(backup: impl Read, folder: &Path) -> Result<(Header, Checksums), BackupError> {
    let unreadable = |_| BackupError::Damaged("it is cut short or garbled".into());
    let mut archive = tar::Archive::new(backup);
    let mut entries = archive.entries().map_err(unreadable)?;
    let first = entries.next().and_then(Result::ok).filter(|entry| entry.path_bytes() == HEADER.as_bytes());
    let bytes = read_document(first.ok_or(BackupError::NotABackup)?)?;
    let header = read_header(&bytes)?;
    let mut checksums = Checksums::from([(HEADER.to_owned(), crc32fast::hash(&bytes))]);
    for entry in entries {
        let entry = entry.map_err(unreadable)?;
        let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        if name == CHECKSUMS {
            let listed: Checksums = serde_json::from_slice(&read_document(entry)?).unwrap_or_default();
            return match checksums
                .keys()
                .chain(listed.keys())
                .find(|name| listed.get(*name) != checksums.get(*name))
            {
                Some(name) => Err(BackupError::Damaged(format!("{} is missing or changed", quoted(name)))),
                None => Ok((header, checksums)),
            };
        }
        if kind(&name).is_none() || !entry.header().entry_type().is_file() || checksums.contains_key(&name) {
            return Err(BackupError::Damaged(format!("{} does not belong in a backup", quoted(&name))));
        }
        if checksums.len() >= MAX_FILES {
            return Err(BackupError::TooLarge);
        }
        let path = folder.join(&name);
        create_folder(path.parent().unwrap_or(folder))?;
        let write = |file: File| {
            Checked::new(entry).copy_to(&file).and_then(|checksum| file.sync_all().map(|()| checksum))
        };
        checksums.insert(name, create_private(&path).and_then(write).map_err(at(&path))?);
    }
    Err(BackupError::Damaged("it is cut short".into()))
}

fn read_header(bytes: &[u8]) -> Result<Header, BackupError> {
    let damaged = |_| BackupError::Damaged(format!("{HEADER} cannot be read"));
    let header: Value = serde_json::from_slice(bytes).map_err(damaged)?;
    if header["version"].as_u64().is_some_and(|version| version > VERSION) {
        return Err(BackupError::Newer);
    }
    serde_json::from_value(header).map_err(damaged)
}

fn read_document(reader: impl Read) -> Result<Vec<u8>, BackupError> {
    let mut bytes = Vec::new();
    reader
        .take(MAX_DOCUMENT_SIZE)
        .read_to_end(&mut bytes)
        .map_err(|error| BackupError::Damaged(error.to_string()))?;
    Ok(bytes)
}

/// Checks each document, adds empty ones in place of those that the backup lacks, and keeps this
/// machine's secrets. A backup that names no broker leaves the present one. Returns `adopted.json`.
fn complete_documents(folders: &Folders, unpacked: &Path, header: &Header) -> Result<Value, BackupError> {
    DOCUMENT_FOLDERS.iter().try_for_each(|folder| create_folder(&unpacked.join(folder)))?;
    let write = |name: &str, document: &Value| {
        let path = unpacked.join(name);
        store::write_atomically(&path, format!("{document:#}\n").as_bytes()).map_err(at(&path))
    };
    let required = [("adopted.json", "displays"), ("settings.json", "settings")];
    for (name, key) in required.into_iter().filter(|(name, _)| !unpacked.join(name).exists()) {
        write(name, &json!({ "version": store::VERSION, key: {} }))?;
    }
    let mut adopted = Value::Null;
    for name in files_under(unpacked)?.iter().filter(|name| kind(name) == Some(Kind::Document)) {
        let path = unpacked.join(name);
        let damaged = || BackupError::Damaged(format!("{} cannot be read", quoted(name)));
        let mut document: Value = match store::parse(&read_document(File::open(&path).map_err(at(&path))?)?) {
            Err(FormatError::Newer(_)) => return Err(BackupError::Newer),
            document => document.map_err(|_| damaged())?,
        };
        if required.iter().any(|(file, key)| file == name && !document[key].is_object()) {
            return Err(damaged());
        }
        if DOCUMENTS.contains(&name.as_str()) {
            let old = fs::read(folders.data.join(name)).ok().and_then(|bytes| store::parse(&bytes).ok());
            secrets::keep(name, &old.unwrap_or_default(), &mut document, header.secrets);
            write(name, &document)?;
        }
        if name == DOCUMENTS[0] {
            adopted = document;
        }
    }
    Ok(adopted)
}

/// Drops the files that the media folder has already, and makes sure that it takes the others.
fn check_media(folders: &Folders, unpacked: &Path) -> Result<(), BackupError> {
    let checksum =
        |path: &Path| File::open(path).and_then(|file| Checked::new(file).copy_to(io::sink())).ok();
    let mut any_new = false;
    for file in files_under(&unpacked.join(MEDIA))? {
        let (new, current) = (unpacked.join(MEDIA).join(&file), folders.media.join(&file));
        if current.is_file() && checksum(&current) == checksum(&new) {
            remove(&new)?;
        } else {
            any_new = true;
        }
    }
    if any_new {
        let is_new = !folders.media.exists();
        Folders { data: folders.media.clone(), ..folders.clone() }.scratch_file()?;
        if is_new {
            give_to_owner_of(&folders.data, &folders.media);
        }
    }
    Ok(())
}

/// Follows no link within the media folder, so that the file lands inside it.
fn move_media(from: &Path, media: &Path, name: &str) -> io::Result<()> {
    let owner = fs::metadata(media)?;
    let give = |path: &Path| drop(lchown(path, Some(owner.uid()), Some(owner.gid())));
    let (mut folder, parts) =
        (media.to_owned(), name.rsplit_once('/').map(|(folders, _)| folders.split('/')));
    for part in parts.into_iter().flatten() {
        folder.push(part);
        match fs::symlink_metadata(&folder) {
            Ok(found) if found.is_dir() => {}
            Ok(_) => return Err(io::Error::other("a link or a file has the name of its folder")),
            Err(_) => fs::create_dir(&folder).map(|()| give(&folder))?,
        }
    }
    let target = media.join(name);
    if fs::rename(from, &target).is_err() {
        // The media folder is on another file system.
        let copy = folder.join(format!(".restore-{:016x}", fastrand::u64(..)));
        let mut file = create_private(&copy)?;
        let copied = io::copy(&mut File::open(from)?, &mut file).and_then(|_| file.sync_all());
        copied.and_then(|()| fs::rename(&copy, &target)).inspect_err(|_| drop(fs::remove_file(&copy)))?;
    }
    give(&target);
    Ok(())
}

/// A restore with sudo must leave files that the service's user can read. For anyone else this does nothing.
fn give_to_owner_of(reference: &Path, path: &Path) {
    if let Ok(owner) = fs::metadata(reference) {
        let _ = lchown(path, Some(owner.uid()), Some(owner.gid()));
    }
    if fs::symlink_metadata(path).is_ok_and(|found| found.is_dir()) {
        fs::read_dir(path)
            .into_iter()
            .flatten()
            .flatten()
            .for_each(|entry| give_to_owner_of(reference, &entry.path()));
    }
}

/// Removes a file or a folder, if it is there.
fn remove(path: &Path) -> Result<(), BackupError> {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(_) => Ok(()),
    }
    .map_err(at(path))
}
