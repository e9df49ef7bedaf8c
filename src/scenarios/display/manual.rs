//! Every `mosquitto_pub` line in the manual, on the display that it is meant for.

use super::*;

fn commands_in(page: &str) -> Vec<(String, String)> {
    let text = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(page)).unwrap();
    let lines = text.lines().filter(|line| line.starts_with("mosquitto_pub ") && !line.contains(" -f "));
    let command = |line: &str| {
        let (topic, rest) = line.split_once("-t pixelbridge/")?.1.split_once(' ')?;
        let name = topic.split_once("/set")?.1.strip_prefix('/').unwrap_or("set");
        let payload =
            if rest.trim() == "-n" { "" } else { rest.strip_prefix("-m ")?.trim().trim_matches('\'') };
        Some((name.to_owned(), payload.to_owned()))
    };
    lines.map(|line| command(line).unwrap_or_else(|| panic!("{page}: cannot read {line}"))).collect()
}

async fn run(page: &str, display: Value) {
    let commands = commands_in(page);
    assert!(!commands.is_empty(), "{page}");
    let bench = Bench::new(display).await;
    for (name, payload) in commands {
        let ack = bench.send(&name, &payload).await;
        let sound = ack.error.is_none() && ack.warnings.iter().all(|warning| !warning.contains("unknown"));
        assert!(sound, "{page}: {name} {payload}: {ack:?}");
        bench.send("dismiss", "").await;
        bench.wait(20.0).await;
    }
}

#[tokio::test(start_paused = true)]
async fn each_familys_page() {
    for family in FAMILIES {
        run(&format!("docs/devices/{}.md", family.name), json!({"type": family.name})).await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_general_pages() {
    for page in ["README.md", "docs/topics.md", "docs/dashboard.md"] {
        run(page, json!({"type": "ipixel", "quiet_hours": {"from": "01:00", "to": "02:00"}})).await;
    }
}
