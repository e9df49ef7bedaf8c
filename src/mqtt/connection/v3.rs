//! MQTT 3.1.1, which has no response topics and gives no reasons.

use rumqttc::{
    AsyncClient, ConnectReturnCode, ConnectionError, Error, Event, EventLoop, LastWill, MqttOptions,
    Outgoing, Packet, Publish, QoS, StateError, SubscribeFilter, SubscribeReasonCode, Transport,
};

use super::{Connection, Delivery, Dial, Failure, Message, Qos, Report, Reports, Requests, Version};

pub async fn open(dial: &Dial, transport: Transport) -> Result<Connection, Failure> {
    let largest = super::MAX_PACKET_SIZE as usize;
    let mut options = MqttOptions::new(&dial.client_id, &dial.host, dial.port);
    options
        .set_transport(transport)
        .set_manual_acks(true)
        .set_keep_alive(super::KEEP_ALIVE)
        .set_max_packet_size(largest, largest)
        .set_inflight(super::PACKET_IDS);
    if let Some((username, password)) = dial.login() {
        options.set_credentials(username, password);
    }
    if let Some(topic) = &dial.will {
        options.set_last_will(LastWill::new(topic, "offline", QoS::AtLeastOnce, true));
    }
    options.set_clean_session(!dial.persistent);
    let (client, mut events) = AsyncClient::new(options, super::REQUESTS);
    events.set_network_options(super::network_options());
    let Event::Incoming(Packet::ConnAck(welcome)) = events.poll().await? else {
        return Err(Failure::Garbled("no CONNACK".into()));
    };
    let mut connection = Connection::new(dial, Version::V3, client, events);
    connection.resumed = welcome.session_present;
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
        Event::Incoming(Packet::Publish(Publish { topic, payload, retain, pkid, dup, qos })) => {
            let delivery = (qos != QoS::AtMostOnce).then_some(Delivery {
                packet_id: pkid,
                again: dup,
                expires_in: None,
            });
            Report::Message(Message { topic, payload, retain, ..Message::default() }, delivery)
        }
        Event::Incoming(Packet::PubAck(ack)) => Report::Acknowledged { packet_id: ack.pkid, allowed: true },
        Event::Incoming(Packet::SubAck(ack)) => Report::Subscribed(
            ack.return_codes.iter().map(|&code| code != SubscribeReasonCode::Failure).collect(),
        ),
        Event::Outgoing(Outgoing::Publish(packet_id)) => Report::Written(packet_id),
        Event::Outgoing(Outgoing::Disconnect) => Report::Ended(Failure::Closed),
        _ => return None,
    })
}

impl Requests for AsyncClient {
    fn publish(&self, message: &Message) -> bool {
        self.try_publish(&message.topic, QoS::AtLeastOnce, message.retain, message.payload.clone()).is_ok()
    }

    fn acknowledge(&self, packet_id: u16) -> bool {
        self.try_ack(&Publish { pkid: packet_id, ..Publish::new("", QoS::AtLeastOnce, []) }).is_ok()
    }

    fn subscribe(&self, filters: &[String], qos: Qos) -> bool {
        let qos = if qos == Qos::AtLeastOnce { QoS::AtLeastOnce } else { QoS::AtMostOnce };
        let filters = filters.iter().map(|filter| SubscribeFilter::new(filter.clone(), qos));
        self.try_subscribe_many(filters).is_ok()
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
        match error {
            ConnectionError::ConnectionRefused(code) => match code {
                ConnectReturnCode::RefusedProtocolVersion => Self::Version,
                ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized => Self::Login,
                ConnectReturnCode::BadClientId => Self::ClientId,
                code => Self::Reason(format!("{code:?}")),
            },
            ConnectionError::Io(error)
            | ConnectionError::MqttState(
                StateError::Io(error) | StateError::Deserialization(Error::Io(error)),
            ) => error.into(),
            ConnectionError::Tls(error) => error.into(),
            ConnectionError::NetworkTimeout
            | ConnectionError::FlushTimeout
            | ConnectionError::MqttState(StateError::AwaitPingResp) => Self::Silent,
            ConnectionError::MqttState(StateError::ConnectionAborted) | ConnectionError::RequestsDone => {
                Self::Closed
            }
            ConnectionError::MqttState(error) => Self::Garbled(error.to_string()),
            ConnectionError::NotConnAck(_) => Self::Garbled("no CONNACK".into()),
        }
    }
}
