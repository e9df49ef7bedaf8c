//! The command line.

mod backup;
mod demo;
mod doctor;
mod encode;
mod firmware;
mod payload;
mod probe;
mod remote;
mod render;
mod report;
mod run;
mod scan;
mod send;

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, anyhow};
use clap::{CommandFactory, Parser, Subcommand, ValueEnum};
use serde_json::json;
use tracing::Level;
use tracing_subscriber::{filter::Targets, layer::SubscriberExt, util::SubscriberInitExt};

use crate::config::{Config, ConfigError};

const WIRE_LOG: &str = "pixelbridge::wire";
const EXAMPLES: &str = "\
Examples:
  pixelbridge --demo                       try it with six simulated displays
  pixelbridge                              run, and add displays at http://127.0.0.1:8470
  pixelbridge scan                         list nearby displays
  pixelbridge send kitchen text Hello      show text through the running bridge
  pixelbridge doctor                       find out why something does not work";

/// Puts text, pictures and live values from MQTT on pixel displays.
#[derive(Parser)]
#[command(name = "pixelbridge", version, after_help = EXAMPLES)]
struct Cli {
    /// The configuration [default: pixelbridge.yaml here, in ~/.config/pixelbridge or in /etc/pixelbridge]
    #[arg(short, long, global = true, value_name = "FILE", env = "PIXELBRIDGE_CONFIG")]
    config: Option<PathBuf>,
    /// Add one simulated display of each type
    #[arg(long)]
    demo: bool,
    /// Log each command and its result; RUST_LOG gives finer control
    #[arg(short, long, global = true)]
    verbose: bool,
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// Validate the configuration
    Check {
        /// Print the result as JSON
        #[arg(long)]
        json: bool,
    },
    /// Draw a command into a PNG or GIF file
    Render(render::Args),
    /// Print the protocol messages that a command becomes, one a line in hex
    Encode(encode::Args),
    /// List nearby displays
    Scan(scan::Args),
    /// Check the configuration, the broker and the hardware, and say how to fix them
    Doctor(doctor::Args),
    /// Find the settings that work on a display, by showing test pictures and asking what you see
    Probe(probe::Args),
    /// Print what a maintainer needs to know, without secrets or content
    Report(report::Args),
    /// Send one command to a display, and wait for its ack
    Send(send::Args),
    /// Save the added displays, pages, settings and media in one file
    Backup(backup::Args),
    /// Put a backup in place of the present displays, pages and settings
    Restore { file: PathBuf },
    /// Update a panel's firmware (untried on hardware)
    Firmware(firmware::Args),
    /// Print a JSON Schema
    Schema { of: Schema },
    /// Print the completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Write the man pages into a folder
    #[command(hide = true)]
    Man { folder: PathBuf },
}

#[derive(Clone, Copy, ValueEnum)]
enum Schema {
    Config,
    Commands,
}

/// A subcommand's exit status, or the error that goes with status 1.
type Exit = Result<ExitCode>;

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    keep_the_heap_small();
    start_logging(&cli);
    let exit = match cli.action {
        None => run::run(cli.config.as_deref(), cli.demo),
        Some(_) if cli.demo => Err(anyhow!("--demo runs the bridge, and takes no subcommand")),
        Some(action) => block_on(dispatch(action, cli.config.as_deref())),
    };
    exit.unwrap_or_else(|error| {
        // Each message already names its cause, so the chain of sources is left out.
        eprintln!("pixelbridge: {error}");
        ExitCode::FAILURE
    })
}

/// Runs `work` on a runtime of its own, and ends every task that it has left.
fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| anyhow!("cannot start: {error}"))?;
    let outcome = runtime.block_on(work);
    // A picture may still be decoding, which nobody waits for any more.
    runtime.shutdown_timeout(Duration::from_millis(200));
    outcome
}

async fn dispatch(action: Action, config: Option<&std::path::Path>) -> Exit {
    match action {
        Action::Check { json } => check(config, json),
        Action::Render(args) => render::run(args, config).await,
        Action::Encode(args) => encode::run(args, config).await,
        Action::Scan(args) => scan::run(args, config).await,
        Action::Doctor(args) => doctor::run(args, config).await,
        Action::Probe(args) => probe::run(args, config).await,
        Action::Report(args) => report::run(args, config).await,
        Action::Send(args) => send::run(args, config).await,
        Action::Backup(args) => backup::backup(args, config).await,
        Action::Restore { file } => backup::restore(&file, config),
        Action::Firmware(args) => firmware::run(args, config).await,
        Action::Schema { of: Schema::Config } => print(&format!("{:#}\n", crate::config::schema())),
        Action::Schema { of: Schema::Commands } => print(&format!("{:#}\n", crate::command::schema())),
        Action::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "pixelbridge", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
        Action::Man { folder } => clap_mangen::generate_to(Cli::command(), &folder)
            .map(|()| ExitCode::SUCCESS)
            .map_err(|error| anyhow!("cannot write to {}: {error}", folder.display())),
    }
}

fn check(path: Option<&std::path::Path>, as_json: bool) -> Exit {
    let file = Config::find(path).map(|file| file.display().to_string());
    let config = match Config::load(path).and_then(|config| check_members(config, file.as_deref())) {
        Ok(config) => config,
        Err(error) if as_json => {
            print(&format!(
                "{}\n",
                json!({"valid": false, "file": file, "line": error.line, "error": error.message})
            ))?;
            return Ok(ExitCode::FAILURE);
        }
        Err(error) => return Err(error.into()),
    };
    if as_json {
        let displays = config.displays.iter().map(|display| {
            let setup = &display.setup;
            json!({"id": display.id, "type": display.family.name, "address": setup.address, "size": setup.size})
        });
        return print(&format!(
            "{}\n",
            json!({"valid": true, "file": file, "displays": displays.collect::<Vec<_>>()})
        ));
    }
    let mut report = file.map_or("There is no configuration file, so the defaults apply.\n".into(), |file| {
        format!("{file} is valid.\n")
    });
    for display in &config.displays {
        let size = display.setup.size.map(|size| format!(" {size}")).unwrap_or_default();
        let address = display.setup.address.map(|address| format!(" at {address}")).unwrap_or_default();
        report += &format!("  {}: {}{size}{address}\n", display.id, display.family.name);
    }
    for group in &config.groups {
        let members = group.members.as_ref().map_or("all displays".into(), |members| members.join(", "));
        report += &format!("  {}: group of {members}\n", group.id);
    }
    print(&report)
}

/// The bridge itself starts without a missing member, since an added display can be removed at any time.
fn check_members(config: Config, file: Option<&str>) -> Result<Config, ConfigError> {
    let added = config.data_dir.as_deref().map(crate::bridge::adopted_ids).unwrap_or_default();
    let Some((id, owner)) = config.members_outside_file().into_iter().find(|(id, _)| !added.contains(id))
    else {
        return Ok(config);
    };
    let hint = crate::input::did_you_mean(&id, config.displays.iter().map(|display| display.id.as_str()));
    let message = format!("displays.{owner}: there is no display \"{id}\"{hint}");
    Err(ConfigError { file: file.unwrap_or_default().into(), line: None, message })
}

fn load_config(path: Option<&std::path::Path>) -> Result<Config> {
    Ok(Config::load(path)?)
}

/// Writes to standard output. A reader that has gone, such as `head`, is no error.
fn print(text: &str) -> Exit {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(anyhow!("cannot write the output: {error}"))
        }
        _ => Ok(ExitCode::SUCCESS),
    }
}

fn start_logging(cli: &Cli) {
    let level = match (cli.verbose, &cli.action) {
        (true, _) => Level::DEBUG,
        (false, None) => Level::INFO,
        (false, Some(_)) => Level::ERROR,
    };
    let asked = std::env::var("RUST_LOG").ok().and_then(|text| text.parse::<Targets>().ok());
    // The wire log holds every frame in hex, so only RUST_LOG switches it on.
    let usual = Targets::new().with_target("pixelbridge", level).with_target(WIRE_LOG, Level::ERROR);
    let filter = match asked {
        Some(asked)
            if asked.default_level().is_none() && asked.iter().all(|(target, _)| target == WIRE_LOG) =>
        {
            usual.with_targets(asked)
        }
        Some(asked) if !cli.verbose => asked,
        _ => usual,
    };
    // The embedded broker's own messages hold logins and payloads.
    let filter = filter.with_target("mqtt5", tracing::level_filters::LevelFilter::OFF);
    let format = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
    let format = format.with_ansi(std::io::stderr().is_terminal()).log_internal_errors(false);
    tracing_subscriber::registry().with(format).with(filter).init();
}

/// By default glibc gives each thread a heap of its own, and after one large picture keeps buffers
/// of that size for good.
fn keep_the_heap_small() {
    #[cfg(target_env = "gnu")]
    #[expect(unsafe_code, reason = "there is no safe way to call mallopt")]
    // SAFETY: it takes two integers, and no other thread runs yet.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
        libc::mallopt(libc::M_MMAP_THRESHOLD, 256 << 10);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 512 << 10);
    }
}
