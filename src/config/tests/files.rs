//! What is read from, and saved to, the disk.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::config::{Config, save_broker};

const SAVED: &str = include_str!("broker-v1.json");

fn load(folder: &Path, mqtt: &str) -> Config {
    let file = folder.join("pixelbridge.yaml");
    fs::write(&file, format!("data_dir: .\nmqtt: {{ {mqtt} }}")).unwrap();
    Config::load(Some(&file)).unwrap()
}

#[test]
fn a_named_file_must_exist() {
    let error = Config::load(Some(Path::new("/no/such.yaml"))).unwrap_err().to_string();
    assert!(error.starts_with("/no/such.yaml: cannot read it") && error.contains("--config"), "{error}");
}

#[test]
fn a_password_file_loses_only_its_line_end() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("secret"), "\u{feff} two words \r\n").unwrap();
    let config = load(folder.path(), "username: u, password_file: secret");
    assert_eq!(config.mqtt.password.unwrap().reveal(), " two words ");
}

#[test]
fn a_saved_broker_is_private_and_in_the_first_format() {
    let folder = tempfile::tempdir().unwrap();
    save_broker(folder.path(), "broker.example:8883", Some("pixel"), Some("0123 #x")).unwrap();
    let file = folder.path().join("broker.json");
    assert_eq!(fs::read_to_string(&file).unwrap(), SAVED);
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o600);

    for wrong in ["", "http://broker"] {
        assert!(save_broker(folder.path(), wrong, None, None).is_err());
    }
    assert_eq!(fs::read_to_string(&file).unwrap(), SAVED);
}

#[test]
fn a_saved_broker_counts_unless_the_file_names_one() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("broker.json"), SAVED).unwrap();
    let mqtt = load(folder.path(), "base_topic: wall").mqtt;
    assert_eq!(mqtt.url.unwrap().as_str(), "mqtts://broker.example:8883");
    assert_eq!((mqtt.password.unwrap().reveal(), mqtt.base_topic.as_str()), ("0123 #x", "wall"));
    assert!(!mqtt.named_in_file);

    let mqtt = load(folder.path(), "url: other").mqtt;
    assert_eq!(
        (mqtt.url.unwrap().as_str(), mqtt.password, mqtt.named_in_file),
        ("mqtt://other:1883", None, true)
    );
}

#[test]
fn a_damaged_saved_broker_is_ignored_and_then_set_aside() {
    for damaged in [&SAVED[..40], &SAVED.replace(": 1", ": 2")] {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("broker.json"), damaged).unwrap();
        assert_eq!(load(folder.path(), "").mqtt.url, None);

        save_broker(folder.path(), "new", Some(""), Some("")).unwrap();
        assert_eq!(load(folder.path(), "").mqtt.url.unwrap().as_str(), "mqtt://new:1883");
        let mut files = fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().path());
        assert!(files.any(|file| fs::read_to_string(file).unwrap() == damaged));
    }
}

#[test]
fn the_environment_file_beside_the_configuration_is_read_at_each_load() {
    let folder = tempfile::tempdir().unwrap();
    // The process has a HOME too, as a service keeps the values that it started with.
    for password in ["old", "new"] {
        fs::write(folder.path().join("environment"), format!("HOME='{password}'\n")).unwrap();
        assert_eq!(
            load(folder.path(), "username: u, password: '${HOME}'").mqtt.password.unwrap().reveal(),
            password
        );
    }
}

#[test]
fn saved_settings_of_the_first_format_fill_the_files_gaps() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("pixelbridge.yaml");
    fs::write(folder.path().join("settings.json"), include_str!("settings-v1.json")).unwrap();
    fs::write(&file, "data_dir: .\nweb: { listen: '0.0.0.0:8470', Hosts: [file.example] }").unwrap();
    let config = Config::load(Some(&file)).unwrap();
    assert_eq!(config.saved_settings_faults(), [""; 0]);
    assert_eq!(
        (config.time_zone.iana_name(), &config.media.allow_hosts[..]),
        (Some("Europe/Berlin"), &["camera.example".to_owned()][..])
    );
    let web = config.web.unwrap();
    assert_eq!((web.password.unwrap().reveal(), web.hosts), ("sesame", vec!["file.example".to_owned()]));
}

#[test]
fn a_bad_saved_setting_costs_only_itself_and_never_opens_the_page() {
    let folder = tempfile::tempdir().unwrap();
    let (file, saved) = (folder.path().join("pixelbridge.yaml"), folder.path().join("settings.json"));
    fs::write(&file, "data_dir: .\nweb: { listen: '0.0.0.0:8470' }").unwrap();
    fs::write(&saved, include_str!("settings-v1.json").replace("Europe/Berlin", "Mars/Olympus")).unwrap();
    let config = Config::load(Some(&file)).unwrap();
    assert!(
        config.saved_settings_faults()[0].contains("Mars/Olympus") && config.web.unwrap().password.is_some()
    );

    fs::write(&saved, "{").unwrap();
    assert!(Config::load(Some(&file)).unwrap_err().message.contains("set `password`"));
}
