//! `pixelbridge encode`: a dry run through the real driver, against a simulated display.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use bytes::Bytes;
use serde_json::Value;
use tokio::sync::mpsc;

use super::{Exit, load_config, payload::CommandArgs, print};
use crate::bridge::{Bridge, Display};
use crate::catalogue;
use crate::clock::Clock;
use crate::command::{AckStatus, Reply, Request};
use crate::config::DisplayConfig;
use crate::render::Size;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(20);

#[derive(clap::Args)]
#[command(after_help = "Examples:
  pixelbridge encode --type idotmatrix set '{\"brightness\":10}'
  pixelbridge encode --type ipixel --size 96x16 image --file cat.gif
  pixelbridge encode --type idotmatrix --after 'text 21.4' text 21.5")]
pub struct Args {
    /// idotmatrix, ipixel, badge, matrix-v4 or spi-screen
    #[arg(long = "type", value_name = "TYPE")]
    family: String,
    /// The display's width x height
    #[arg(long, value_name = "WxH")]
    size: Option<Size>,
    /// A further key of the display's configuration, such as screen=3
    #[arg(long, value_name = "KEY=VALUE")]
    option: Vec<String>,
    /// Carry this out first, and print only what follows
    #[arg(long, value_name = "'COMMAND PAYLOAD'")]
    after: Vec<String>,
    #[command(flatten)]
    command: CommandArgs,
}

pub async fn run(args: Args, config: Option<&Path>) -> Exit {
    let family = catalogue::family(&args.family)?;
    let mut settings = catalogue::dry_run_settings(family);
    settings["size"] = serde_json::json!(args.size);
    for option in &args.option {
        let (key, value) =
            option.split_once('=').ok_or_else(|| anyhow!("--option {option}: write KEY=VALUE"))?;
        settings[key] = if value.starts_with(['{', '[']) {
            crate::input::parse_json(value).map_err(|error| anyhow!("--option {key}: {error}"))?
        } else {
            Value::from(value)
        };
    }
    let mut config = load_config(config)?;
    config.displays = vec![DisplayConfig::from_value(family.name, &settings)?];
    config.data_dir = None;
    let clock = Clock::system(config.time_zone.clone());
    let bridge = Bridge::start(config, clock);
    let display = bridge.display(family.name).context("the display did not start")?;
    let simulator = display.simulator().context("a dry run cannot have `simulated` switched off")?;

    for earlier in &args.after {
        let (name, payload) = earlier.split_once(' ').unwrap_or((earlier, ""));
        settle(&display).await?;
        carry_out(&display, name, Bytes::copy_from_slice(payload.as_bytes())).await?;
    }
    settle(&display).await?;
    let (name, payload) = args.command.read()?;
    simulator.record_messages();
    carry_out(&display, &name, payload).await?;
    let mut lines = String::new();
    for message in simulator.record_messages() {
        lines.extend(
            message
                .iter()
                .flat_map(|byte| [byte >> 4, byte & 15])
                .filter_map(|digit| char::from_digit(digit.into(), 16)),
        );
        lines.push('\n');
    }
    print(&lines)
}

async fn settle(display: &Display) -> Result<()> {
    let cause = || display.status().state.error.clone().unwrap_or("the display does not connect".into());
    tokio::time::timeout(CONNECT_TIMEOUT, display.settled()).await.with_context(cause)
}

async fn carry_out(display: &Display, name: &str, payload: Bytes) -> Result<()> {
    let (sender, mut acks) = mpsc::unbounded_channel();
    display.submit(Request::parse(name, payload, Reply::Channel(sender)));
    while let Some(ack) = acks.recv().await {
        if ack.status != AckStatus::Queued {
            ack.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
        }
        if let Some(problem) = ack.error {
            return Err(problem.into());
        }
    }
    Ok(())
}
