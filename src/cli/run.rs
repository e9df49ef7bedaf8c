//! Running the bridge until it is told to stop.

use std::path::Path;
use std::process::ExitCode;

use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};

use super::{Exit, load_config, print};
use crate::bridge::Bridge;
use crate::clock::Clock;
use crate::config::Config;
use crate::store::{FolderLock, LockError};
use crate::{awtrix, homeassistant, live, mqtt, topics, web};

pub async fn run(path: Option<&Path>, demo: bool) -> Exit {
    let listen = |kind| signal(kind).map_err(|error| format!("cannot listen for signals: {error}"));
    let mut terminate = listen(SignalKind::terminate())?;
    let mut interrupt = listen(SignalKind::interrupt())?;
    let mut hang_up = listen(SignalKind::hangup())?;

    let config = load(path, demo)?;
    let _lock = match config.data_dir.as_deref().map(FolderLock::take).transpose() {
        Err(error @ LockError::InUse(_)) => return Err(error.to_string()),
        lock => lock.inspect_err(|error| tracing::warn!("{error}")).ok(),
    };
    tracing::info!("pixelbridge {} starts as {:?}", env!("CARGO_PKG_VERSION"), config.name);
    let clock = Clock::system(config.time_zone.clone());
    let bridge = Bridge::start(config, clock);
    if demo {
        bridge.pretend_nearby();
    }
    let mut changes = bridge.config_changes();
    let mut config = bridge.config();
    let mut service = Some(connect(&bridge).await.map_err(|error| error.to_string())?);

    let side_jobs = tokio::spawn(side_jobs(bridge.clone()));
    greet(&bridge, demo)?;
    tell_systemd(NotifyState::Ready);

    loop {
        tokio::select! {
            _ = terminate.recv() => break,
            _ = interrupt.recv() => break,
            _ = hang_up.recv() => match load(path, demo) {
                Ok(config) => {
                    bridge.reload(config).await;
                    tracing::info!("the configuration is reloaded");
                }
                Err(error) => tracing::error!("{error}; the old configuration keeps running"),
            },
            _ = changes.changed() => {
                let old = std::mem::replace(&mut config, bridge.config());
                if service.is_none() || connection_settings(&old) != connection_settings(&config) {
                    if let Some(service) = service.take() {
                        service.stop().await;
                    }
                    service = connect(&bridge).await.inspect_err(|error| tracing::error!("{error}")).ok();
                }

            }
        }
    }
    tracing::info!("stopping");
    tell_systemd(NotifyState::Stopping);
    side_jobs.abort();
    bridge.stop().await;
    if let Some(service) = service {
        service.stop().await;
    }
    Ok(ExitCode::SUCCESS)
}

fn load(path: Option<&Path>, demo: bool) -> Result<Config, String> {
    let mut config = load_config(path)?;
    if demo {
        config.add_demo_displays();
        // A bare demo leaves nothing behind.
        config.data_dir.take_if(|_| Config::find(path).is_none());
    }
    Ok(config)
}

fn connection_settings(config: &Config) -> impl PartialEq {
    (&config.mqtt, &config.homeassistant, config.media.max_bytes)
}

async fn connect(bridge: &Bridge) -> Result<mqtt::Service, mqtt::EmbeddedError> {
    let handlers = [
        homeassistant::handler(bridge),
        awtrix::handler(bridge),
        Some(live::handler(bridge)),
        Some(topics::handler(bridge)),
    ];
    mqtt::Service::start(bridge.clone(), handlers.into_iter().flatten().collect()).await
}

async fn side_jobs(bridge: Bridge) {
    let watchdog = async {
        let Some(limit) = sd_notify::watchdog_enabled() else { return };
        loop {
            tell_systemd(NotifyState::Watchdog);
            tokio::time::sleep(limit / 3).await;
        }
    };
    tokio::join!(
        web::serve(bridge.clone()),
        bridge.discover(),
        bridge.watch_folders(),
        topics::hints::run(&bridge),
        watchdog
    );
}

fn tell_systemd(state: NotifyState) {
    if let Err(error) = sd_notify::notify(&[state]) {
        tracing::warn!("cannot reach systemd: {error}");
    }
}

fn greet(bridge: &Bridge, demo: bool) -> Exit {
    let (config, broker, displays) = (bridge.config(), bridge.broker(), bridge.displays());
    let ids: Vec<_> = displays.iter().map(|display| display.id()).collect();
    let mut text = format!("Broker:   {}{}\n", broker.url, if broker.embedded { " (embedded)" } else { "" });
    if let Some(web) = &config.web {
        text += &format!("Web page: http://{}\n", web.listen);
    }
    text += &format!("Displays: {}\n", if ids.is_empty() { "none yet".into() } else { ids.join(", ") });
    if let Some((url, id)) = url::Url::parse(&broker.url).ok().zip(ids.first()).filter(|_| demo) {
        let server = format!("-h {} -p {}", url.host_str().unwrap_or_default(), url.port().unwrap_or(1883));
        let base = &config.mqtt.base_topic;
        text += &format!("Try:      mosquitto_pub {server} -t {base}/{id}/set/text -m Hello\n");
        text += &format!("Watch:    mosquitto_sub {server} -t '{base}/+/ack' -v\n");
    }
    print(&text)
}
