//! `pixelbridge send`: one command, through the running bridge or straight to a Bluetooth display.

use std::cell::RefCell;
use std::io::IsTerminal;
use std::{path::Path, process::ExitCode, time::Duration};

use anyhow::{Context, Result, anyhow};
use bytes::Bytes;
use serde_json::{Value, json};
use tokio::sync::{Notify, mpsc};
use tokio::time::timeout;

use super::{Exit, load_config, payload::CommandArgs, print};
use crate::bridge::Bridge;
use crate::catalogue;
use crate::clock::Clock;
use crate::command::{AckStatus, Command, DisplayEvent, Event, Reply, Request};
use crate::config::{Config, DisplayConfig};
use crate::input::keys;
use crate::link::{Address, bluetooth::Bluetooth};
use crate::mqtt::{self, Update};
use crate::render::Size;

const SCAN: Duration = Duration::from_secs(6);
/// Characters.
const BAR_WIDTH: usize = 30;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  pixelbridge send kitchen text Hello
  pixelbridge send kitchen image --file cat.gif
  pixelbridge send kitchen page/outside '{\"text\":\"21°\",\"icon\":\"weather-sunny\"}'
  pixelbridge send AA:BB:CC:00:00:01 text Hello      directly, with no bridge and no broker

The exit status is 0 when the ack is confirmed, sent or applied, and otherwise 1.")]
pub struct Args {
    /// A display's id, or the Bluetooth address of one that no running bridge drives
    display: String,
    #[command(flatten)]
    command: CommandArgs,
    /// With an address: the type of display [default: from the configuration, or a scan]
    #[arg(long = "type", value_name = "TYPE")]
    family: Option<String>,
    /// With an address: its width x height, where it cannot tell
    #[arg(long, value_name = "WxH")]
    size: Option<Size>,
    /// Give up after this long without an ack or progress
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
    /// Print the ack as JSON
    #[arg(long)]
    json: bool,
}

pub async fn run(args: Args, config: Option<&Path>) -> Exit {
    let as_json = args.json;
    let ack = match send(args, config).await {
        Ok(ack) => ack,
        Err(error) if as_json => json!({ "status": null, "error": { "message": error.to_string() } }),
        Err(error) => return Err(error),
    };
    let status = ack["status"].as_str().unwrap_or_default();
    // An accepted frame has no ack.
    let success = ack.is_null() || matches!(status, "confirmed" | "sent" | "applied");
    if as_json {
        print(&format!("{ack}\n"))?;
        return Ok(if success { ExitCode::SUCCESS } else { ExitCode::FAILURE });
    }
    for warning in ack["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str) {
        eprintln!("warning: {warning}");
    }
    match (success, ack["error"]["message"].as_str()) {
        (true, _) => print(&format!("{}\n", if ack.is_null() { "accepted" } else { status })),
        (false, reason) => Err(anyhow!("{status}: {}", reason.unwrap_or("a newer command replaced it"))),
    }
}

/// The final ack.
async fn send(args: Args, config: Option<&Path>) -> Result<Value> {
    let config = load_config(config)?;
    let (name, payload) = args.command.read()?;
    let is_id = config.displays.iter().any(|display| display.id == args.display);
    let watcher = Watcher::new(Duration::from_secs(args.timeout.into()));
    match args.display.parse::<Address>() {
        Ok(address) if !is_id => {
            check_direct(&name, payload.clone())?;
            let display = direct_display(&config, address, args.family, args.size).await?;
            let config = Config { displays: vec![display], groups: Vec::new(), data_dir: None, ..config };
            send_directly(config, &name, payload, &watcher).await
        }
        Err(not_an_address) if args.display.contains(':') => Err(not_an_address.into()),
        _ if args.family.is_some() || args.size.is_some() => {
            Err(anyhow!("--type and --size go with a Bluetooth address; leave them out with a display's id"))
        }
        _ => {
            // `Büro` stands for its id. What is no name at all is refused by `request`.
            let id = keys::id_for(&args.display).unwrap_or(args.display);
            let request = mqtt::request(&config.mqtt, &id, &name, payload, |update| watcher.note(update));
            match watcher.watch(request).await {
                Some(ack) => Ok(ack?),
                None => {
                    Err(anyhow!("{}; the bridge may still carry the command out", watcher.timeout_message()))
                }
            }
        }
    }
}

/// Refuses what would be reported as done, and then be lost when this process ends.
fn check_direct(name: &str, payload: Bytes) -> Result<()> {
    use Command::{Dismiss, Frame, Goto, Next, Notify, Page, Play, Previous, Reconnect, Release, Settings};
    let request = Request::parse(name, payload, Reply::None);
    match request.command {
        Ok(
            Page(..) | Next | Previous | Goto(_) | Settings(_) | Notify(_) | Dismiss | Play(_) | Frame(_)
            | Release(_) | Reconnect,
        ) => Err(anyhow!(
            "{} needs a running bridge; give the display's id in place of its address",
            request.ticket.command
        )),
        _ => Ok(()),
    }
}

/// A configured display keeps its password and picture options, but not its pages or quiet hours.
pub(super) async fn direct_display(
    config: &Config,
    address: Address,
    family: Option<String>,
    size: Option<Size>,
) -> Result<DisplayConfig> {
    let family = family.map(|name| catalogue::family(&name)).transpose()?;
    let configured = config.displays.iter().find(|display| {
        display.setup.address == Some(address) && family.is_none_or(|family| family == display.family)
    });
    if let Some(mut display) = configured.cloned() {
        (display.options.pages, display.options.quiet_hours) = (Vec::new(), None);
        display.setup.size = size.or(display.setup.size);
        (display.family.build)(&display.setup)?;
        return Ok(display);
    }
    let family = match family {
        Some(family) => family,
        None => {
            let bluetooth = Bluetooth::new(&config.bluetooth.radios);
            let heard = bluetooth.scan(SCAN).await?;
            let advertisement = heard.get(&address).ok_or_else(|| {
                anyhow!("{address} was not heard; switch it on and close its phone app, or give --type to wait for it")
            })?;
            let unknown = || anyhow!("{address} does not look like a known display; give its --type");
            catalogue::recognise(advertisement).ok_or_else(unknown)?.0
        }
    };
    let settings = json!({ "type": family.name, "address": address, "size": size });
    Ok(DisplayConfig::from_value(family.name, &settings)?)
}

async fn send_directly(config: Config, name: &str, payload: Bytes, watcher: &Watcher) -> Result<Value> {
    let clock = Clock::system(config.time_zone.clone());
    let bridge = Bridge::start(config, clock);
    let mut events = bridge.events();
    let display = bridge.displays().pop().context("the display did not start")?;
    let (sender, mut acks) = mpsc::unbounded_channel();
    display.submit(Request::parse(name, payload, Reply::Channel(sender)));
    let final_ack = async {
        loop {
            tokio::select! {
                // In the order in which they happened: progress comes before its ack.
                biased;
                event = events.recv() => {
                    if let Ok(&Event::Display(_, DisplayEvent::Progress { sent, total })) = event.as_deref() {
                        watcher.note(Update::Progress { sent, total });
                    }
                }
                ack = acks.recv() => match ack {
                    Some(ack) if ack.status == AckStatus::Queued => watcher.note(Update::Queued),
                    ack => break ack,
                },
            }
        }
    };
    let outcome = tokio::select! {
        ack = watcher.watch(final_ack) => ack.flatten().map(|ack| json!(ack)).ok_or_else(|| {
            let cause = display.status().state.error.clone();
            anyhow!("{}: {}", watcher.timeout_message(), cause.as_deref().unwrap_or("check that it is on and in range"))
        }),
        // BlueZ would keep the connection, and the display would stay hidden from everyone else.
        Ok(()) = tokio::signal::ctrl_c() => Err(anyhow!("interrupted")),
    };
    bridge.stop().await;
    outcome
}

/// Keeps the deadline, and a line about progress where standard error is a terminal.
struct Watcher {
    timeout: Duration,
    updates: Notify,
    line: RefCell<String>,
}

impl Watcher {
    fn new(timeout: Duration) -> Self {
        Self { timeout, updates: Notify::new(), line: RefCell::default() }
    }

    fn note(&self, update: Update) {
        self.updates.notify_one();
        self.draw(match update {
            Update::Queued => "waiting for the display…".into(),
            Update::Progress { sent, total } => bar(sent, total),
        });
    }

    /// `None` when there is no update for too long.
    async fn watch<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let silence = async { while timeout(self.timeout, self.updates.notified()).await.is_ok() {} };
        tokio::select! {
            outcome = work => Some(outcome),
            () = silence => None,
        }
    }

    fn timeout_message(&self) -> String {
        format!("no final ack came within {} s (--timeout)", self.timeout.as_secs())
    }

    fn draw(&self, line: String) {
        if self.line.replace(line.clone()) != line && std::io::stderr().is_terminal() {
            eprint!("\r\x1b[K{line}");
        }
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.draw(String::new());
    }
}

fn bar(sent: usize, total: usize) -> String {
    let share = (sent as f64 / total.max(1) as f64).min(1.0);
    let done = "#".repeat((share * BAR_WIDTH as f64) as usize);
    format!("[{done:-<BAR_WIDTH$}] {:3.0}% of {:.1} kB", share * 100.0, total as f64 / 1000.0)
}
