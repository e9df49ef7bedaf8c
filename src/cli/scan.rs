//! `pixelbridge scan`: the displays nearby, and YAML to paste.

use std::{collections::BTreeMap, path::Path, time::Duration};

use serde::Serialize;

use super::{Exit, load_config, print};
use crate::catalogue::{self, NetworkSighting};
use crate::config::{Config, DisplayConfig};
use crate::link::{Address, Advertisement, bluetooth::Bluetooth};
use crate::render::Size;

const NOTHING_FOUND: &str = "\
No displays found. A display is invisible while it is connected, so close its phone app, and stop
any bridge that drives it. A badge shows itself only after a press of its Bluetooth button.
";

#[derive(clap::Args)]
pub struct Args {
    /// How long to listen
    #[arg(long, default_value_t = 8, value_parser = clap::value_parser!(u64).range(1..=600))]
    seconds: u64,
    /// Leave out iDotMatrix panels with this model code, such as 000104
    #[arg(long, value_name = "CODE")]
    exclude: Vec<String>,
    /// Print a JSON list
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Found {
    /// A Bluetooth address, or the value for `host`.
    address: String,
    r#type: &'static str,
    name: Option<String>,
    size: Option<Size>,
    /// dBm.
    signal: Option<i16>,
    note: Option<String>,
    /// The id that it has in the configuration.
    configured: Option<String>,
    /// The key that takes `address`.
    #[serde(skip)]
    key: &'static str,
}

pub async fn run(args: Args, config: Option<&Path>) -> Exit {
    let config = load_config(config)?;
    let bluetooth = Bluetooth::new(&config.bluetooth.radios);
    let duration = Duration::from_secs(args.seconds);
    let (heard, on_network) = tokio::join!(bluetooth.scan(duration), catalogue::browse_network(duration));
    let mut heard = match heard {
        Ok(heard) => heard,
        Err(error) if on_network.is_empty() => return Err(error.into()),
        Err(error) => {
            eprintln!("warning: cannot look for Bluetooth displays: {error}");
            BTreeMap::new()
        }
    };
    heard.retain(|_, advertisement| !catalogue::is_excluded(advertisement, &args.exclude));
    let mut found = displays(heard, &config);
    found.extend(on_network.into_iter().map(|sighting| host(sighting, &config)));
    print(&if args.json { format!("{:#}\n", serde_json::json!(found)) } else { report(&found) })
}

/// The strongest signal first.
fn displays(heard: BTreeMap<Address, Advertisement>, config: &Config) -> Vec<Found> {
    let recognise = |(address, advertisement): (Address, Advertisement)| {
        let (family, sighting) = catalogue::recognise(&advertisement)?;
        let configured = config.displays.iter().find(|display| display.setup.address == Some(address));
        Some(Found {
            address: address.to_string(),
            r#type: family.name,
            name: advertisement.name,
            size: sighting.size,
            signal: advertisement.rssi,
            note: sighting.note,
            configured: configured.map(|display| display.id.clone()),
            key: "address",
        })
    };
    let mut found: Vec<_> = heard.into_iter().filter_map(recognise).collect();
    found.sort_by_key(|found| std::cmp::Reverse(found.signal));
    found
}

fn host(sighting: NetworkSighting, config: &Config) -> Found {
    let is_it =
        |display: &&DisplayConfig| display.route().is_some_and(|route| sighting.is_at(&route.to_string()));
    Found {
        configured: config.displays.iter().find(is_it).map(|display| display.id.clone()),
        address: sighting.host,
        r#type: sighting.family.name,
        name: Some(sighting.name),
        size: None,
        signal: None,
        note: None,
        key: "host",
    }
}

fn report(found: &[Found]) -> String {
    if found.is_empty() {
        return NOTHING_FOUND.into();
    }
    let row = |address: &str, family: &str, size: &str, signal: &str, name: &str| {
        format!("{address:<18} {family:<11} {size:<7} {signal:<8} {name}").trim_end().to_owned() + "\n"
    };
    let mut table = row("ADDRESS", "TYPE", "SIZE", "SIGNAL", "NAME");
    let mut yaml = String::new();
    for Found { address, r#type, name, size, signal, note, configured, key } in found {
        let size = size.map_or("?".into(), |size| size.to_string());
        let signal = signal.map_or("?".into(), |signal| format!("{signal} dBm"));
        // Anyone in range chooses these names, and a terminal obeys control characters.
        let mut name = name.as_deref().unwrap_or_default().replace(char::is_control, "\u{fffd}");
        if let Some(id) = configured {
            name += &format!(" (configured as {id})");
        } else {
            let (digits, end) = id_suffixes(address);
            let alike = found.iter().filter(|other| id_suffixes(&other.address).1 == end).count();
            let suffix = if alike == 1 { end } else { digits };
            yaml.extend(note.as_ref().map(|note| format!("  # {note}\n")));
            yaml += &format!("  {0}-{suffix}: {{ type: {0}, {key}: \"{address}\" }}\n", r#type);
        }
        table += &row(address, r#type, &size, &signal, name.trim());
    }
    if yaml.is_empty() {
        table
    } else {
        format!("{table}\nAdd yours to pixelbridge.yaml:\n\ndisplays:\n{yaml}")
    }
}

/// All of an address as part of an id, and its end.
fn id_suffixes(address: &str) -> (String, String) {
    match address.rsplit_once('.') {
        Some((_, end)) => (address.replace(['.', ':'], "-"), end.replace(':', "-")),
        None => {
            let digits = address.replace(':', "").to_lowercase();
            (digits.clone(), digits[8..].to_owned())
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_report_offers_only_new_displays_and_defuses_their_names() {
        let heard = [
            (1, 7, "IDM-\u{1b}[2J\nx", -70),
            (2, 7, "IDM-B", -40),
            (3, 8, "IDM-C", -50),
            (4, 9, "Phone", -30),
        ];
        let heard = heard.map(|(first, last, name, rssi)| {
            let advertisement =
                Advertisement { name: Some(name.into()), rssi: Some(rssi), ..Default::default() };
            (Address([first, 0, 0, 0, 0, last]), advertisement)
        });
        let config = json!({ "displays": { "hall": { "type": "idotmatrix", "address": "030000000008" } } });
        let report = report(&displays(heard.into(), &Config::from_value(&config).unwrap()));
        let (table, yaml) = report.split_once("\n\n").unwrap();
        let names: Vec<_> = table.lines().map(|line| &line[48..]).collect();
        assert_eq!(names, ["NAME", "IDM-B", "IDM-C (configured as hall)", "IDM-\u{fffd}[2J\u{fffd}x"]);
        let entries: Vec<_> = yaml.lines().filter(|line| line.contains("type:")).collect();
        assert_eq!(
            entries,
            [
                "  idotmatrix-020000000007: { type: idotmatrix, address: \"02:00:00:00:00:07\" }",
                "  idotmatrix-010000000007: { type: idotmatrix, address: \"01:00:00:00:00:07\" }",
            ]
        );
    }
}
