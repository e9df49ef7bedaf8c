//! The routes, and one connection to them.

use std::{net::IpAddr, sync::Arc, time::Duration};

use axum::routing::{get, patch, post, put};
use axum::{Extension, Router, middleware};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::Semaphore;

use super::guard::{self, Guard};
use super::http::Refusal;
use super::{Journal, admin, assets, commands, diagnosis, drafts, library, metrics, sources, state};
use crate::bridge::{Bridge, Display};
use crate::command::{Code, Problem};
use crate::config::WebConfig;
use crate::input::quoted;
use crate::live::Live;

/// For a request's headers, and so also for an idle connection.
const HEADER_TIMEOUT: Duration = Duration::from_secs(30);
const HEADER_BYTES: usize = 64 << 10;
const UPLOADS_AT_ONCE: usize = 2;
const DRAWINGS_AT_ONCE: usize = 1;
const STREAMS_AT_ONCE: usize = 64;

/// What the handlers share.
#[derive(Clone)]
pub struct App {
    pub bridge: Bridge,
    pub live: Live,
    pub journal: Journal,
    pub probing: diagnosis::Probing,
    pub uploads: Arc<Semaphore>,
    pub drawings: Arc<Semaphore>,
    pub streams: Arc<Semaphore>,
}

impl App {
    pub fn display(&self, id: &str) -> Result<Display, Refusal> {
        let missing = || Problem::new(Code::NotFound, format!("there is no display {}", quoted(id))).into();
        self.bridge.display(id).ok_or_else(missing)
    }
}

pub struct Site(Router);

impl Site {
    pub fn new(bridge: &Bridge, live: &Live, journal: &Journal, config: &WebConfig) -> Self {
        let app = App {
            bridge: bridge.clone(),
            live: live.clone(),
            journal: journal.clone(),
            probing: diagnosis::Probing::default(),
            uploads: Semaphore::new(UPLOADS_AT_ONCE).into(),
            drawings: Semaphore::new(DRAWINGS_AT_ONCE).into(),
            streams: Semaphore::new(STREAMS_AT_ONCE).into(),
        };
        let routes = Router::new()
            .route("/", get(assets::page))
            .route("/assets/{name}", get(assets::file))
            .route(guard::HEALTH, get(async || "ok\n"))
            .route("/metrics", get(metrics::report))
            .route("/api/state", get(state::current))
            .route("/api/events", get(state::events))
            .route("/api/icons", get(drafts::icons))
            .route(
                "/api/media",
                get(library::list).post(library::store).put(library::store).delete(library::remove),
            )
            .route("/api/media/thumbnail", get(library::thumbnail))
            .route("/api/homeassistant", get(sources::status))
            .route("/api/entities", get(sources::entities))
            .route("/api/starter", get(sources::starter))
            .route("/api/scan", post(admin::scan))
            .route("/api/broker", put(admin::change_broker))
            .route("/api/displays", post(admin::adopt))
            .route("/api/displays/{id}", patch(admin::rename).delete(admin::remove))
            .route("/api/displays/{id}/set", post(commands::set))
            .route("/api/displays/{id}/set/{*command}", post(commands::named))
            .route("/api/displays/{id}/press", post(commands::press))
            .route("/api/displays/{id}/preview", get(state::preview))
            .route("/api/displays/{id}/page", get(state::page))
            .route("/api/displays/{id}/render", post(drafts::render))
            .merge(super::settings::routes())
            .merge(super::backup::routes())
            .merge(diagnosis::routes())
            .fallback(async || Refusal::from(Problem::new(Code::NotFound, "there is no such route")));
        let guard = middleware::from_fn_with_state(Arc::new(Guard::new(config)), guard::screen);
        Self(routes.with_state(app).layer(guard))
    }

    /// Answers the requests of one connection.
    pub fn converse<S>(&self, stream: S, peer: IpAddr) -> impl Future<Output = ()> + use<S>
    where
        S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
    {
        let service = TowerToHyperService::new(self.0.clone().layer(Extension(peer.to_canonical())));
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(HEADER_TIMEOUT)
            .max_buf_size(HEADER_BYTES)
            .serve_connection(TokioIo::new(stream), service);
        async move {
            if let Err(error) = connection.await {
                tracing::debug!("the web connection from {peer} ended: {error}");
            }
        }
    }
}
