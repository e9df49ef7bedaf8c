use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;

use super::*;

type Document = BTreeMap<String, u32>;

fn names(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn an_unchanged_document_is_not_written_again() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::new(Some(folder.path().into()));
    let inode = || fs::metadata(folder.path().join("a.json")).unwrap().ino();
    store.save("a", &Document::from([("x".into(), 1)])).unwrap();
    let first = inode();
    store.save("a", &Document::from([("x".into(), 1)])).unwrap();
    assert_eq!(inode(), first);
    store.save("a", &Document::from([("x".into(), 2)])).unwrap();
    assert_ne!(inode(), first);
    assert_eq!(store.load::<Document>("a").unwrap()["x"], 2);
}

#[test]
fn damaged_and_newer_files_are_set_aside_with_their_attachments() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::new(Some(folder.path().into()));
    store.save_with("a", &Document::new(), &[(7, b"picture")]).unwrap();
    for text in ["{\"version\":1,\"x", "{\"version\":2}"] {
        fs::write(folder.path().join("a.json"), text).unwrap();
        assert_eq!(store.load::<Document>("a"), None);
        store.save("a", &Document::new()).unwrap();
    }
    assert_eq!(
        names(folder.path()),
        ["a.00000007.picture.damaged-1", "a.json", "a.json.damaged-1", "a.json.damaged-2"]
    );
    assert_eq!(fs::read_to_string(folder.path().join("a.json.damaged-2")).unwrap(), "{\"version\":2}");
}

#[test]
fn a_new_attachment_replaces_only_its_own_documents_old_one() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::new(Some(folder.path().into()));
    for (name, checksum) in [("a", 1), ("ab", 1), ("a", 2)] {
        store.save_with(name, &Document::new(), &[(checksum, b"picture")]).unwrap();
    }
    assert_eq!(names(folder.path()), ["a.00000002.picture", "a.json", "ab.00000001.picture", "ab.json"]);
}
