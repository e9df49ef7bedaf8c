//! `pixelbridge doctor`: checks what the bridge depends on, and gives the fix for each failure.

mod bluetooth;
mod broker;
mod ports;

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;
use std::{fs, process::ExitCode};

use serde::Serialize;

use super::{Exit, print};
use crate::config::{Config, DisplayConfig};
use crate::link::{Links, Route};

#[derive(clap::Args)]
pub struct Args {
    /// Print a JSON list
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    Ok,
    /// Nothing that is configured needs it, or it cannot be told from here.
    Warning,
    Failed,
}

#[derive(Serialize)]
struct Check {
    check: String,
    status: Status,
    /// What was found and, unless that is good, the fix.
    message: String,
}

impl Check {
    fn new(check: impl Into<String>, if_bad: Status, result: Result<String, String>) -> Self {
        let (status, message) =
            result.map_or_else(|message| (if_bad, message), |message| (Status::Ok, message));
        Self { check: check.into(), status, message }
    }
}

/// Fails if any check does.
pub async fn run(args: Args, file: Option<&Path>) -> Exit {
    let checks = match Config::load(file) {
        Ok(config) => examine(&config, Config::find(file).as_deref()).await,
        Err(error) => vec![Check::new("config", Status::Failed, Err(error.to_string()))],
    };
    let text = if args.json { format!("{:#}\n", serde_json::json!(checks)) } else { report(&checks) };
    print(&text)?;
    Ok(ExitCode::from(u8::from(checks.iter().any(|check| check.status == Status::Failed))))
}

fn report(checks: &[Check]) -> String {
    let width = checks.iter().map(|check| check.check.len()).max().unwrap_or_default();
    let line = |Check { check, status, message }: &Check| {
        let status = match status {
            Status::Ok => "ok",
            Status::Warning => "warning",
            Status::Failed => "FAILED",
        };
        format!("{status:<8} {check:<width$}  {message}\n")
    };
    checks.iter().map(line).collect()
}

async fn examine(config: &Config, file: Option<&Path>) -> Vec<Check> {
    let found = match file {
        Some(file) => format!("{} is valid", file.display()),
        None => "there is no pixelbridge.yaml, so every setting has its default".into(),
    };
    let mut checks = vec![Check::new("config", Status::Failed, Ok(found))];
    checks.push(match &config.data_dir {
        Some(folder) => Check::new("data_dir", Status::Failed, writable(folder)),
        None => Check::new("data_dir", Status::Warning, Err("nothing will be saved; set `data_dir`".into())),
    });
    // The default media folder is created when the bridge starts.
    let media = config.media.dir.as_deref().filter(|_| config.media.dir != config.default_media_dir());
    checks.extend(media.map(|folder| Check::new("media", Status::Failed, readable(folder))));
    let ignored = config.saved_settings_faults().iter().chain(&config.mqtt.missing_broker);
    checks.extend(ignored.map(|fault| Check::new("settings", Status::Warning, Err(fault.clone()))));
    checks.extend(broker::check(config).await);
    checks.extend(config.web.as_ref().map(|web| ports::check("web", web.listen, "web.listen")));

    let routes: Vec<_> =
        config.displays.iter().filter_map(|display| Some((display, display.route()?))).collect();
    let needed = routes.iter().any(|(_, route)| matches!(route, Route::Bluetooth(_)));
    if needed || config.bluetooth.discover {
        checks.extend(bluetooth::check(&config.bluetooth.radios, needed).await);
    }
    if checks.iter().any(|check| check.check == "topics" && check.status == Status::Ok) {
        checks.extend(bluetooth::displays(config).await.unwrap_or_default());
    }
    let mut ports = BTreeSet::new();
    for (DisplayConfig { id, .. }, route) in &routes {
        let name = format!("displays.{id}");
        match route {
            Route::Bluetooth(_) => {}
            Route::WebSocket(target) if !ports.insert(target.listen) => {}
            Route::WebSocket(target) => checks.push(ports::check(&name, target.listen, "websocket.listen")),
            // Opening these sends nothing to the device.
            Route::Udp(_) | Route::Http(_) | Route::Spi(_) => {
                let link = Links::default().connector(route).connect().await;
                let opened =
                    link.map(|_| format!("the link to {route} opens")).map_err(|error| error.to_string());
                checks.push(Check::new(name, Status::Failed, opened));
            }
        }
    }
    checks
}

/// The folder need not exist yet, if it can be made.
fn writable(folder: &Path) -> Result<String, String> {
    let existing = folder.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new("."));
    let trial = existing.join(format!(".pixelbridge-doctor-{}", std::process::id()));
    let written = fs::File::create_new(&trial).and_then(|mut file| {
        let written = file.write_all(b"trial");
        fs::remove_file(&trial).and(written)
    });
    written.map(|()| format!("{} can be written", folder.display())).map_err(|error| {
        format!(
            "cannot write in {}: {error}; run as the user who owns it, or change `data_dir`",
            existing.display()
        )
    })
}

fn readable(folder: &Path) -> Result<String, String> {
    let shown = folder.display();
    let listed = fs::read_dir(folder).map(|_| format!("{shown} can be read"));
    listed.map_err(|error| {
        format!("cannot read {shown}: {error}; create it for this user, or change `media.dir`")
    })
}
