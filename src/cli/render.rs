//! `pixelbridge render`: a command as a picture file.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{anyhow, bail};

use super::{Exit, load_config, payload::CommandArgs};
use crate::clock::Clock;
use crate::command::{Reply, Request};
use crate::display::Source;
use crate::render::{Canvas, Painter, Panel, Size, media};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  pixelbridge render --size 64x16 --out hello.png text Hello
  pixelbridge render --size 32x32 --scale 8 --out page.gif show '{\"icon\":\"mdi:home\",\"text\":\"Welcome home\"}'
  pixelbridge render --size 64x64 --out cat.gif image --file cat.gif")]
pub struct Args {
    /// The display's width x height
    #[arg(long, value_name = "WxH")]
    size: Size,
    /// A .png for the first screenful, or a .gif for the whole motion
    #[arg(short, long, value_name = "FILE")]
    out: PathBuf,
    /// The kind of display [default: lcd from 240x240, mono with 11 or 12 rows, otherwise led]
    #[arg(long)]
    panel: Option<PanelArg>,
    /// Enlarge each pixel
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=16))]
    scale: u16,
    /// The time that clocks show, such as 2026-06-22T21:22 [default: now]
    #[arg(long, value_name = "TIME")]
    at: Option<jiff::civil::DateTime>,
    #[command(flatten)]
    command: CommandArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum PanelArg {
    Led,
    Mono,
    Lcd,
}

pub async fn run(args: Args, config: Option<&Path>) -> Exit {
    let Args { size, out, scale, .. } = args;
    let extension = out.extension().map(|extension| extension.to_string_lossy().to_ascii_lowercase());
    let animated = match extension.as_deref() {
        Some("png") => false,
        Some("gif") => true,
        _ => bail!("{} must end in .png or .gif", out.display()),
    };
    let panel = match args.panel {
        Some(PanelArg::Led) => Panel::Led,
        Some(PanelArg::Mono) => Panel::Mono,
        Some(PanelArg::Lcd) => Panel::Lcd,
        None if size.width.min(size.height) >= 240 => Panel::Lcd,
        None if matches!(size.height, 11 | 12) => Panel::Mono,
        None => Panel::Led,
    };
    let config = load_config(config)?;
    let clock = match args.at.map(|at| at.to_zoned_datetime(config.time_zone.clone())) {
        Some(at) => Clock::starting_at(&at.map_err(|error| anyhow!("--at: {error}"))?),
        None => Clock::system(config.time_zone.clone()),
    };
    let (assets, fetcher) = crate::bridge::media(&config);

    let (name, payload) = args.command.read()?;
    let request = Request::parse(&name, payload, Reply::None);
    let command = request.command?;
    let source = Source::of(&command, Some(size))?;
    let (mut source, _) = source.ok_or_else(|| {
        anyhow!("{name} draws nothing; render takes text, image, show, notify, page/NAME, play, frame, and set with a color or an effect")
    })?;
    source.fetch(&fetcher).await?;
    let painter = Painter::new(assets, clock);
    painter.languages.configure(config.language.clone(), config.system_language.clone());
    let rendered = source.render(&painter, Canvas { size, panel })?;
    for warning in request.ticket.warnings.iter().chain(&rendered.warnings) {
        eprintln!("warning: {warning}");
    }

    let enlarged = Size::new(size.width * scale, size.height * scale);
    let picture = rendered.picture.map(enlarged, move |frame| frame.enlarged(scale));
    let file = if animated { media::gif(&picture) } else { media::quick_png(&picture.at_rest()) };
    std::fs::write(&out, file).map_err(|error| anyhow!("cannot write {}: {error}", out.display()))?;
    Ok(ExitCode::SUCCESS)
}
