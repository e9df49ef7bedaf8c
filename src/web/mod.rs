//! The web page and its API; `docs/web.md` lists the routes.

mod admin;
mod assets;
mod attempts;
mod backup;
mod commands;
mod diagnosis;
mod drafts;
mod guard;
mod http;
mod journal;
mod library;
mod metrics;
mod settings;
mod site;
mod sources;
mod state;

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::time::Duration;

pub use journal::Journal;
pub use site::Site;
use tokio::{net::TcpListener, task::JoinSet};

use crate::bridge::Bridge;
use crate::live::Live;

/// Lets the request that changed the page's settings get its answer.
const ANSWER_PAUSE: Duration = Duration::from_millis(500);
const MAX_CONNECTIONS: usize = 256;
/// After a failed `accept`, as when file descriptors have run out.
const ACCEPT_PAUSE: Duration = Duration::from_secs(1);

/// Serves until the future is dropped, following changes of the configuration.
pub async fn serve(bridge: Bridge, live: Live) {
    let journal = Journal::default();
    tokio::join!(journal.follow(&bridge), follow_config(&bridge, &live, &journal));
}

async fn follow_config(bridge: &Bridge, live: &Live, journal: &Journal) {
    let mut configs = bridge.config_changes();
    loop {
        let settings = configs.borrow_and_update().web.clone();
        if let Some(web) = &settings {
            match TcpListener::bind(web.listen).await {
                Ok(listener) => {
                    tracing::info!("the web page listens on {}", listener.local_addr().unwrap_or(web.listen));
                    // Dropping the connections makes a new password apply to open pages too.
                    tokio::select! {
                        () = accept(listener, Site::new(bridge, live, journal, web)) => {}
                        () = async {
                            let _ = configs.wait_for(|config| config.web != settings).await;
                            tokio::time::sleep(ANSWER_PAUSE).await;
                        } => {}
                    }
                    continue;
                }
                Err(error) => tracing::warn!("{}", cannot_listen(web.listen, &error)),
            }
        }
        if configs.changed().await.is_err() {
            return;
        }
    }
}

async fn accept(listener: TcpListener, site: Site) {
    let mut connections = JoinSet::new();
    loop {
        tokio::select! {
            Some(_) = connections.join_next() => {}
            accepted = listener.accept(), if connections.len() < MAX_CONNECTIONS => match accepted {
                Ok((stream, peer)) => {
                    let _ = stream.set_nodelay(true);
                    connections.spawn(site.converse(stream, peer.ip()));
                }
                Err(error) => {
                    tracing::debug!("the web page cannot take a connection: {error}");
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                }
            },
        }
    }
}

fn cannot_listen(address: SocketAddr, error: &io::Error) -> String {
    let advice = match error.kind() {
        ErrorKind::AddrInUse => {
            "the port is in use, perhaps by another pixelbridge; stop that, or put another port"
        }
        ErrorKind::AddrNotAvailable => "this machine has no such address; put one of its own, or 0.0.0.0,",
        ErrorKind::PermissionDenied => "ports below 1024 need privileges; put a higher one",
        _ => &format!("{error}; put another address"),
    };
    format!("running without the web page, which cannot listen on {address}: {advice} in `web.listen`")
}
