//! The broker for machines that have none.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use futures_util::future::BoxFuture;
use mqtt5::broker::auth::{AuthProvider, AuthResult};
use mqtt5::broker::config::{BrokerConfig, StorageBackend, StorageConfig};
use mqtt5::broker::{BrokerShutdownHandle, MqttBroker};
use mqtt5::packet::connect::ConnectPacket;
use mqtt5::protocol::v5::reason_codes::ReasonCode;
use tokio::{sync::Mutex, task::JoinHandle, time::timeout};

use super::connection::MAX_PACKET_SIZE;
use crate::config::MqttConfig;
use crate::input::Secret;

const MAX_CLIENTS: usize = 256;
const MAX_RETAINED: usize = 20_000;
const MAX_SESSION: Duration = Duration::from_secs(86_400);

#[derive(Debug, thiserror::Error)]
pub enum EmbeddedError {
    #[error("the embedded broker would be open to the whole network on {0}; set mqtt.username and \
             mqtt.password, or set mqtt.listen to 127.0.0.1:{port}", port = .0.port())]
    NoLogin(SocketAddr),
    #[error("the embedded broker cannot listen on {0}: {1}; change mqtt.listen, or set mqtt.url")]
    CannotListen(SocketAddr, mqtt5::error::MqttError),
    #[error("the embedded broker did not start")]
    Stopped,
}

pub struct Embedded {
    pub address: SocketAddr,
    shutdown: BrokerShutdownHandle,
    task: JoinHandle<()>,
}

impl Embedded {
    pub async fn start(config: &MqttConfig) -> Result<Self, EmbeddedError> {
        let listen = config.listen;
        let password = config.password.clone().filter(|password| !password.reveal().is_empty());
        let login = config.username.clone().zip(password);
        if login.is_none() && !listen.ip().is_loopback() {
            return Err(EmbeddedError::NoLogin(listen));
        }
        let settings = BrokerConfig {
            bind_addresses: vec![listen],
            max_clients: MAX_CLIENTS,
            max_retained_messages: MAX_RETAINED,
            max_packet_size: MAX_PACKET_SIZE as usize,
            session_expiry_interval: MAX_SESSION,
            sys_topics_enabled: false,
            storage_config: StorageConfig::new().with_backend(StorageBackend::Memory),
            ..BrokerConfig::default()
        };
        let mut broker = MqttBroker::with_config(settings)
            .await
            .map_err(|error| EmbeddedError::CannotListen(listen, error))?;
        if let Some((username, password)) = login {
            broker = broker.with_auth_provider(Arc::new(Login { username, password, turn: Mutex::new(()) }));
        }
        let (address, shutdown) = (broker.local_addr().unwrap_or(listen), broker.shutdown_handle());
        let mut ready = broker.ready_receiver();
        let task = tokio::spawn(async move {
            if let Err(error) = broker.run().await {
                tracing::error!("the embedded broker stopped: {error}");
            }
        });
        ready.wait_for(|&ready| ready).await.map_err(|_| EmbeddedError::Stopped)?;
        Ok(Self { address, shutdown, task })
    }

    pub async fn stop(mut self) {
        self.shutdown.shutdown();
        let _ = timeout(Duration::from_secs(2), &mut self.task).await;
    }
}

impl Drop for Embedded {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// One account, which may do everything.
struct Login {
    username: String,
    password: Secret,
    /// Held through the pause after a wrong password, so that guessing in parallel gains nothing.
    turn: Mutex<()>,
}

impl Login {
    const PAUSE: Duration = Duration::from_millis(250);

    fn admits(&self, connect: &ConnectPacket) -> bool {
        let (given, wanted) =
            (connect.password.as_deref().unwrap_or_default(), self.password.reveal().as_bytes());
        // Takes the same time wherever the first difference lies.
        let difference = given.iter().zip(wanted).fold(0, |sum, (a, b)| sum | (a ^ b));
        (difference == 0)
            & (given.len() == wanted.len())
            & (connect.username.as_ref() == Some(&self.username))
    }
}

impl AuthProvider for Login {
    fn authenticate<'a>(
        &'a self,
        connect: &'a ConnectPacket,
        _peer: SocketAddr,
    ) -> BoxFuture<'a, mqtt5::error::Result<AuthResult>> {
        Box::pin(async move {
            let _turn = self.turn.lock().await;
            if self.admits(connect) {
                return Ok(AuthResult::success());
            }
            tokio::time::sleep(Self::PAUSE).await;
            Ok(AuthResult::fail(ReasonCode::BadUsernameOrPassword))
        })
    }

    fn authorize_publish<'a>(&'a self, _: &str, _: Option<&'a str>, _: &'a str) -> BoxFuture<'a, bool> {
        Box::pin(async { true })
    }

    fn authorize_subscribe<'a>(&'a self, _: &str, _: Option<&'a str>, _: &'a str) -> BoxFuture<'a, bool> {
        Box::pin(async { true })
    }
}
