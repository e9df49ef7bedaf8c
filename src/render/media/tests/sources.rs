use std::{fs, os::unix::fs::symlink, process::Command};

use serde_json::json;

use crate::input;
use crate::render::RenderError;
use crate::render::media::{Folder, ImageSource};

#[test]
fn a_source_is_read_in_every_spelling_and_written_back() {
    let bytes = ImageSource::Bytes(vec![0xfb, 0xff].into());
    let (url, file) = (ImageSource::Url("http://cam/a.jpg".into()), ImageSource::File("a b.png".into()));
    for (written, expected) in [
        (json!("http://cam/a.jpg"), &url),
        (json!({"URL": " http://cam/a.jpg\n", "file": ""}), &url),
        (json!("a b.png"), &file),
        (json!({"file": "a b.png", "url": null}), &file),
        (json!({"base64": "+/8="}), &bytes),
        (json!({"base64": "-_\n8"}), &bytes),
        (json!({"base64": "data:image/png;base64,+/8="}), &bytes),
        (json!({"url": "data:image/png;base64,+/8="}), &bytes),
        (json!("data:image/gif;base64,+/8="), &bytes),
    ] {
        assert_eq!(input::from_value(&written).as_ref(), Ok(expected), "{written}");
        assert_eq!(input::from_value(&json!(expected)).as_ref(), Ok(expected));
    }
    for (written, hint) in [
        (json!({}), "exactly one"),
        (json!({"url": "http://cam", "file": "a"}), "exactly one"),
        (json!({"base64": "%%"}), "not valid base64"),
    ] {
        assert!(input::from_value::<ImageSource>(&written).unwrap_err().message.contains(hint), "{written}");
    }
}

#[test]
fn a_url_shows_only_its_origin() {
    let source = ImageSource::Url("https://me:secret@cam:8123/secret?token=secret".into());
    assert_eq!(format!("{source:?}"), "Url(https://cam:8123)");
    assert!(!source.read(&Folder::default()).unwrap_err().to_string().contains("secret"));
}

#[test]
fn no_path_leads_out_of_the_folder() {
    let home = tempfile::tempdir().unwrap();
    let (root, outside) = (home.path().join("media"), home.path().join("media-private"));
    [&root.join("sub"), &outside].iter().for_each(|folder| fs::create_dir_all(folder).unwrap());
    fs::write(outside.join("key"), "no").unwrap();
    fs::write(root.join("sub/ok"), "yes").unwrap();
    symlink(outside.join("key"), root.join("file-link")).unwrap();
    symlink(&outside, root.join("folder-link")).unwrap();
    symlink("sub/ok", root.join("inner-link")).unwrap();
    symlink(&root, home.path().join("root-link")).unwrap();

    let folder = Folder::new(Some(home.path().join("root-link")), 100);
    let absolute = outside.join("key").display().to_string();
    let ways_out =
        ["../media-private/key", "sub/../../x", &absolute, "file-link", "folder-link/key", "folder-link/x"];
    for name in ways_out {
        assert!(matches!(folder.read(name), Err(RenderError::Forbidden(_))), "{name}");
    }
    assert!(matches!(folder.files("folder-link"), Err(RenderError::Forbidden(_))));
    assert_eq!(folder.files("").unwrap(), ["inner-link"]);
    assert_eq!(folder.read("inner-link").unwrap(), "yes");
    assert_eq!(folder.read("./sub//ok").unwrap(), "yes");
}

#[test]
fn what_cannot_be_read_says_why() {
    let root = tempfile::tempdir().unwrap();
    fs::write(root.path().join("large.png"), [0; 11]).unwrap();
    assert!(Command::new("mkfifo").arg(root.path().join("pipe")).status().unwrap().success());
    let folder = Folder::new(Some(root.path().into()), 10);
    let why = |folder: &Folder, name| folder.read(name).unwrap_err().to_string();
    assert!(why(&folder, "large.png").contains("media.max_bytes"));
    assert!(why(&folder, "Larg.png").contains("did you mean \"large.png\""));
    assert!(why(&folder, "pipe").contains("not a file"));
    assert!(why(&folder, "a\0b").contains("cannot be read"));
    assert!(why(&Folder::default(), "a.png").contains("set media.dir"));
    assert!(why(&Folder::new(Some(root.path().join("gone")), 10), "a.png").contains("check media.dir"));
}

#[test]
fn names_may_be_in_any_script_and_sort_naturally() {
    let root = tempfile::tempdir().unwrap();
    let names = [
        "2.png",
        "010.png",
        "99999999999999999999999.png",
        "a.png",
        "a-2.png",
        "A-10.png",
        "Cafe\u{301}",
        "猫",
    ];
    names.iter().chain(&[".hidden"]).for_each(|name| fs::write(root.path().join(name), name).unwrap());
    let folder = Folder::new(Some(root.path().into()), 100);
    assert_eq!(folder.files("").unwrap(), names);
    assert_eq!(folder.read("Caf\u{e9}").unwrap(), "Cafe\u{301}");
}

#[test]
fn a_bare_payload_is_bytes_a_url_base64_or_a_name() {
    use base64::Engine;
    let png = super::grey_png(1, 1, false, &[0, 9]);
    let digits = base64::engine::general_purpose::STANDARD.encode(&png);
    let (bytes, file) = (ImageSource::Bytes(png.clone().into()), |name: &str| ImageSource::File(name.into()));
    let url = ImageSource::Url("http://cam/a.jpg?b=1".into());
    for (payload, expected) in [
        (png.clone(), bytes.clone()),
        (digits.clone().into(), bytes.clone()),
        (format!("{}\r\n{}\r\n", &digits[..64], &digits[64..]).into(), bytes.clone()),
        (format!("b'{digits}'").into(), bytes.clone()),
        (format!("data:image/png;base64,{digits}").into(), bytes.clone()),
        (json!(png).to_string().into(), bytes),
        ("data:image/svg+xml,%3Csvg fill='#f00'/>".into(), ImageSource::Bytes("<svg fill='#f00'/>".into())),
        (" http://cam/a.jpg?b=1\n".into(), url.clone()),
        ("\"http://cam/a.jpg?b=1\"".into(), url),
        ("\u{feff}Küche.png".into(), file("Küche.png")),
        ("BMW.png".into(), file("BMW.png")),
        ("Qk0x".into(), file("Qk0x")),
    ] {
        assert_eq!(ImageSource::from_payload(&payload.into()), Ok(expected));
    }
}
