//! MQTT 5.

use rumqttc::v5::mqttbytes::v5::{
    ConnectReturnCode, DisconnectReasonCode, Filter, LastWill, LastWillProperties, Packet, PubAckReason,
    Publish, PublishProperties, SubscribeReasonCode,
};
use rumqttc::v5::mqttbytes::{Error, QoS};
use rumqttc::v5::{AsyncClient, ConnectionError, Event, EventLoop, MqttOptions, StateError};
use rumqttc::{Outgoing, Transport};

use super::{Connection, Delivery, Dial, Failure, Message, Qos, Report, Reports, Requests, Version};

/// How long the broker keeps commands for a bridge that is away.
const SESSION_SECONDS: u32 = 3600;

pub async fn open(dial: &Dial, transport: Transport) -> Result<Connection, Failure> {
    let mut options = MqttOptions::new(&dial.client_id, &dial.host, dial.port);
    options
        .set_transport(transport)
        .set_network_options(super::network_options())
        .set_connection_timeout(super::CONNECT_SECONDS)
        .set_manual_acks(true)
        .set_keep_alive(super::KEEP_ALIVE)
        .set_max_packet_size(Some(dial.max_packet_size))
        .set_outgoing_inflight_upper_limit(super::PACKET_IDS);
    if let Some((username, password)) = dial.login() {
        options.set_credentials(username, password);
    }
    if let Some(topic) = &dial.will {
        let properties = LastWillProperties {
            message_expiry_interval: Some(super::WILL_SECONDS),
            delay_interval: None,
            payload_format_indicator: None,
            content_type: None,
            response_topic: None,
            correlation_data: None,
            user_properties: Vec::new(),
        };
        options.set_last_will(LastWill::new(topic, "offline", QoS::AtLeastOnce, true, Some(properties)));
    }
    if dial.persistent {
        options.set_clean_start(false).set_session_expiry_interval(Some(SESSION_SECONDS));
    }
    let (client, mut events) = AsyncClient::new(options, super::REQUESTS);
    let Event::Incoming(Packet::ConnAck(welcome)) = events.poll().await? else {
        return Err(Failure::Garbled("no CONNACK".into()));
    };
    let mut connection = Connection::new(dial, Version::V5, client, events);
    connection.resumed = welcome.session_present;
    connection.max_packet_size =
        welcome.properties.and_then(|properties| properties.max_packet_size).map(|limit| limit as usize);
    Ok(connection)
}

impl Reports for EventLoop {
    async fn next(&mut self) -> Result<Option<Report>, Failure> {
        Ok(report(self.poll().await?))
    }

    fn unread(&mut self) -> Vec<Report> {
        self.state.events.drain(..).filter_map(report).collect()
    }
}

fn report(event: Event) -> Option<Report> {
    Some(match event {
        Event::Incoming(Packet::Publish(publish)) => {
            let properties = publish.properties.unwrap_or_default();
            let message = Message {
                topic: String::from_utf8_lossy(&publish.topic).into_owned(),
                payload: publish.payload,
                retain: publish.retain,
                response_topic: properties.response_topic,
                // Copied, or these few bytes would keep a whole picture's packet alive.
                correlation: properties.correlation_data.map(|data| data.to_vec().into()),
                ..Message::default()
            };
            let delivery = Delivery {
                packet_id: publish.pkid,
                again: publish.dup,
                expires_in: properties.message_expiry_interval,
            };
            Report::Message(message, (publish.qos != QoS::AtMostOnce).then_some(delivery))
        }
        Event::Incoming(Packet::PubAck(ack)) => Report::Acknowledged {
            packet_id: ack.pkid,
            allowed: matches!(ack.reason, PubAckReason::Success | PubAckReason::NoMatchingSubscribers),
        },
        Event::Incoming(Packet::SubAck(ack)) => Report::Subscribed(
            ack.return_codes.iter().map(|code| matches!(code, SubscribeReasonCode::Success(_))).collect(),
        ),
        Event::Outgoing(Outgoing::Publish(packet_id)) => Report::Written(packet_id),
        Event::Outgoing(Outgoing::Disconnect) => Report::Ended(Failure::Closed),
        _ => return None,
    })
}

impl Requests for AsyncClient {
    fn publish(&self, message: &Message) -> bool {
        let Message { topic, payload, retain, response_topic, correlation, .. } = message.clone();
        let properties =
            PublishProperties { response_topic, correlation_data: correlation, ..Default::default() };
        self.try_publish_with_properties(topic, QoS::AtLeastOnce, retain, payload, properties).is_ok()
    }

    fn acknowledge(&self, packet_id: u16) -> bool {
        self.try_ack(&Publish { pkid: packet_id, qos: QoS::AtLeastOnce, ..Publish::default() }).is_ok()
    }

    fn subscribe(&self, filters: &[String], qos: Qos) -> bool {
        let qos = if qos == Qos::AtLeastOnce { QoS::AtLeastOnce } else { QoS::AtMostOnce };
        self.try_subscribe_many(filters.iter().map(|filter| Filter::new(filter, qos))).is_ok()
    }

    fn unsubscribe(&self, filter: &str) -> bool {
        self.try_unsubscribe(filter).is_ok()
    }

    fn disconnect(&self) -> bool {
        self.try_disconnect().is_ok()
    }
}

impl From<ConnectionError> for Failure {
    fn from(error: ConnectionError) -> Self {
        use ConnectReturnCode as Code;
        match error {
            ConnectionError::ConnectionRefused(code) => match code {
                Code::RefusedProtocolVersion
                | Code::UnsupportedProtocolVersion
                | Code::MalformedPacket
                | Code::ProtocolError => Self::Version,
                Code::BadUserNamePassword | Code::NotAuthorized => Self::Login,
                Code::BadClientId | Code::ClientIdentifierNotValid => Self::ClientId,
                code => Self::Reason(format!("{code:?}")),
            },
            ConnectionError::MqttState(error) => match error {
                StateError::Io(error) | StateError::Deserialization(Error::Io(error)) => error.into(),
                StateError::ServerDisconnect {
                    reason_code: DisconnectReasonCode::SessionTakenOver, ..
                } => Self::TakenOver,
                StateError::ServerDisconnect { reason_code, .. } => Self::Reason(format!("{reason_code:?}")),
                StateError::ConnectionAborted => Self::Closed,
                StateError::AwaitPingResp => Self::Silent,
                error => Self::Garbled(error.to_string()),
            },
            ConnectionError::Io(error) => error.into(),
            ConnectionError::Tls(error) => error.into(),
            ConnectionError::Timeout(_) => Self::Silent,
            // Its text would quote the packet, which from an echoing server is our own login.
            ConnectionError::NotConnAck(_) => Self::Garbled("no CONNACK".into()),
            ConnectionError::RequestsDone => Self::Closed,
        }
    }
}
