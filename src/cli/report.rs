//! `pixelbridge report`: what a maintainer needs, from the running bridge if there is one.

use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, anyhow};
use serde_json::Value;

use super::remote::{Remote, RemoteError};
use super::{Exit, load_config, print};
use crate::config::{Config, WebConfig};
use crate::link::Links;
use crate::report;

#[derive(clap::Args)]
#[command(
    after_help = "The report holds versions, the adapter, each display's address, advertisement, services and
settings, and the recent traffic. It holds no password, token, text or picture."
)]
pub struct Args {
    /// Write it to this file [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub async fn run(args: Args, path: Option<&Path>) -> Exit {
    let config = load_config(path);
    let report = match ask_running_bridge(&config, "report").await? {
        Some((_, report)) => report,
        None => {
            let config = config?;
            eprintln!(
                "No running bridge was found through `web.listen`, so the report has no traffic. For a fuller \
                 one, start the bridge and show the fault first."
            );
            report::of_config(&config, &Links::new(&config.bluetooth.radios).bluetooth).await
        }
    };
    match args.out {
        Some(file) => write(&file, &report),
        None => print(&format!("{report:#}\n")),
    }
}

/// Gets `path` from the running bridge; `None` where none runs.
///
/// A service's configuration is often not for this user to read, and then the default port is tried.
pub async fn ask_running_bridge(
    config: &Result<Config>,
    path: &str,
) -> Result<Option<(Remote, Value)>, RemoteError> {
    let remote = match config {
        Ok(Config { web: Some(web), .. }) => Remote::new(web.listen, web.password.clone()),
        Ok(_) => return Ok(None),
        Err(_) => Remote::new((Ipv4Addr::LOCALHOST, WebConfig::DEFAULT_PORT).into(), None),
    };
    match remote.call("GET", path, &Value::Null).await {
        Ok(answer) => Ok(Some((remote, answer))),
        Err(RemoteError::NotRunning(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

pub fn write(file: &Path, report: &Value) -> Exit {
    std::fs::write(file, format!("{report:#}\n"))
        .map_err(|error| anyhow!("cannot write {}: {error}", file.display()))?;
    eprintln!("The report is in {}.", file.display());
    Ok(ExitCode::SUCCESS)
}
