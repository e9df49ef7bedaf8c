//! WLED matrices. Frames are streamed over DDP and never acknowledged, so all is at best `Sent`.
//!
//! | Hazard | How it is avoided |
//! |---|---|
//! | The lamp's own effect returns 2.5 s after the last frame | A still is sent again every second |
//! | A frame lights a lamp that is off | Off stops the stream |
//! | `"live": true` leaves a frozen picture if the bridge dies | `Change` has no such value |

use std::time::Duration;

use async_trait::async_trait;
use tokio::time::Instant;

use super::{Cost, Delivery, Driver, DriverError, Outcome, Profile, Session, unsupported};
use crate::command::{Code, DeviceCommand, DeviceEvent, Problem};
use crate::link::http::{self, Request, Response};
use crate::link::{Endpoint, Incoming, LinkError, Pacing};
use crate::protocol::wled::api::{Change, INFO_PATH, Info, STATE_PATH, State};
use crate::protocol::wled::ddp;
use crate::render::{Frame, Painter, Panel, Size};

/// WLED applies no gamma to a stream unless it is set to.
const GAMMA: f32 = 2.2;
const KEEP_ALIVE: Duration = Duration::from_secs(1);
/// After switching on, newer content has this long to take the place of the old frame.
const RESUME_DELAY: Duration = Duration::from_millis(100);
/// How often the API is asked, which is the only way to learn that the lamp has gone.
const POLL_INTERVAL: Duration = Duration::from_secs(10);
const DATAGRAMS: Pacing = Pacing { max_write: ddp::MAX_DATAGRAM_LEN, with_response: false, ..Pacing::WHOLE };
const OVERRIDDEN: &str =
    "WLED ignores the picture while its live override is on; end that at the top of WLED's own page";

#[derive(Clone, Copy)]
pub struct Settings {
    /// Wins over what the API says.
    pub size: Option<Size>,
    pub frame_gap: Duration,
    /// Every second row runs from right to left.
    pub serpentine: bool,
    /// False for a bare DDP receiver.
    pub has_api: bool,
}

#[derive(Clone)]
pub struct Wled {
    profile: Profile,
    settings: Settings,
    frames_sent: u64,
    connection: Connection,
}

/// What is forgotten when the link drops.
#[derive(Clone, Default)]
struct Connection {
    /// The frame that is kept alive, or that waits for the lamp to be switched on again.
    frame: Option<Frame>,
    keep_alive_at: Option<Instant>,
    poll_at: Option<Instant>,
    /// The bridge has switched the lamp off.
    off: bool,
    overridden: bool,
    /// Seconds, when last asked.
    uptime: Option<u64>,
    restarted: bool,
}

impl Wled {
    pub fn new(settings: Settings) -> Self {
        let profile = Profile {
            power: settings.has_api,
            brightness: settings.has_api,
            has_own_content: settings.has_api,
            gamma: Some(GAMMA),
            frame_gap: Some(settings.frame_gap),
            ..Profile::new(if settings.has_api { "WLED" } else { "DDP receiver" }, settings.size, Panel::Led)
        };
        Self { profile, settings, frames_sent: 0, connection: Connection::default() }
    }

    async fn send_frame(&mut self, session: &mut Session) -> Result<(), LinkError> {
        let Some(frame) = &self.connection.frame else {
            self.connection.keep_alive_at = None;
            return Ok(());
        };
        let datagrams = if self.settings.serpentine {
            let (mut pixels, width) = (frame.pixels().to_vec(), frame.size().width.into());
            pixels.chunks_mut(width).skip(1).step_by(2).for_each(<[_]>::reverse);
            ddp::encode(&pixels, self.frames_sent)
        } else {
            ddp::encode(frame.pixels(), self.frames_sent)
        };
        self.frames_sent += 1;
        self.connection.keep_alive_at = Some(Instant::now() + KEEP_ALIVE);
        session.link.send(Endpoint::STREAM, &datagrams, DATAGRAMS).await
    }

    /// Waits for the answer, and keeps the frame alive meanwhile.
    async fn ask(&mut self, session: &mut Session, request: Request) -> Result<Response, DriverError> {
        session.link.write(http::ENDPOINT, &request.encode(), true).await?;
        let deadline = Instant::now() + http::RESPONSE_TIMEOUT;
        while Instant::now() < deadline {
            let until = self.connection.keep_alive_at.map_or(deadline, |due| due.min(deadline));
            match session.reply(until - Instant::now(), response).await? {
                Some(response) => {
                    self.handle_response(&response);
                    if (response.posted, &response.path) == (request.json.is_some(), &request.path) {
                        return Ok(response);
                    }
                }
                None if until < deadline => self.send_frame(session).await?,
                None => {}
            }
        }
        Err(DriverError::Timeout(format!("a request for {}", request.path)))
    }

    async fn change(&mut self, session: &mut Session, change: Change) -> Outcome {
        match self
            .ask(session, Request { path: STATE_PATH.into(), json: Some(change.encode()) })
            .await?
            .status
        {
            200 => Ok(Delivery::Sent),
            status => Err(DriverError::refused(format!("WLED answered with HTTP {status}; try again"))),
        }
    }

    /// Takes in what an answer says about the lamp. Any other answer is ignored.
    fn handle_response(&mut self, response: &Response) {
        if response.path == INFO_PATH
            && let Ok(info) = serde_json::from_str::<Info>(&response.body)
        {
            let matrix =
                info.leds.matrix.and_then(|matrix| format!("{}x{}", matrix.w, matrix.h).parse().ok());
            self.profile.size = self.settings.size.or(matrix).or(self.profile.size);
            self.connection.frame.take_if(|frame| Some(frame.size()) != self.profile.size);
            self.profile.firmware = Some(printable(&info.version));
            self.profile.model =
                info.arch.map_or("WLED".into(), |chip| format!("WLED on {}", printable(&chip)));
            self.connection.restarted |= info.uptime.is_some() && info.uptime < self.connection.uptime;
            self.connection.uptime = info.uptime;
        } else if response.path == STATE_PATH
            && let Ok(state) = serde_json::from_str::<State>(&response.body)
        {
            self.connection.overridden = state.live_override != 0;
            let percent = (u16::from(state.brightness) * 100 + 127) / 255;
            self.profile.readings.insert("reported_brightness".into(), percent.into());
            self.profile.readings.insert("live_override".into(), self.connection.overridden.into());
        }
    }
}

fn get(path: &str) -> Request {
    Request { path: path.into(), json: None }
}

fn response(incoming: &Incoming) -> Option<Response> {
    if incoming.endpoint == http::ENDPOINT { Response::decode(&incoming.bytes) } else { None }
}

fn printable(text: &str) -> String {
    text.chars().filter(|letter| !letter.is_control()).take(40).collect()
}

#[async_trait]
impl Driver for Wled {
    fn profile(&self) -> &Profile {
        &self.profile
    }

    async fn handshake(&mut self, session: &mut Session) -> Result<(), DriverError> {
        self.connection = Connection::default();
        if !self.settings.has_api {
            return Ok(());
        }
        let answer = self.ask(session, get(INFO_PATH)).await?;
        if serde_json::from_str::<Info>(&answer.body).is_err() {
            return Err(DriverError::refused(format!(
                "the device does not answer as WLED does (HTTP {}); check `host`, or for another DDP receiver \
                 set `api: false` and `size`",
                answer.status
            )));
        }
        if self.profile.size.is_none() {
            return Err(DriverError::refused(
                "WLED is not set up as a matrix; choose 2D Matrix under Config, 2D Configuration, or set `size`",
            ));
        }
        self.ask(session, get(STATE_PATH)).await?;
        self.connection.poll_at = Some(Instant::now() + POLL_INTERVAL);
        Ok(())
    }

    async fn show(&mut self, session: &mut Session, frame: &Frame, _exact: bool) -> Outcome {
        self.connection.frame = Some(frame.clone());
        self.send_frame(session).await?;
        if self.connection.overridden {
            session.warnings.push(OVERRIDDEN.into());
        }
        Ok(Delivery::Sent)
    }

    async fn hand_back(&mut self, session: &mut Session) -> Outcome {
        self.connection.keep_alive_at = None;
        // Another program's stream is not ours to end.
        match self.connection.frame.take() {
            Some(_) => self.change(session, Change::EndStream).await,
            None => Ok(Delivery::Unneeded),
        }
    }

    async fn set_power(&mut self, session: &mut Session, on: bool) -> Outcome {
        self.connection.off = !on;
        if !on {
            self.connection.keep_alive_at = None;
            return self.change(session, Change::Off).await;
        }
        let outcome = self.change(session, Change::On).await;
        self.connection.keep_alive_at = Some(Instant::now() + RESUME_DELAY);
        outcome
    }

    async fn set_brightness(&mut self, session: &mut Session, percent: u8) -> Outcome {
        // 0 would be taken as "off", and a stream would then light the lamp at its old brightness.
        let level = ((u16::from(percent.min(100)) * 255 + 50) / 100).max(1) as u8;
        self.change(session, Change::Brightness { level, on: !self.connection.off }).await
    }

    fn check(&self, _command: &DeviceCommand, _painter: &Painter) -> Result<Cost, Problem> {
        Err(Problem::new(Code::Unsupported, "a WLED matrix has no commands of its own"))
    }

    async fn run(&mut self, _session: &mut Session, command: &DeviceCommand) -> Outcome {
        Err(unsupported(command.kind().name()))
    }

    fn receive(&mut self, incoming: Incoming) -> Vec<DeviceEvent> {
        if let Some(response) = response(&incoming) {
            self.handle_response(&response);
        }
        Vec::new()
    }

    fn upkeep_at(&self) -> Option<Instant> {
        let Connection { keep_alive_at, poll_at, restarted, .. } = self.connection;
        keep_alive_at.into_iter().chain(poll_at).chain(restarted.then(Instant::now)).min()
    }

    async fn upkeep(&mut self, session: &mut Session) -> Result<(), DriverError> {
        if self.connection.restarted {
            // A new connection gives the lamp its power and brightness again.
            return Err(LinkError::down("WLED has restarted").into());
        }
        let is_due = |at: Option<Instant>| at.is_some_and(|at| at <= Instant::now());
        if is_due(self.connection.keep_alive_at) {
            self.send_frame(session).await?;
        }
        if is_due(self.connection.poll_at) {
            self.connection.poll_at = Some(Instant::now() + POLL_INTERVAL);
            for path in [INFO_PATH, STATE_PATH] {
                session.link.write(http::ENDPOINT, &get(path).encode(), true).await?;
            }
        }
        Ok(())
    }
}
