//! The configuration, as people write it.

mod errors;
mod files;
mod manual;

use std::path::Path;

use jiff::civil::Time;

use super::machine::Machine;
use super::{ButtonAction, Config, file::ConfigError};
use crate::link::Address;
use crate::render::Size;

const CLEAN: &str = "\
name: attic
mqtt:
  url: mqtt://broker.example:1883
  username: pixel
  password: \"007123\"
web: false
displays:
  shop:
    type: ipixel
    name: Café
    address: \"00:11:22:33:44:55\"
    size: 96x16
    animate_pages: true
";

fn parse(bytes: impl AsRef<[u8]>) -> Result<Config, ConfigError> {
    let machine = Machine { folder: "/etc/site".into(), home: Some("/home/pi".into()), ..Machine::neutral() };
    let variables = |name: &str| match name {
        "TRICKY" => Some("a: b #c\n${X}".to_owned()),
        "PORT" => Some("8123".to_owned()),
        "MQTT_PASSWORD" => Some("from the environment".to_owned()),
        _ => None,
    };
    Config::parse(Path::new("site.yaml"), bytes.as_ref(), &machine, &variables)
}

fn password(written: &str) -> String {
    let config = parse(format!("mqtt:\n  username: u\n  password: {written}\n")).unwrap();
    config.mqtt.password.unwrap().reveal().to_owned()
}

/// A file whose one display has these lines too, from line 5 on.
fn with_display(lines: &str) -> String {
    let lines: String = lines.lines().map(|line| format!("    {line}\n")).collect();
    format!("displays:\n  hall:\n    type: matrix-v4\n    udp: 192.0.2.7\n{lines}")
}

#[test]
fn an_empty_file_gives_the_defaults() {
    let config = parse("").unwrap();
    assert_eq!(config.mqtt.url, None);
    assert_eq!(config.mqtt.base_topic, "pixelbridge");
    assert_eq!(config.mqtt.listen.to_string(), "127.0.0.1:1883");
    assert_eq!(config.web.as_ref().unwrap().listen.to_string(), "127.0.0.1:8470");
    assert_eq!(config.homeassistant.as_ref().unwrap().discovery_prefix, "homeassistant");
    assert_eq!((config.media.max_bytes, config.bluetooth.discover), (32 << 20, true));
    for same in ["# nothing yet\n", "---\n", "mqtt:\nweb: on\nhomeassistant: {}\ndisplays: # later\n"] {
        assert_eq!(parse(same).unwrap(), config, "{same}");
    }
}

#[test]
fn every_encoding_and_line_end_reads_the_same() {
    let clean = parse(CLEAN).unwrap();
    assert_eq!(clean.displays[0].options.name.as_deref(), Some("Café"));
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    let windows = format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"));
    for bytes in [
        windows.clone().into_bytes(),
        CLEAN.replace('\n', "\r").into_bytes(),
        CLEAN.replace('\n', "  \n").into_bytes(),
        CLEAN.replace(' ', "\u{a0}").into_bytes(),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
    ] {
        assert_eq!(parse(bytes).unwrap(), clean);
    }
}

#[test]
fn every_spelling_reads_the_same() {
    let clean = parse(CLEAN).unwrap();
    assert_eq!(clean.displays[0].setup.address, Some(Address([0, 0x11, 0x22, 0x33, 0x44, 0x55])));
    assert_eq!(clean.displays[0].setup.size, Some(Size::new(96, 16)));
    for (from, to) in [
        ("\"00:11:22:33:44:55\"", "00:11:22:33:44:55"),
        ("\"00:11:22:33:44:55\"", "00-11-22-33-44-55"),
        ("\"00:11:22:33:44:55\"", "001122334455"),
        ("\"007123\"", "007123"),
        ("ipixel", "iPixel"),
        ("96x16", "96 × 16"),
        ("true", "yes"),
        ("true", "On"),
        ("false", "no"),
        ("false", "OFF"),
        ("animate_pages", "Animate-Pages"),
        ("mqtt://broker.example:1883", "broker.example"),
        ("mqtt://broker.example:1883", "TCP://broker.example/"),
    ] {
        assert_eq!(parse(CLEAN.replace(from, to)).unwrap(), clean, "{to}");
    }
}

#[test]
fn addresses_that_look_like_numbers_keep_their_digits() {
    for digits in ["112233445566", "1122334455e6", "0b1010101010", "aabbccddeeff"] {
        let config = parse(CLEAN.replace("\"00:11:22:33:44:55\"", digits)).unwrap();
        let address = config.displays[0].setup.address.unwrap().to_string();
        assert_eq!(address.replace(':', ""), digits.to_uppercase());
    }
}

#[test]
fn passwords_are_kept_as_written() {
    let long = "123456789012345678901234567890";
    for written in
        ["123456", "0123", "1e5", "1.50", "0x1F", "+5", "-0", "1_000", long, "yes", "True", "a$b#c"]
    {
        assert_eq!(password(written), written);
    }
}

#[test]
fn variables_are_text_and_never_yaml() {
    assert_eq!(password("${TRICKY}"), "a: b #c\n${X}");
    assert_eq!(password("$${PORT}-${PORT}"), "${PORT}-8123");
    assert_eq!(parse("# ${UNSET}\nweb:\n  listen: ${PORT}").unwrap().web.unwrap().listen.port(), 8123);
    assert!(parse(with_display("pages: { price: { topic: t, text: '${{ value }}' } }")).is_ok());
}

#[test]
fn a_url_gets_its_scheme_and_port_and_loses_its_login() {
    for (written, url, login) in [
        ("192.0.2.1:1884", "mqtt://192.0.2.1:1884", None),
        ("broker:8883", "mqtts://broker:8883", None),
        ("ssl://broker", "mqtts://broker:8883", None),
        ("[::1]", "mqtt://[::1]:1883", None),
        ("mqtt://me:p%40ss+1@broker", "mqtt://broker:1883", Some(("me", "p@ss+1"))),
        ("me@home:a/b#c@broker", "mqtt://broker:1883", Some(("me@home", "a/b#c"))),
    ] {
        let mqtt = parse(format!("mqtt: {{ url: '{written}' }}")).unwrap().mqtt;
        assert_eq!(mqtt.url.unwrap().as_str(), url);
        assert_eq!(mqtt.username.as_deref().zip(mqtt.password.as_ref().map(|secret| secret.reveal())), login);
    }
}

#[test]
fn paths_start_at_the_file() {
    let config =
        parse("data_dir: ~/state\nmedia: { dir: ./media }\nmqtt: { url: b, ca_file: /ca.pem }").unwrap();
    assert_eq!(config.data_dir.unwrap(), Path::new("/home/pi/state"));
    assert_eq!(config.media.dir.unwrap(), Path::new("/etc/site/media"));
    assert_eq!(config.mqtt.ca_file.unwrap(), Path::new("/ca.pem"));
    assert_eq!(config.mqtt.url.unwrap().scheme(), "mqtts");
}

#[test]
fn a_password_or_ingress_opens_a_listener_to_the_network() {
    for text in [
        "web: { listen: 0.0.0.0, password: x }",
        "web: { listen: '0.0.0.0:8099', ingress: yes }",
        "mqtt: { listen: '[::]:1883', username: u, password: x }",
    ] {
        assert!(parse(text).is_ok(), "{text}");
    }
}

#[test]
fn a_displays_options_are_read() {
    let lines = "channel_order: BRG\nbuttons: { 0: Next, 2: dismiss }\nstrip-leds: 16\n\
                 pages: { zebra: Hi, \"Cafe\\u0301\": { text: 5 } }\nawtrix: { prefix: clock/ }";
    let display = parse(with_display(lines)).unwrap().displays.remove(0);
    assert_eq!(display.options.channel_order, Some([2, 0, 1]));
    assert_eq!(
        Vec::from_iter(display.options.buttons),
        [(0, ButtonAction::Next), (2, ButtonAction::Dismiss)]
    );
    assert_eq!(Vec::from_iter(display.options.pages.iter().map(|(name, _)| name)), ["zebra", "Café"]);
    assert_eq!(display.options.awtrix.unwrap().prefix, "clock");
    assert_eq!(display.setup.options["strip_leds"], 16);
}

#[test]
fn times_of_day_are_read_as_people_write_them() {
    let times = [
        ("22:30", 22, 30),
        ("7", 7, 0),
        ("22.30", 22, 30),
        ("24:00", 0, 0),
        ("12 AM", 0, 0),
        ("9:05pm", 21, 5),
    ];
    for (written, hour, minute) in times {
        let mut config =
            parse(with_display(&format!("quiet_hours:\n  from: {written}\n  to: 06:00:00"))).unwrap();
        let quiet = config.displays.remove(0).options.quiet_hours.unwrap();
        assert_eq!(quiet.from, Time::new(hour, minute, 0, 0).unwrap(), "{written}");
    }
}

#[test]
fn anchors_share_settings() {
    let text = "displays:\n  a: &usual { type: matrix-v4, simulated: true, brightness: 20 }\n  b: { brightness: 70, <<: *usual }";
    let displays = parse(text).unwrap().displays;
    assert_eq!(
        Vec::from_iter(displays.iter().map(|display| display.options.brightness.unwrap().0)),
        [20, 70]
    );
    assert!(displays[1].setup.simulated);
}

#[test]
fn the_demo_adds_each_family_once() {
    let mut config = parse("displays: { badge: { type: matrix-v4, simulated: true } }").unwrap();
    config.add_demo_displays(str::to_owned);
    let found =
        Vec::from_iter(config.displays.iter().map(|display| (display.id.as_str(), display.family.name)));
    let added = ["idotmatrix", "ipixel", "matrix-v4", "spi-screen", "wled"].map(|name| (name, name));
    assert_eq!(found, [&[("badge", "matrix-v4")], &added[..]].concat());
    assert!(config.displays.iter().all(|display| display.setup.simulated));
}
