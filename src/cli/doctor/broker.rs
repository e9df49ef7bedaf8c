//! Whether the broker lets the bridge in, passes its messages, and takes pictures.

use super::{Check, Status};
use crate::config::Config;
use crate::mqtt::{Layout, RoundTrip, Version, Visitor};

pub async fn check(config: &Config) -> Vec<Check> {
    let mqtt = &config.mqtt;
    let result = |status, message| Check { check: "broker".into(), status, message };
    if mqtt.url.is_none() && std::net::TcpListener::bind(mqtt.listen).is_ok() {
        let message =
            format!("none is named or running, so the bridge will start its own on {}", mqtt.listen);
        return vec![result(Status::Ok, message)];
    }
    let mut visitor = match Visitor::open(mqtt).await {
        Ok(visitor) => visitor,
        Err(error) => return vec![result(Status::Failed, error.to_string())],
    };
    let user = mqtt.username.as_ref().map(|user| format!(" as {user}")).unwrap_or_default();
    let found = format!("connected to {}{user} with MQTT {}", visitor.url(), visitor.version());
    let mut checks = vec![result(Status::Ok, found), packet_size(&visitor, config.media.max_bytes)];

    // These topics are shaped like the real ones, but no display or entity has this name.
    let name = visitor.client_id().to_owned();
    let command = Layout::of(config).command(&name, "echo");
    checks.push(round_trip(&mut visitor, "topics", &mqtt.base_topic, &command, Status::Failed).await);
    if let Some(prefix) = config.homeassistant.as_ref().map(|settings| &settings.discovery_prefix) {
        let topic = format!("{prefix}/device/{name}/echo");
        checks.push(round_trip(&mut visitor, "discovery", prefix, &topic, Status::Warning).await);
    }
    visitor.close().await;
    checks
}

async fn round_trip(visitor: &mut Visitor, name: &str, prefix: &str, topic: &str, if_bad: Status) -> Check {
    let fix = format!("allow this user `topic readwrite {prefix}/#` in the broker's access list");
    let (status, message) = match visitor.round_trip(topic).await {
        Ok(RoundTrip::Returned(_)) => (Status::Ok, format!("a message under {prefix}/ came back")),
        Ok(RoundTrip::Denied) => (if_bad, format!("the broker refused a message under {prefix}/; {fix}")),
        Ok(RoundTrip::Vanished) => (if_bad, format!("a message under {prefix}/ did not come back; {fix}")),
        Err(lost) => (if_bad, format!("{lost}; {fix}")),
    };
    Check { check: name.into(), status, message }
}

fn packet_size(visitor: &Visitor, max_picture_size: usize) -> Check {
    const FIX: &str =
        "raise the broker's limit (max_packet_size in Mosquitto), or send large pictures by URL";
    let (status, message) = match (visitor.max_packet_size(), visitor.version()) {
        (Some(limit), _) if limit < max_picture_size => (
            Status::Warning,
            format!("the broker drops messages over {limit} bytes before the bridge sees them; {FIX}"),
        ),
        (Some(limit), _) => (Status::Ok, format!("the broker takes messages of up to {limit} bytes")),
        (None, Version::V5) => (Status::Ok, "the broker names no limit".into()),
        (None, Version::V3) => (
            Status::Warning,
            format!("MQTT 3.1.1 cannot tell the broker's limit; if a picture gets no ack, {FIX}"),
        ),
    };
    Check { check: "packet_size".into(), status, message }
}
