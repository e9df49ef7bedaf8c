//! `pixelbridge probe`: the probe's questions at the terminal.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow, bail};
use serde_json::{Value, json};

use super::remote::{Remote, RemoteError};
use super::{Exit, load_config, print, send};
use crate::bridge::Bridge;
use crate::clock::Clock;
use crate::command::{Code, Problem};
use crate::config::Config;
use crate::input::quoted;
use crate::link::Address;
use crate::probe::Probe;
use crate::render::Size;
use crate::report;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  pixelbridge probe kitchen
  pixelbridge probe AA:BB:CC:00:00:01

It goes through the running bridge if that has the display, and otherwise connects by itself.
The exit status is 0 when a test picture was seen, and otherwise 1.")]
pub struct Args {
    /// A display's id, or a Bluetooth address
    display: String,
    /// With an address: the type of display [default: from the configuration, or a scan]
    #[arg(long = "type", value_name = "TYPE")]
    family: Option<String>,
    /// With an address: its width x height, where it cannot tell
    #[arg(long, value_name = "WxH")]
    size: Option<Size>,
    /// Afterwards, write a report with the probe's traffic to this file
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

/// Where the probe runs.
enum Host {
    /// In the running bridge, with the path of the display's probe.
    Service(Remote, String),
    /// In this process, whose bridge has only this display.
    Here(Bridge, Option<Box<Probe>>),
}

pub async fn run(args: Args, path: Option<&Path>) -> Exit {
    let mut host = find_host(&args, path).await?;
    let exit = tokio::select! {
        exit = converse(&mut host) => exit,
        Ok(()) = tokio::signal::ctrl_c() => Err(anyhow!("interrupted")),
    };
    let report = host.finish(args.report.is_some()).await;
    if let Some(file) = &args.report {
        super::report::write(file, &report?)?;
    }
    exit
}

async fn find_host(args: &Args, path: Option<&Path>) -> Result<Host> {
    let (config, address) = (load_config(path), args.display.parse::<Address>());
    let running = super::report::ask_running_bridge(&config, "state").await?;
    let mut ids = Vec::new();
    if let Some((remote, state)) = running {
        for display in state["displays"].as_array().into_iter().flatten() {
            let id = display["id"].as_str().unwrap_or_default();
            if id == args.display
                || address.as_ref().is_ok_and(|wanted| display["info"]["address"] == json!(wanted))
            {
                return Ok(Host::Service(remote, format!("displays/{id}/probe")));
            }
            ids.push(id.to_owned());
        }
    }
    let config = config?;
    let configured = config.displays.iter().find(|display| display.id == args.display);
    let display = match (configured, address) {
        (Some(display), _) => {
            let mut display = display.clone();
            display.options.pages.clear();
            display
        }
        (None, Ok(address)) => send::direct_display(&config, address, args.family.clone(), args.size).await?,
        (None, Err(error)) if args.display.contains(':') => return Err(error.into()),
        (None, Err(_)) => {
            ids.extend(
                config
                    .displays
                    .iter()
                    .map(|display| display.id.clone())
                    .filter(|id| !ids.contains(id))
                    .collect::<Vec<_>>(),
            );
            let known =
                if ids.is_empty() { String::new() } else { format!("one of {}, or ", ids.join(", ")) };
            bail!(
                "there is no display {}; give {known}a Bluetooth address. One that was added on the web page \
                 is found only while the bridge runs",
                quoted(&args.display)
            );
        }
    };
    let clock = Clock::system(config.time_zone.clone());
    Ok(Host::Here(Bridge::start(Config { displays: vec![display], data_dir: None, ..config }, clock), None))
}

async fn converse(host: &mut Host) -> Exit {
    print("Stand where you can see the display. Connecting…\n")?;
    let mut step = host.start().await?;
    while let Some(choices) = step["question"]["choices"].as_array() {
        let mut text = step["note"].as_str().map_or("\n".into(), |note| format!("\n{note}\n"));
        text += &format!("{}\n", step["question"]["text"].as_str().unwrap_or_default());
        for (number, choice) in (1..).zip(choices) {
            text += &format!("  {number}) {}\n", choice["label"].as_str().unwrap_or_default());
        }
        let takes_size = step["question"]["takes_size"] == true;
        print(&text)?;
        let line = read_line(if takes_size {
            "Type its number, or a size such as 32x32: "
        } else {
            "Type its number: "
        })
        .await?;
        let chosen = line.parse::<usize>().ok().and_then(|number| choices.get(number.checked_sub(1)?));
        let answer = chosen.and_then(|choice| choice["value"].as_str()).unwrap_or(&line);
        match host.answer(&step, answer).await {
            Ok(next) => step = next,
            Err(RemoteError::Invalid(message)) => eprintln!("{message}"),
            Err(error) => return Err(error.into()),
        }
    }
    let findings = &step["findings"];
    print(&format!("\n{}\n", findings["summary"].as_str().unwrap_or_default()))?;
    if findings["works"] != true {
        print(match host {
            Host::Service(..) => "`pixelbridge report --out report.json` makes one.\n",
            Host::Here(..) => "`--report report.json` makes this command write one.\n",
        })?;
        return Ok(ExitCode::FAILURE);
    }
    let yaml: String =
        findings["yaml"].as_str().unwrap_or_default().lines().map(|line| format!("    {line}\n")).collect();
    match host {
        _ if yaml.is_empty() => Ok(ExitCode::SUCCESS),
        Host::Service(remote, path) if findings["can_save"] == true => {
            print(&format!("\n{yaml}\n"))?;
            if !read_line("Save these settings? [y/N] ").await.is_ok_and(|line| line.starts_with(['y', 'Y']))
            {
                return print("Nothing was saved.\n");
            }
            remote.call("POST", &format!("{path}/save"), &Value::Null).await?;
            print("Saved.\n")
        }
        _ => print(&format!("Put these lines under the display in the configuration file:\n\n{yaml}")),
    }
}

async fn read_line(prompt: &str) -> Result<String> {
    print(prompt)?;
    let line = tokio::task::spawn_blocking(|| std::io::stdin().lines().next()).await;
    let line = line.ok().flatten().and_then(Result::ok).context("the input ended before the last answer")?;
    Ok(line.trim().to_owned())
}

impl Host {
    async fn start(&mut self) -> Result<Value, RemoteError> {
        match self {
            Self::Service(remote, path) => remote.call("POST", path, &Value::Null).await,
            Self::Here(bridge, probe) => {
                let id = bridge.displays().first().map(|display| display.id().to_owned()).unwrap_or_default();
                Ok(json!(probe.insert(Box::new(Probe::start(bridge, &id).await?)).step()))
            }
        }
    }

    async fn answer(&mut self, step: &Value, answer: &str) -> Result<Value, RemoteError> {
        match self {
            Self::Service(remote, path) => {
                remote
                    .call(
                        "POST",
                        &format!("{path}/answer"),
                        &json!({ "step": step["step"], "answer": answer }),
                    )
                    .await
            }
            Self::Here(_, probe) => {
                let probe =
                    probe.as_mut().ok_or_else(|| RemoteError::Failed("the probe has not started".into()))?;
                probe.answer(answer).await?;
                Ok(json!(probe.step()))
            }
        }
    }

    /// Lets go of the display. Returns a report if one is wanted, and otherwise null.
    async fn finish(self, wants_report: bool) -> Result<Value, RemoteError> {
        match self {
            Self::Service(remote, path) => {
                remote.call("DELETE", &path, &Value::Null).await?;
                if wants_report { remote.call("GET", "report", &Value::Null).await } else { Ok(Value::Null) }
            }
            Self::Here(bridge, _) => {
                let report = if wants_report { report::of_bridge(&bridge).await } else { Value::Null };
                bridge.stop().await;
                Ok(report)
            }
        }
    }
}

impl From<Problem> for RemoteError {
    fn from(problem: Problem) -> Self {
        if problem.code == Code::Invalid {
            Self::Invalid(problem.message)
        } else {
            Self::Failed(problem.message)
        }
    }
}
