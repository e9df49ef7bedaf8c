//! Each error gives the file, the line and the fix.

use super::{CLEAN, parse, with_display};

#[track_caller]
fn refused(text: impl AsRef<[u8]>, line: usize, words: &str) {
    let error = parse(text).unwrap_err().to_string();
    assert!(error.starts_with(&format!("site.yaml:{line}: ")) && error.contains(words), "{error}");
}

#[test]
fn an_unknown_key_names_the_nearest() {
    refused(CLEAN.replace("displays", "display"), 7, "did you mean \"displays\"");
    refused(CLEAN.replace("username", "user"), 4, "did you mean \"username\"");
    refused(CLEAN.replace("address", "adress"), 11, "did you mean \"address\"");
    refused(CLEAN.replace("type", "typ"), 9, "did you mean \"type\"");
    refused(CLEAN.replace("animate_pages", "strip_leds"), 13, "one of matrix-v4");
    refused(with_display("strip_led: 3"), 5, "did you mean \"strip_leds\"");
    refused(with_display("quiet_hours:\n  from: 22\n  too: 7"), 7, "did you mean \"to\"");
    refused(with_display("pages:\n  a:\n    text: x\n    colr: red"), 8, "did you mean \"color\"");
    refused(with_display("pages:\n  a:\n    topc: x"), 7, "did you mean \"topic\"");
    refused(
        with_display("pages:\n  a:\n    values:\n      t:\n        feild: x"),
        9,
        "did you mean \"field\"",
    );
}

#[test]
fn a_damaged_file_names_the_cause() {
    refused(CLEAN.replace("  url", "\turl"), 3, "tabs");
    refused(CLEAN.replace("    size", "\tsize"), 12, "tabs");
    refused(format!("{CLEAN}    size: 64x16\n"), 14, "duplicate key \"size\", already in line 12");
    refused(format!("{CLEAN}Name: cellar\n"), 14, "duplicate key");
    refused(format!("{CLEAN}---\nname: cellar\n"), 15, "second document");
    refused(CLEAN.replace("    size", "   size"), 12, "indentation");
    refused("displays:\n  - type: ipixel", 1, "remove the dashes");
    refused(with_display("pages:\n  a:\n    color: #ff8800"), 7, "in quotes");
    refused(with_display("pages:\n  a:\n    text: {{ value }}"), 7, "in quotes");
    refused("mqtt: { password: ${PORT} }", 1, "in quotes");
    refused("mqtt:\n  password: ${UNSET}", 2, "UNSET is not set");
    refused("mqtt:\n  password: !secret mqtt", 2, "password_file");

    let windows_1252 = CLEAN.chars().map(|letter| letter as u8).collect::<Vec<_>>();
    let error = parse(windows_1252).unwrap_err().to_string();
    assert!(error.contains("line 10") && error.contains("legacy code page"), "{error}");
}

#[test]
fn a_huge_tree_is_refused() {
    let aliases = (1..30).map(|level| format!("k{level}: &a{level} [*a{0}, *a{0}]\n", level - 1));
    let error = parse(format!("k0: &a0 x\n{}", String::from_iter(aliases))).unwrap_err();
    assert!(error.message.contains("limit"), "{error}");
    assert!(parse(format!("name: {}", "[".repeat(100_000))).is_err());
}

#[test]
fn nothing_is_shared_by_two_displays() {
    let second = "  two:\n    type: idotmatrix\n    address: 00-11-22-33-44-55\n";
    refused(format!("{CLEAN}{second}"), 16, "00:11:22:33:44:55 is used twice, here and by \"shop\"");
    refused(with_display("") + "  two: { type: matrix-v4, udp: '192.0.2.7:5555' }", 5, "used twice");
    let simulated = "{ type: matrix-v4, simulated: true, awtrix: { prefix: p } }";
    refused(format!("displays:\n  a-1: {simulated}\n  a_1: {simulated}"), 3, "the id a_1 is used twice");
    refused(format!("displays:\n  a: {simulated}\n  b: {simulated}"), 3, "the prefix p is used twice");
}

#[test]
fn a_wrong_value_names_the_fix() {
    refused(CLEAN.replace("shop", "Küche/oben"), 8, "such as \"Kuche-oben\"");
    refused(CLEAN.replace("shop", "Bridge"), 8, "choose another");
    refused(CLEAN.replace("attic", "a+b"), 1, "such as \"a-b\"");
    refused(CLEAN.replace("ipixel", "divoom"), 9, "use one of idotmatrix, ipixel");
    refused(CLEAN.replace(":55", ""), 11, "pixelbridge scan");
    refused("displays:\n  a:\n    type: badge", 2, "`address` is missing");
    refused(CLEAN.replace("mqtt://", "http://"), 3, "mqtts://");
    refused(CLEAN.replace(":1883", ":99999"), 3, "host and an optional port");
    refused(CLEAN.replace("  username: pixel\n", ""), 4, "needs a `username`");
    refused("mqtt:\n  url: mqtt://b\n  ca_file: ca.pem", 2, "mqtts://");
    refused("mqtt:\n  base_topic: a/#", 2, "no + or #");
    refused("mqtt:\n  listen: 0.0.0.0", 2, "set `username` and `password`");
    refused("web:\n  listen: 0.0.0.0:8470\n  password: ''", 2, "set `password`");
    refused("time_zone: Mars/Olympus", 1, "Europe/Berlin");
    refused("bluetooth:\n  adapter: usb", 2, "hci1");
    refused("media:\n  max_bytes: 32", 2, "from 1024");
    refused(with_display("brightness: 255"), 5, "from 0 to 100");
    refused(with_display("gamma: 22"), 5, "from 0.2 to 5");
    refused(with_display("channel_order: rgg"), 5, "r, g and b");
    refused(with_display("quiet_hours: { from: 7.5, to: 9 }"), 5, "22:30");
    refused(with_display("buttons:\n  left: next"), 6, "button's number");
}

#[test]
fn no_error_repeats_a_password() {
    for text in [
        "mqtt: mqtt://me:hunter2@broker",
        "mqtt:\n  url: http://me:hunter2@broker",
        "mqtt:\n  url: me:hunter2",
        "mqtt:\n  url: me:hunter2%ff@broker",
        "mqtt:\n  password:hunter2",
        "mqtt: { password:hunter2 }",
        "mqtt: { password hunter2, password hunter2 }",
        "mqtt: { username: u, password: a,hunter2 }",
        "mqtt: { url: mqtt://me:a,hunter2@broker }",
        "mqtt: { url: mqtt://me:a,hunter2@broker:1883 }",
        "mqtt: { username: u, password: a,hunter2:b }",
        "mqtt:\n  pasword: hunter2",
        "web:\n  password: [hunter2]",
        "web:\n  password: {hunter2}",
        "web:\n  password: *hunter2",
        "web:\n  password: &hunter2",
        "web:\n  password: !hunter2",
        "web:\n  password: @hunter2",
        "web:\n  password: #hunter2",
        "web:\n  password: a${hunter2",
        "web:\n  password: \"hunter2",
        "web:\n  password: hunter2: x",
        "displays:\n  a: { type: idotmatrix, simulated: true, password: hunter2 }",
        "displays:\n  a: { type: ipixel, simulated: true, password: hunter2 }",
        "displays:\n  a: { type: badge, simulated: true, pin: hunter2 }",
    ] {
        let error = parse(text).expect_err(text).to_string();
        assert!(!error.contains("hunter2"), "{error}");
    }
    assert!(!format!("{:?}", parse(CLEAN).unwrap()).contains("007123"));
}

#[test]
fn a_name_for_people_gives_a_safe_id() {
    for (name, id) in
        [("Büro", "buro"), ("Living room", "living-room"), ("Straße #2", "strasse-2"), ("Hall_1", "Hall_1")]
    {
        let config =
            parse(format!("name: '{name}'\ndisplays:\n  '{name}': {{ type: badge, simulated: true }}"))
                .unwrap();
        let display = &config.displays[0];
        assert_eq!((config.name.as_str(), config.title.as_str(), display.id.as_str()), (id, name, id));
        assert_eq!(display.options.name.as_deref().unwrap_or(id), name);
    }
    let badge = "{ type: badge, simulated: true }";
    assert!(parse(format!("displays:\n  客厅: {badge}\n  厨房: {badge}")).is_ok());
    refused(format!("displays:\n  Büro: {badge}\n  buro: {badge}"), 3, "the id buro is used twice");
}
