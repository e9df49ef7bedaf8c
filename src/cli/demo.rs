//! The demo without a configuration file, which keeps clear of any real bridge on this machine.

use std::net::{Ipv4Addr, TcpListener};

use crate::config::Config;
use crate::input::InputError;
use crate::mqtt::{Layout, Message, RoundTrip, Visitor};

const WEB_PORTS: std::ops::Range<u16> = 8470..8490;

/// Settings with a name, display ids and a port that nothing else uses.
pub async fn config() -> Result<Config, InputError> {
    let is_free = |port: &u16| TcpListener::bind((Ipv4Addr::LOCALHOST, *port)).is_ok();
    let web_port = WEB_PORTS.into_iter().find(is_free).unwrap_or(WEB_PORTS.start);
    let stem: String = Config::host_name().chars().take(50).chain("-demo".chars()).collect();
    let first = Config::for_demo(&stem, web_port)?;
    let (layout, retained) = (Layout::of(&first), retained(&first).await);
    let payload = |topic: String| {
        retained.iter().find(|message| message.topic == topic).map(|message| &message.payload)
    };

    // The name of a demo that was killed is taken again, which clears what that one left.
    let name = first_free(&stem, |name| {
        payload(layout.any_bridge(name, "availability")).is_none_or(|word| word != "online")
    });
    let is_ours = |id: &str| {
        payload(layout.display(id, "info"))
            .and_then(|info| Layout::claimant(info))
            .is_none_or(|bridge| bridge == name)
    };
    let mut config = Config::for_demo(&name, web_port)?;
    config.add_demo_displays(|family| {
        if is_ours(family) { family.to_owned() } else { first_free(&format!("{family}-demo"), is_ours) }
    });
    Ok(config)
}

/// `stem`, or else `stem-2` and so on.
fn first_free(stem: &str, is_free: impl Fn(&str) -> bool) -> String {
    let numbered = (2..).map(|number| format!("{stem}-{number}"));
    std::iter::once(stem.to_owned()).chain(numbered).find(|name| is_free(name)).unwrap_or_default()
}

/// What the local broker, if one runs, retains about bridges and displays.
async fn retained(config: &Config) -> Vec<Message> {
    let Ok(mut visitor) = Visitor::open(&config.mqtt).await else { return Vec::new() };
    let layout = Layout::of(config);
    visitor.subscribe(vec![layout.display("+", "info"), layout.any_bridge("+", "availability")]);
    let outcome = visitor.round_trip(&layout.bridge("echo")).await;
    visitor.close().await;
    match outcome {
        Ok(RoundTrip::Returned(retained)) => retained,
        _ => Vec::new(),
    }
}
