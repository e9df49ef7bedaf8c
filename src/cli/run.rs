//! Running the bridge until it is told to stop.

use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, anyhow};
use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

use super::{Exit, block_on, demo, load_config, print};
use crate::backup::{self, Folders};
use crate::bridge::Bridge;
use crate::clock::{self, Clock};
use crate::config::Config;
use crate::live::Live;
use crate::store::{FolderLock, LockError};
use crate::task::blocking;
use crate::{awtrix, homeassistant, mqtt, topics, web};

/// How often the add-on asks the Supervisor again for a broker that it did not know.
const SUPERVISOR_INTERVAL: Duration = Duration::from_secs(15);
/// Lets the request that asked for a restart get its answer.
const RESTART_PAUSE: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Stop,
    Restart,
}

pub fn run(path: Option<&Path>, demo: bool) -> Exit {
    while block_on(run_once(path, demo))? == Ending::Restart {}
    Ok(ExitCode::SUCCESS)
}

async fn run_once(path: Option<&Path>, demo: bool) -> Result<Ending> {
    let listen = |kind| signal(kind).map_err(|error| anyhow!("cannot listen for signals: {error}"));
    let mut terminate = listen(SignalKind::terminate())?;
    let mut interrupt = listen(SignalKind::interrupt())?;
    let mut hang_up = listen(SignalKind::hangup())?;

    let (config, _lock) = prepare(path, demo).await?;
    tracing::info!("pixelbridge {} starts as {:?}", env!("CARGO_PKG_VERSION"), config.name);
    log_faults(&config);
    let clock = Clock::system(config.time_zone.clone());
    let bridge = Bridge::start(config, clock);
    if demo {
        bridge.pretend_nearby();
    }
    let live = Live::start(&bridge);
    let mut changes = bridge.config_changes();
    let mut config = bridge.config();
    let mut service = Some(connect(&bridge, &live).await?);

    let side_jobs = start_side_jobs(&bridge, &live);
    greet(&bridge, demo)?;
    tell_systemd(NotifyState::Ready);

    let ending = loop {
        let ask_at = config.mqtt.missing_broker.as_ref().map(|_| Instant::now() + SUPERVISOR_INTERVAL);
        tokio::select! {
            _ = terminate.recv() => break Ending::Stop,
            _ = interrupt.recv() => break Ending::Stop,
            () = bridge.restart_requested() => break Ending::Restart,
            _ = hang_up.recv() => match load(path, demo).await {
                _ if config.mqtt.temporary => tracing::info!("the demo has no configuration to reload"),
                Ok(config) => {
                    log_faults(&config);
                    bridge.reload(config).await;
                    tracing::info!("the configuration is reloaded");
                }
                Err(error) => tracing::error!("{error}; the old configuration keeps running"),
            },
            () = clock::sleep_until(ask_at) => {
                if let Some(config) = load(path, demo).await.ok().filter(|config| config.mqtt.missing_broker.is_none()) {
                    bridge.reload(config).await;
                }
            }
            _ = changes.changed() => {
                let old = std::mem::replace(&mut config, bridge.config());
                if service.is_none() || connection_settings(&old) != connection_settings(&config) {
                    if let Some(service) = service.take() {
                        service.stop().await;
                    }
                    service = connect(&bridge, &live).await.inspect_err(|error| tracing::error!("{error}")).ok();
                }
            }
        }
    };
    if ending == Ending::Restart {
        tracing::info!("restarting");
        sleep(RESTART_PAUSE).await;
    } else {
        tracing::info!("stopping");
        tell_systemd(NotifyState::Stopping);
    }
    drop(side_jobs);
    live.stop().await;
    bridge.stop().await;
    if let Some(service) = service {
        service.stop().await;
    }
    Ok(ending)
}

/// Loads the settings, locks the data folder, and finishes a restore that waits there.
async fn prepare(path: Option<&Path>, demo: bool) -> Result<(Config, Option<FolderLock>)> {
    let bare_demo = async || Ok((demo::config().await?, None));
    if demo && Config::find(path).is_none() {
        return bare_demo().await;
    }
    let config = load(path, demo).await?;
    let lock = match config.data_dir.as_deref().map(FolderLock::take).transpose() {
        Ok(lock) => lock,
        // The file that was found belongs to a running bridge, or to the system's service.
        Err(_) if demo && path.is_none() => return bare_demo().await,
        Err(error @ LockError::InUse(_)) => return Err(error.into()),
        Err(error) => {
            tracing::warn!("{error}");
            None
        }
    };
    if let Some(media) = config.default_media_dir().filter(|folder| config.media.dir.as_ref() == Some(folder))
    {
        // A data folder that cannot be written is reported with the first save.
        let _ = std::fs::create_dir(media);
    }
    match Folders::of(&config).map(|folders| backup::finish_restore(&folders)) {
        Ok(Ok(true)) => {
            tracing::info!("a backup is restored");
            Ok((load(path, demo).await?, lock))
        }
        Ok(Err(error)) => Err(anyhow!("cannot finish restoring a backup: {error}")),
        _ => Ok((config, lock)),
    }
}

async fn load(path: Option<&Path>, demo: bool) -> Result<Config> {
    let path = path.map(Path::to_owned);
    let mut config = blocking(move || load_config(path.as_deref())).await??;
    if demo {
        config.add_demo_displays(str::to_owned);
    }
    Ok(config)
}

fn log_faults(config: &Config) {
    for fault in config.saved_settings_faults().iter().chain(&config.mqtt.missing_broker) {
        tracing::warn!("{fault}");
    }
}

fn connection_settings(config: &Config) -> impl PartialEq {
    (&config.mqtt, &config.homeassistant, config.media.max_bytes)
}

async fn connect(bridge: &Bridge, live: &Live) -> Result<mqtt::Service, mqtt::EmbeddedError> {
    let handlers = [
        homeassistant::handler(bridge),
        awtrix::handler(bridge),
        Some(live.handler()),
        Some(topics::handler(bridge)),
    ];
    mqtt::Service::start(bridge.clone(), handlers.into_iter().flatten().collect()).await
}

/// The jobs that wake for every event have tasks of their own, so that the others are not polled each time.
fn start_side_jobs(bridge: &Bridge, live: &Live) -> JoinSet<()> {
    let (mut jobs, rare) = (JoinSet::new(), bridge.clone());
    jobs.spawn(web::serve(bridge.clone(), live.clone()));
    jobs.spawn(crate::ddp_in::serve(bridge.clone()));
    jobs.spawn(async move {
        tokio::join!(rare.discover(), rare.watch_folders(), topics::hints::run(&rare), feed_watchdog());
    });
    jobs
}

async fn feed_watchdog() {
    let Some(limit) = sd_notify::watchdog_enabled() else { return };
    loop {
        tell_systemd(NotifyState::Watchdog);
        sleep(limit / 3).await;
    }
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
