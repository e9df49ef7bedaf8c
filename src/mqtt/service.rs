//! The task that keeps the bridge on the broker.

use std::collections::HashSet;
use std::{ops::ControlFlow, pin::pin, sync::Arc, time::Duration};

use tokio::net::TcpStream;
use tokio::sync::{broadcast, oneshot};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout};

use super::absence::Absence;
use super::connection::{ConnectError, Connection, ConnectionLost, Dial, KEEP_ALIVE, News, PublishError};
use super::embedded::{Embedded, EmbeddedError};
use super::handover::{Handover, Unsent};
use super::redelivery::Seen;
use super::router::Router;
use super::size_limit::SizeLimit;
use super::{Layout, MqttHandler};
use crate::bridge::{Bridge, BrokerStatus};
use crate::clock;
use crate::command::Event;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const MAX_PAUSE: Duration = Duration::from_secs(15);
/// After a connection that lasted this long, the pauses start afresh.
const STEADY_CONNECTION: Duration = Duration::from_secs(20);
/// On stopping: for the broker's next acknowledgement, and for all of them. What is left is saved.
const FLUSH_STEP_TIMEOUT: Duration = Duration::from_secs(3);
const FLUSH_TIMEOUT: Duration = Duration::from_secs(8);
/// Different warnings about one connection.
const MAX_WARNINGS: usize = 16;

pub struct Service {
    stop: oneshot::Sender<()>,
    task: JoinHandle<()>,
    embedded: Option<Embedded>,
}

impl Service {
    /// Fails only if the embedded broker is needed and cannot start; any other is tried for ever.
    pub async fn start(bridge: Bridge, handlers: Vec<Box<dyn MqttHandler>>) -> Result<Self, EmbeddedError> {
        Self::start_with(bridge, handlers, |dial| async move { Connection::open(&dial).await }).await
    }

    /// `open` makes each connection.
    pub async fn start_with<Opening: Future<Output = Result<Connection, ConnectError>> + Send + 'static>(
        bridge: Bridge,
        handlers: Vec<Box<dyn MqttHandler>>,
        open: impl Fn(Dial) -> Opening + Send + 'static,
    ) -> Result<Self, EmbeddedError> {
        let events = bridge.events();
        let config = bridge.config();
        let layout = Layout::of(&config);
        let mut dial = Dial::visitor(&config.mqtt);
        let client_id = config.mqtt.client_id.clone().filter(|id| !id.is_empty());
        dial.client_id = client_id.unwrap_or_else(|| format!("pixelbridge-{}", config.name));
        dial.will = Some(layout.bridge("availability"));
        dial.persistent = !config.mqtt.temporary;

        let mut embedded = None;
        if config.mqtt.url.is_none() && !is_listening(&dial).await {
            let broker = embedded.insert(Embedded::start(&config.mqtt).await?);
            dial.port = broker.address.port();
            tracing::info!("the embedded broker listens on {}", broker.address);
        }
        let status =
            BrokerStatus { url: dial.url(), embedded: embedded.is_some(), ..BrokerStatus::default() };
        bridge.set_broker(status.clone());

        let Handover { seen, left_at, filters, unsent } = Handover::take(&bridge.store());
        let now = bridge.painter().clock.now().timestamp();
        let absence =
            Absence::new(layout.clone(), left_at.and_then(|then| now.duration_since(then).try_into().ok()));
        let mut router = Router::new(handlers, layout, absence.filters(), config.mqtt.temporary);
        router.subscribed = filters;
        router.queue.restore(unsent.into_iter().map(Unsent::into_message).collect());
        let (stop, stopped) = oneshot::channel();
        let (size_limit, warned) = Default::default();
        let worker = Worker { bridge, status, router, events, stopped, seen, absence, size_limit, warned };
        Ok(Self { stop, task: tokio::spawn(worker.run(dial, open)), embedded })
    }

    /// Publishes the last acks and `offline`, and disconnects.
    pub async fn stop(self) {
        drop(self.stop);
        let _ = self.task.await;
        if let Some(embedded) = self.embedded {
            embedded.stop().await;
        }
    }
}

async fn is_listening(dial: &Dial) -> bool {
    matches!(timeout(Duration::from_secs(2), TcpStream::connect((&*dial.host, dial.port))).await, Ok(Ok(_)))
}

struct Worker {
    bridge: Bridge,
    status: BrokerStatus,
    router: Router,
    events: broadcast::Receiver<Arc<Event>>,
    stopped: oneshot::Receiver<()>,
    seen: Seen,
    absence: Absence,
    size_limit: SizeLimit,
    /// What the log has been warned of on this connection.
    warned: HashSet<String>,
}

impl Worker {
    async fn run<Opening: Future<Output = Result<Connection, ConnectError>>>(
        mut self,
        dial: Dial,
        open: impl Fn(Dial) -> Opening,
    ) {
        let (mut pause, mut brief_connections) = (FIRST_PAUSE, 0);
        while let Some(opened) = self.while_disconnected(open(dial.clone())).await {
            let error = match opened {
                Err(error) => {
                    self.size_limit.forget();
                    if error.is_broker_down() {
                        self.absence.broker_was_down();
                    }
                    error.to_string()
                }
                Ok(mut connection) => {
                    let since = Instant::now();
                    let Err(lost) = self.serve(&mut connection).await else {
                        return self.disconnect(connection).await;
                    };
                    let mut error = lost.to_string();
                    if self.handle_loss(connection, &lost) {
                        // The next connection goes better, so there is no reason to wait longer.
                        pause = pause.min(FIRST_PAUSE * 2);
                    } else if since.elapsed() >= STEADY_CONNECTION {
                        pause = FIRST_PAUSE;
                        brief_connections = 0;
                    } else {
                        brief_connections += 1;
                    }
                    if brief_connections >= 3 {
                        error += &format!(
                            "; if another bridge also has the client id {}, give each its own `name`",
                            dial.client_id
                        );
                    }
                    error
                }
            };
            if self.status.error.as_ref() != Some(&error) {
                tracing::warn!("{error}");
                self.report(false, Some(error));
            }
            if self.while_disconnected(sleep(pause.mul_f32(1.0 - fastrand::f32() / 4.0))).await.is_none() {
                break;
            }
            pause = MAX_PAUSE.min(pause * 2);
        }
        self.hand_over().await;
    }

    /// Returns whether one of our messages seems to have been too large for the broker.
    fn handle_loss(&mut self, connection: Connection, lost: &ConnectionLost) -> bool {
        self.requeue(connection);
        if lost.is_timeout() {
            // A ping goes unanswered for a whole interval, and may be an interval late.
            self.absence.disconnected(KEEP_ALIVE * 2);
            self.size_limit.forget();
            return false;
        }
        self.absence.disconnected(Duration::ZERO);
        self.size_limit.closed_by_broker()
    }

    /// Drops the connection, and queues again what the broker may not have received.
    fn requeue(&mut self, connection: Connection) {
        let own = self.absence.filters();
        let mut unacknowledged = connection.abandon();
        unacknowledged.retain(|message| !own.contains(&message.topic));
        self.router.queue.restore(unacknowledged);
    }

    /// Keeps the handlers going until `future` is done. `None` once told to stop.
    async fn while_disconnected<T>(&mut self, future: impl Future<Output = T>) -> Option<T> {
        let mut future = pin!(future);
        loop {
            tokio::select! {
                flow = self.handle_local() => flow.continue_value()?,
                value = &mut future => return Some(value),
            }
        }
    }

    /// Returns `Ok` once told to stop.
    async fn serve(&mut self, connection: &mut Connection) -> Result<(), ConnectionLost> {
        tracing::info!("connected to the broker at {} with MQTT {}", self.status.url, connection.version);
        if !connection.resumed {
            self.seen = Seen::default();
        }
        self.warned.clear();
        self.status.max_packet_size = connection.max_packet_size;
        self.report(true, None);
        self.router.queue.restore(vec![self.absence.connected(connection.resumed)]);
        self.router.connected();
        loop {
            self.send(connection);
            let echo_deadline = self.absence.echo_deadline();
            let news = tokio::select! {
                // Events come first: their channel drops what is not read in time.
                biased;
                flow = self.handle_local() => if flow.is_break() { return Ok(()) } else { continue },
                news = connection.next() => news?,
                () = clock::sleep_until(echo_deadline) => {
                    self.handle_missing_echo();
                    continue;
                }
            };
            if self.receive(news) {
                // Lets the display act before the next command of a burst.
                tokio::task::yield_now().await;
            } else if let Some(denial) = connection.take_denial() {
                self.warn(denial.to_string(), denial.to_string());
            }
        }
    }

    /// Subscriptions go first, so that a display takes commands by the time it shows as online.
    fn send(&mut self, connection: &mut Connection) {
        self.router.subscribe(connection);
        for error in self.size_limit.send(&mut self.router.queue, connection) {
            let (PublishError::InvalidTopic(topic)
            | PublishError::TooLarge { topic, .. }
            | PublishError::EndsConnection { topic, .. }) = &error;
            self.warn(topic.clone(), format!("not published: {error}"));
        }
    }

    /// Mosquitto grants every subscription, and applies its access list to each message in silence.
    fn handle_missing_echo(&mut self) {
        self.absence.give_up_on_echo();
        if !self.absence.hears {
            let warning = self.deaf_warning();
            self.warn(warning.clone(), warning);
        }
    }

    fn deaf_warning(&self) -> String {
        format!(
            "the broker does not pass our own messages back to us, so commands may not arrive either; allow \
             this user to read and write {}/# in the broker's access list",
            self.bridge.config().mqtt.base_topic
        )
    }

    /// Logs and reports a fault of a connection that still stands, once for each `subject`.
    fn warn(&mut self, subject: String, warning: String) {
        if self.warned.len() < MAX_WARNINGS && self.warned.insert(subject) {
            tracing::warn!("{warning}");
            self.report(true, Some(warning));
        }
    }

    /// Returns whether it was a message for the handlers.
    fn receive(&mut self, news: News) -> bool {
        let News::Message(mut message, delivery) = news else { return false };
        let heard_before = self.absence.hears;
        self.absence.stamp(&mut message, delivery);
        if !heard_before && self.absence.hears && self.status.error == Some(self.deaf_warning()) {
            self.report(true, None);
        }
        let new = delivery.is_none_or(|delivery| self.seen.is_new(delivery, &message));
        if new {
            self.router.message(message);
        }
        new
    }

    /// Waits for one event of the bridge or one timer of a handler, and deals with it. May be cancelled.
    async fn handle_local(&mut self) -> ControlFlow<()> {
        let deadline = self.router.wake_at();
        tokio::select! {
            biased;
            _ = &mut self.stopped => return ControlFlow::Break(()),
            event = self.events.recv() => match event {
                Ok(event) => self.router.event(&event),
                Err(broadcast::error::RecvError::Lagged(missed)) => {
                    tracing::warn!("{missed} events came too fast to be published; acks may be among them");
                    self.router.refresh();
                }
                Err(broadcast::error::RecvError::Closed) => return ControlFlow::Break(()),
            },
            () = clock::sleep_until(deadline) => self.router.wake(),
        }
        ControlFlow::Continue(())
    }

    async fn disconnect(mut self, mut connection: Connection) {
        let flush_all = async {
            self.flush(&mut connection).await?;
            self.router.closing();
            self.flush(&mut connection).await
        };
        let finished = timeout(FLUSH_TIMEOUT, flush_all).await == Ok(Some(()));
        self.report(false, None);
        self.absence.disconnected(Duration::ZERO);
        if finished {
            connection.close().await;
        } else {
            // The will says that we are gone.
            self.requeue(connection);
        }
        self.hand_over().await;
    }

    async fn hand_over(mut self) {
        self.drain_events();
        let now = self.bridge.painter().clock.now().timestamp();
        let handover = Handover {
            seen: self.seen,
            left_at: self.absence.duration().and_then(|away| now.checked_sub(away).ok()),
            unsent: std::iter::from_fn(|| self.router.queue.pop()).filter_map(Unsent::of).collect(),
            filters: self.router.subscribed,
        };
        handover.save(self.bridge.store()).await;
    }

    /// Passes on every event that is waiting.
    fn drain_events(&mut self) {
        while !self.events.is_empty() {
            if let Ok(event) = self.events.try_recv() {
                self.router.event(&event);
            }
        }
    }

    /// Publishes until the broker has everything; `None` if it is lost or silent first. Commands that
    /// arrive meanwhile are still answered.
    async fn flush(&mut self, connection: &mut Connection) -> Option<()> {
        loop {
            self.drain_events();
            self.send(connection);
            if connection.is_settled() {
                return Some(());
            }
            let news = timeout(FLUSH_STEP_TIMEOUT, connection.next()).await.ok()?.ok()?;
            self.receive(news);
        }
    }

    fn report(&mut self, connected: bool, error: Option<String>) {
        self.status.connected = connected;
        self.status.error = error;
        self.bridge.set_broker(self.status.clone());
    }
}
