//! The task that keeps the bridge on the broker.

use std::{ops::ControlFlow, pin::pin, sync::Arc, time::Duration};

use tokio::net::TcpStream;
use tokio::sync::{broadcast, mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout};

use super::connection::{Connection, Dial, News};
use super::embedded::Embedded;
use super::redelivery::Seen;
use super::router::Router;
use super::topics::Topics;
use super::{Layout, MqttHandler, Outbox, handover};
use crate::bridge::{Bridge, BrokerStatus};
use crate::clock;
use crate::command::Event;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const MAX_PAUSE: Duration = Duration::from_secs(15);
/// A connection that lasts this long starts the pauses afresh.
const STEADY: Duration = Duration::from_secs(20);
const FAREWELL: Duration = Duration::from_secs(3);

pub struct Service {
    stop: oneshot::Sender<()>,
    task: JoinHandle<()>,
    embedded: Option<Embedded>,
}

impl Service {
    /// Fails only if the embedded broker is needed and cannot start; any other is tried for ever.
    pub async fn start(bridge: Bridge, handlers: Vec<Box<dyn MqttHandler>>) -> Result<Self, String> {
        Self::start_with(bridge, handlers, |dial| async move { Connection::open(&dial).await }).await
    }

    /// `open` makes each connection.
    pub async fn start_with<Opening: Future<Output = Result<Connection, String>> + Send + 'static>(
        bridge: Bridge,
        mut handlers: Vec<Box<dyn MqttHandler>>,
        open: impl Fn(Dial) -> Opening + Send + 'static,
    ) -> Result<Self, String> {
        let events = bridge.events();
        let config = bridge.config();
        let layout = Layout::of(&config);
        let mut dial = Dial::visitor(&config.mqtt);
        let client_id = config.mqtt.client_id.clone().filter(|id| !id.is_empty());
        dial.client_id = client_id.unwrap_or_else(|| format!("pixelbridge-{}", config.name));
        dial.will = Some(layout.bridge("availability"));

        let mut embedded = None;
        if config.mqtt.url.is_none() && !answers(&dial).await {
            let broker = embedded.insert(Embedded::start(&config.mqtt).await?);
            dial.port = broker.address.port();
            tracing::info!("the embedded broker listens on {}", broker.address);
        }
        let status =
            BrokerStatus { url: dial.url(), embedded: embedded.is_some(), ..BrokerStatus::default() };
        bridge.set_broker(status.clone());

        let (topics, answers) = Topics::new(bridge.clone());
        handlers.push(Box::new(topics));
        let (stop, stopped) = oneshot::channel();
        let mut router = Router::new(handlers, layout);
        let (seen, unsent) = handover::take(&bridge.store());
        router.queue.restore(unsent);
        let worker = Worker { bridge, status, router, events, answers, stopped, seen };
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

async fn answers(dial: &Dial) -> bool {
    matches!(timeout(Duration::from_secs(2), TcpStream::connect((&*dial.host, dial.port))).await, Ok(Ok(_)))
}

struct Worker {
    bridge: Bridge,
    status: BrokerStatus,
    router: Router,
    events: broadcast::Receiver<Arc<Event>>,
    /// Acks of the bridge's own commands.
    answers: mpsc::Receiver<Outbox>,
    stopped: oneshot::Receiver<()>,
    seen: Seen,
}

impl Worker {
    async fn run<Opening: Future<Output = Result<Connection, String>>>(
        mut self,
        dial: Dial,
        open: impl Fn(Dial) -> Opening,
    ) {
        let (mut pause, mut brief_connections) = (FIRST_PAUSE, 0);
        while let Some(opened) = self.meanwhile(open(dial.clone())).await {
            let error = match opened {
                Err(error) => error,
                Ok(mut connection) => {
                    let since = Instant::now();
                    let Err(mut error) = self.serve(&mut connection).await else {
                        return self.leave(connection).await;
                    };
                    self.router.queue.restore(connection.abandon());
                    brief_connections += 1;
                    if since.elapsed() >= STEADY {
                        (pause, brief_connections) = (FIRST_PAUSE, 0);
                    } else if brief_connections >= 3 {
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
            if self.meanwhile(sleep(pause.mul_f32(1.0 - fastrand::f32() / 4.0))).await.is_none() {
                break;
            }
            pause = MAX_PAUSE.min(pause * 2);
        }
        self.hand_over().await;
    }

    /// Keeps the handlers going while there is no connection. `None` once told to stop.
    async fn meanwhile<T>(&mut self, future: impl Future<Output = T>) -> Option<T> {
        let mut future = pin!(future);
        loop {
            tokio::select! {
                flow = self.attend() => flow.continue_value()?,
                value = &mut future => return Some(value),
            }
        }
    }

    /// Returns `Ok` once told to stop.
    async fn serve(&mut self, connection: &mut Connection) -> Result<(), String> {
        tracing::info!("connected to the broker at {} with MQTT {}", self.status.url, connection.version);
        if !connection.resumed {
            self.seen = Seen::default();
        }
        self.report(true, None);
        self.router.connected();
        let mut denials = 0;
        loop {
            self.router.send(connection);
            let news = tokio::select! {
                // Events come first: their channel drops what is not read in time.
                biased;
                flow = self.attend() => if flow.is_break() { return Ok(()) } else { continue },
                news = connection.next() => news?,
            };
            if self.receive(news) {
                // Lets the display act before the next command of a burst.
                tokio::task::yield_now().await;
            } else if let Some(denial) = connection.take_denial()
                && denials < 5
            {
                denials += 1;
                tracing::warn!("{denial}");
                self.report(true, Some(denial));
            }
        }
    }

    /// Whether it was a message for the handlers.
    fn receive(&mut self, news: News) -> bool {
        let News::Message(message, delivery) = news else { return false };
        let new = delivery.is_none_or(|delivery| self.seen.is_new(delivery, &message));
        if new {
            self.router.message(message);
        }
        new
    }

    /// Waits for one thing from the bridge's side, and deals with it. May be cancelled.
    async fn attend(&mut self) -> ControlFlow<()> {
        let alarm = self.router.wake_at();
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
            Some(out) = self.answers.recv() => out.0.into_iter().for_each(|ack| self.router.queue.push(ack)),
            () = clock::sleep_until(alarm) => self.router.wake(),
        }
        ControlFlow::Continue(())
    }

    async fn leave(mut self, mut connection: Connection) {
        let farewell = async {
            self.flush(&mut connection).await?;
            self.router.closing();
            self.flush(&mut connection).await
        };
        let finished = timeout(FAREWELL, farewell).await == Ok(Ok(()));
        self.report(false, None);
        if finished {
            connection.close().await;
        } else {
            // The will says that we are gone.
            self.router.queue.restore(connection.abandon());
            self.hand_over().await;
        }
    }

    async fn hand_over(mut self) {
        self.catch_up();
        let unsent = std::iter::from_fn(|| self.router.queue.pop()).collect();
        handover::leave(self.bridge.store(), self.seen, unsent).await;
    }

    /// Takes in all that the bridge has said so far.
    fn catch_up(&mut self) {
        while !self.events.is_empty() {
            if let Ok(event) = self.events.try_recv() {
                self.router.event(&event);
            }
        }
        while let Ok(out) = self.answers.try_recv() {
            out.0.into_iter().for_each(|ack| self.router.queue.push(ack));
        }
    }

    /// Publishes until the broker has everything. Commands that arrive meanwhile are still answered.
    async fn flush(&mut self, connection: &mut Connection) -> Result<(), String> {
        loop {
            self.catch_up();
            self.router.send(connection);
            if connection.is_settled() {
                return Ok(());
            }
            let news = connection.next().await?;
            self.receive(news);
        }
    }

    fn report(&mut self, connected: bool, error: Option<String>) {
        (self.status.connected, self.status.error) = (connected, error);
        self.bridge.set_broker(self.status.clone());
    }
}
