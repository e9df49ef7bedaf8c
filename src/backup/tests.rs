use std::os::unix::fs::symlink;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::*;

const ALL: Contents = Contents { secrets: true, media: true };
const NO_SECRETS: Contents = Contents { secrets: false, media: true };

struct Machine {
    root: TempDir,
    folders: Folders,
}

impl Machine {
    fn empty() -> Self {
        let root = tempfile::tempdir().unwrap();
        let data = root.path().join("data");
        fs::create_dir(&data).unwrap();
        Self { folders: Folders { media: data.join("media"), data }, root }
    }

    /// Every secret contains `hunter2`.
    fn in_use() -> Self {
        let machine = Self::empty();
        let shop = json!({"type": "ipixel", "address": "AA:BB:CC:00:00:01", "password": "hunter2"});
        let settings = json!({"web.password": "hunter2", "homeassistant.url": "http://ha.example", "homeassistant.token": "hunter2"});
        for (name, mut document) in [
            ("adopted.json", json!({"displays": {"shop": shop, "token": {"type": "badge"}}})),
            ("settings.json", json!({ "settings": settings })),
            (
                "broker.json",
                json!({"url": "mqtt://broker.example:1883", "username": "me", "password": "hunter2"}),
            ),
            (
                "displays/shop.json",
                json!({"pages": [{"url": "http://me:hunter2@cam.example/a?size=2&token=hunter2"}]}),
            ),
        ] {
            document["version"] = 1.into();
            machine.write(name, format!("{document:#}\n"));
        }
        machine.write("displays/shop.00000007.picture", "shown");
        machine.write(&format!("media/icons/{}é.png", "long ".repeat(30)), "icon");
        machine
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        crate::store::write_atomically(&self.folders.data.join(name), bytes.as_ref()).unwrap();
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&fs::read(self.folders.data.join(name)).unwrap()).unwrap()
    }

    /// Every file in and beside the data folder.
    fn files(&self) -> BTreeMap<String, Vec<u8>> {
        let names = files_under(self.root.path()).unwrap().into_iter();
        names.map(|name| (name.clone(), fs::read(self.root.path().join(name)).unwrap())).collect()
    }

    fn backup(&self, contents: Contents) -> Vec<u8> {
        let mut bytes = Vec::new();
        create(&self.folders, contents, &mut bytes).unwrap();
        bytes
    }

    fn restore(&self, backup: &[u8]) -> Result<Summary, BackupError> {
        let summary = prepare_restore(&self.folders, backup);
        assert_eq!(finish_restore(&self.folders).unwrap(), summary.is_ok());
        summary
    }
}

/// A backup with right checksums and any names, which tar's own builder would refuse.
fn forged(version: u64, files: &[(&str, tar::EntryType, &str)]) -> Vec<u8> {
    let header = json!({"version": version, "pixelbridge": "0.2.0", "created": "2027-01-01T00:00:00Z", "secrets": true}).to_string();
    let mut files = [&[(HEADER, tar::EntryType::Regular, header.as_str())], files].concat();
    let checksums =
        Value::from_iter(files.iter().map(|(name, _, text)| (*name, crc32fast::hash(text.as_bytes()))))
            .to_string();
    files.push((CHECKSUMS, tar::EntryType::Regular, &checksums));
    let mut builder = tar::Builder::new(Vec::new());
    for (name, kind, text) in files {
        let mut header = tar::Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_entry_type(kind);
        header.set_size(text.len() as u64);
        header.set_cksum();
        builder.append(&header, text.as_bytes()).unwrap();
    }
    builder.into_inner().unwrap()
}

#[test]
fn a_backup_moves_everything_to_another_machine() {
    let (old, new) = (Machine::in_use(), Machine::empty());
    let summary = new.restore(&old.backup(ALL)).unwrap();
    assert_eq!((summary.displays, summary.media, summary.secrets), (2, 1, true));
    assert_eq!(new.files(), old.files());
}

#[test]
fn the_first_format_is_read() {
    let machine = Machine::empty();
    let adopted = r#"{"version":1,"displays":{"a":{"type":"badge"}}}"#;
    machine.restore(&forged(1, &[("adopted.json", tar::EntryType::Regular, adopted)])).unwrap();
    assert_eq!(machine.json("adopted.json")["displays"]["a"]["type"], "badge");
}

#[test]
fn a_restore_replaces_documents_keeps_the_old_ones_and_deletes_no_media() {
    let machine = Machine::in_use();
    let backup = machine.backup(ALL);
    machine.write("displays/later.json", r#"{"version":1}"#);
    machine.write("media/later.png", "picture");
    machine.restore(&backup).unwrap();
    let exists = |name| machine.folders.data.join(name).exists();
    assert_eq!(
        ["displays/later.json", "before-restore/displays/later.json", "media/later.png"].map(exists),
        [false, true, true]
    );
}

#[test]
fn a_backup_without_secrets_has_none_and_keeps_those_of_the_same_hosts() {
    let machine = Machine::in_use();
    let backup = machine.backup(NO_SECRETS);
    assert!(!String::from_utf8_lossy(&backup).contains("hunter2"));
    let before = DOCUMENTS.map(|name| machine.json(name));
    machine.restore(&backup).unwrap();
    assert_eq!(DOCUMENTS.map(|name| machine.json(name)), before);
    assert_eq!(machine.json("displays/shop.json")["pages"][0]["url"], "http://cam.example/a?size=2");

    let other = Machine::in_use();
    for name in DOCUMENTS {
        other
            .write(name, other.json(name).to_string().replace(".example", ".test").replace("00:01", "00:02"));
    }
    machine.restore(&other.backup(NO_SECRETS)).unwrap();
    let secrets = DOCUMENTS.map(|name| machine.json(name).to_string().matches("hunter2").count());
    assert_eq!(secrets, [0, 1, 0], "only the web page's password stays");
}

#[test]
fn a_damaged_backup_changes_nothing() {
    let (backup, machine) = (Machine::in_use().backup(NO_SECRETS), Machine::in_use());
    let before = machine.files();
    let end = backup.iter().rposition(|&byte| byte == b'}').unwrap();
    let cut = (0..end).step_by(701).map(|length| backup[..length].to_vec());
    let flipped = (0..end).filter(|&index| backup[index].is_ascii_alphabetic()).step_by(23).map(|index| {
        let mut copy = backup.clone();
        copy[index] ^= 0x20;
        copy
    });
    for (number, damaged) in cut.chain(flipped).enumerate() {
        assert!(machine.restore(&damaged).is_err(), "case {number}");
        assert_eq!(machine.files(), before);
    }
}

#[test]
fn a_newer_backup_and_names_that_lead_elsewhere_change_nothing() {
    use tar::EntryType::{Link, Regular, Symlink};
    let machine = Machine::in_use();
    let before = machine.files();
    assert!(matches!(machine.restore(&forged(2, &[("new-kind", Regular, "")])), Err(BackupError::Newer)));
    assert!(matches!(
        machine.restore(&forged(1, &[("displays/a.json", Regular, r#"{"version":2}"#)])),
        Err(BackupError::Newer)
    ));
    let absolute = machine.root.path().join("out.json").display().to_string();
    for file in [
        ("../../out.json", Regular, "x"),
        ("media/../../../out.png", Regular, "x"),
        (&absolute, Regular, "x"),
        ("pixelbridge.yaml", Regular, "x"),
        ("media/link", Symlink, ""),
        ("media/link", Link, ""),
        ("adopted.json", Regular, r#"{"version":1,"displays":7}"#),
    ] {
        assert!(matches!(machine.restore(&forged(1, &[file])), Err(BackupError::Damaged(_))), "{file:?}");
    }
    assert_eq!(machine.files(), before);
}

#[test]
fn a_link_in_the_media_folder_is_followed_neither_way() {
    let machine = Machine::in_use();
    let outside = machine.root.path().join("outside");
    fs::create_dir(&outside).unwrap();
    fs::write(outside.join("private.png"), "private").unwrap();
    symlink(&outside, machine.folders.media.join("link")).unwrap();
    assert!(!String::from_utf8_lossy(&machine.backup(ALL)).contains("private"));
    machine.restore(&forged(1, &[("media/link/a.png", tar::EntryType::Regular, "x")])).unwrap();
    assert!(!outside.join("a.png").exists());
}

#[test]
fn a_restore_that_was_interrupted_is_finished_at_the_next_start() {
    let (old, new) = (Machine::in_use(), Machine::empty());
    prepare_restore(&new.folders, &old.backup(ALL)[..]).unwrap();
    let data = &new.folders.data;
    fs::rename(data.join("restore.ready/adopted.json"), data.join("adopted.json")).unwrap();
    assert!(finish_restore(&new.folders).unwrap());
    assert_eq!(new.files(), old.files());
}
