//! `pixelbridge firmware`: the only way to a firmware update.

use std::io::{BufRead, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use tokio::time::timeout;

use super::{Exit, load_config, print};
use crate::catalogue::{self, Backend, Parts};
use crate::clock::Clock;
use crate::config::Config;
use crate::driver::Session;
use crate::input::quoted;
use crate::link::{Connector, Links};
use crate::render::Painter;
use crate::sim::Simulator;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(60);
/// Bytes; no panel takes nearly as many.
const MAX_FILE_SIZE: u64 = 16 << 20;

#[derive(clap::Args)]
#[command(after_help = "\
Nobody has tried this on a real panel, and it may ruin yours. Only iDotMatrix panels take it.
First stop the bridge, or send the display `release`.")]
pub struct Args {
    /// The display's id in the configuration
    display: String,
    /// The vendor's firmware file for this very model
    file: PathBuf,
    /// The type byte that the vendor gives with the file; its meaning is not known
    #[arg(long, value_name = "NUMBER")]
    ota_type: u8,
    /// The display's id once more, in place of typing it when asked
    #[arg(long, value_name = "DISPLAY")]
    confirm: Option<String>,
}

pub async fn run(args: Args, config: Option<&Path>) -> Exit {
    update(&args, &load_config(config)?, || {
        let mut answer = String::new();
        // An answer that cannot be read confirms nothing.
        let _ = std::io::stdin().lock().take(256).read_line(&mut answer);
        answer
    })
    .await?;
    print("The panel has accepted the whole file. Leave it powered until it has restarted.\n")
}

async fn update(args: &Args, config: &Config, read_answer: impl FnOnce() -> String) -> Result<()> {
    let Parts { mut driver, backend } = build(&args.display, config)?;
    let image = read_image(&args.file)?;
    let (id, file, length, checksum) =
        (&args.display, args.file.display(), image.len(), crc32fast::hash(&image));
    eprintln!("This sends {file} ({length} bytes, CRC-32 {checksum:08x}) to {id} as its firmware.");
    eprintln!("The update is UNTRIED ON HARDWARE, and may ruin the panel for good.");
    let answer = args.confirm.clone().unwrap_or_else(|| {
        eprint!("Type {id} to go on: ");
        read_answer()
    });
    if answer.trim() != id {
        bail!("not confirmed, so nothing was sent; type {id} when asked, or add --confirm {id}");
    }

    let mut connector: Box<dyn Connector> = match backend {
        Backend::Simulated(device) => Box::new(Simulator::new(device)),
        Backend::Real(route) => Links::new(&config.bluetooth.radios).connector(&route),
    };
    let absent = |_| anyhow!("{id} did not show up within a minute; stop the bridge and close the phone app");
    let link = timeout(CONNECT_TIMEOUT, connector.connect()).await.map_err(absent)?;
    let link = link.map_err(|error| anyhow!("cannot connect to {id}: {error}"))?;
    let painter = Painter::new(Default::default(), Clock::system(config.time_zone.clone()));
    let mut session =
        Session::new(link, painter, Box::new(|sent, total| eprintln!("{sent} of {total} bytes")));
    let outcome = match driver.handshake(&mut session).await {
        Ok(()) => catalogue::update_firmware(&mut session, &image, args.ota_type).await,
        Err(error) => Err(error),
    };
    session.link.close().await;
    outcome.map_err(|error| anyhow!("{id} was not updated: {error}"))
}

fn build(id: &str, config: &Config) -> Result<Parts> {
    let display = config.displays.iter().find(|display| display.id == id);
    let display =
        display.ok_or_else(|| anyhow!("the configuration has no display {}; add it first", quoted(id)))?;
    if !catalogue::takes_firmware(display.family) {
        bail!("{id} is of type {}, whose firmware pixelbridge cannot update", display.family.name);
    }
    Ok((display.family.build)(&display.setup)?)
}

fn read_image(path: &Path) -> Result<Vec<u8>> {
    let mut image = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE_SIZE).read_to_end(&mut image))
        .map_err(|error| anyhow!("cannot read {}: {error}", path.display()))?;
    if image.is_empty() || image.len() as u64 == MAX_FILE_SIZE {
        bail!("{} is empty or far too large to be a panel's firmware", path.display());
    }
    Ok(image)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    async fn attempt(display: &str, length: usize, confirm: Option<&str>, typed: &str) -> Result<()> {
        let displays = json!({
            "kitchen": {"type": "idotmatrix", "simulated": true},
            "shop": {"type": "ipixel", "simulated": true},
        });
        let config = Config::from_value(&json!({ "displays": displays })).unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, vec![7; length]).unwrap();
        let args = Args {
            display: display.into(),
            file: file.path().into(),
            ota_type: 1,
            confirm: confirm.map(Into::into),
        };
        update(&args, &config, || typed.into()).await
    }

    #[tokio::test(start_paused = true)]
    async fn only_the_displays_id_confirms_an_update() {
        attempt("kitchen", 5000, None, "kitchen\n").await.unwrap();
        attempt("kitchen", 5000, Some("kitchen"), "").await.unwrap();
        for (confirm, typed) in [(None, ""), (None, "yes\n"), (Some("shop"), "kitchen\n")] {
            let error = attempt("kitchen", 5000, confirm, typed).await.unwrap_err();
            assert!(error.to_string().starts_with("not confirmed"));
        }
    }

    #[tokio::test(start_paused = true)]
    async fn the_wrong_display_or_file_is_refused() {
        for (display, length, words) in [
            ("shop", 9, "cannot update"),
            ("hall", 9, "no display"),
            ("kitchen", 0, "empty"),
            ("kitchen", 1 << 20, "1044480"),
        ] {
            let error = attempt(display, length, Some(display), "").await.unwrap_err();
            assert!(error.to_string().contains(words), "{error}");
        }
    }
}
