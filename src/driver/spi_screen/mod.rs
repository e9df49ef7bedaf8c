//! DiceMaster SPI screens. They store nothing, and the host plays their animations.
//!
//! | Hazard | Effect | Kept away by |
//! |---|---|---|
//! | a 33rd queued picture or batch | crash | the bridge paces frames, and gives each a delay of 0 |
//! | a progressive JPEG | a thumbnail in the corner | every picture is encoded anew |
//! | RGB565 at 240x240 | not drawn properly | `Format` has no such value |
//! | over 8192 bytes in a transfer | lost | `Image::requests` |
//! | an empty screen mask | discarded | `Screens` has no such value |
//! | over 10 labels, or 64 bytes in one | the batch is discarded | `labels` refuses it |

mod bus;
mod labels;

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
pub use bus::PICTURE_GAP;

use super::{Cost, Delivery, Driver, DriverError, Outcome, Profile, Session, unsupported};
use crate::command::device::Labels;
use crate::command::{Code, DeviceCommand, DeviceCommandKind, Power, Problem};
use crate::protocol::spi_screen::{Format, Image, Numbering, Request, SIDE, Screens, Turn, rgb565};
use crate::render::{Frame, Painter, Panel, Rgb, Rotation, Size, media};
use crate::task::blocking;

pub const FULL_SIZE: Size = Size::new(SIDE, SIDE);
pub const HALF_SIZE: Size = Size::new(SIDE / 2, SIDE / 2);
const STILL_QUALITY: u8 = 85;
const MOTION_QUALITY: u8 = 60;

#[derive(Clone, Copy)]
pub struct Settings {
    pub screens: Screens,
    pub numbering: Numbering,
    /// For stills. Frames of a stream are always small JPEGs, which the screen decodes fast enough.
    pub format: Format,
    /// How long the bridge waits after each frame of a stream.
    pub frame_delay_ms: u16,
    pub old_firmware: bool,
    pub image_end: bool,
    /// Whether to ask for replies; `None` starts to once one has come.
    pub replies: Option<bool>,
}

/// What is on the screen, to be sent again when it is turned.
enum Content {
    /// `hold` is how long it stays at least.
    Picture {
        image: Image,
        data: Vec<u8>,
        hold: Duration,
    },
    Labels(Labels),
}

#[derive(Clone)]
pub struct Screen {
    profile: Profile,
    settings: Settings,
    bus: bus::Bus,
    rotation: Rotation,
    shown: Option<Arc<Content>>,
    frames_streamed: u8,
}

impl Screen {
    pub fn new(settings: Settings) -> Self {
        let bus = bus::Bus::new(settings);
        let size = if settings.format == Format::Jpeg240 { HALF_SIZE } else { FULL_SIZE };
        let profile = Profile {
            commands: vec![DeviceCommandKind::Labels, DeviceCommandKind::Backlight, DeviceCommandKind::Ping],
            rotations: &[Rotation::None, Rotation::Quarter, Rotation::Half, Rotation::ThreeQuarters],
            frame_gap: Some(bus.gap().max(Duration::from_millis(settings.frame_delay_ms.into()))),
            ..Profile::new("DiceMaster screen", Some(size), Panel::Lcd)
        };
        Self { profile, settings, bus, rotation: Rotation::None, shown: None, frames_streamed: 0 }
    }

    async fn paint(&mut self, session: &mut Session, content: Arc<Content>) -> Outcome {
        let delivery = match &*content {
            Content::Picture { image, data, hold } => self.send_picture(session, *image, data, *hold).await,
            Content::Labels(labels) => self.send_labels(session, labels).await,
        }?;
        self.shown = Some(content);
        Ok(delivery)
    }

    async fn send_picture(
        &mut self,
        session: &mut Session,
        image: Image,
        data: &[u8],
        hold: Duration,
    ) -> Outcome {
        let image = Image { turn: counter_clockwise(-i32::from(self.rotation)), ..image };
        let mut requests = image.requests(data, session.link.peer().max_write).map_err(|error| {
            Problem::new(Code::Limit, format!("{error}; raise the kernel's spidev.bufsiz to 8192"))
        })?;
        requests.extend(self.settings.image_end.then_some(Request::ImageEnd(image.id)));
        self.bus.send(session, &requests, hold).await
    }

    async fn send_labels(&mut self, session: &mut Session, labels: &Labels) -> Outcome {
        let clockwise = i32::from(self.rotation) + i32::from(labels.rotation);
        let batch = Request::TextBatch {
            background: rgb565(labels.background.unwrap_or(Rgb::BLACK).0),
            turn: counter_clockwise(if self.settings.old_firmware { clockwise } else { -clockwise }),
            items: &labels::lay_out(labels)?,
        };
        self.bus.send(session, &[batch], Duration::ZERO).await
    }

    /// Sends a message that known firmware does nothing with, and says so unless this one answers.
    async fn control(&mut self, session: &mut Session, request: Request<'_>, caveat: &str) -> Outcome {
        let delivery = self.bus.send(session, &[request], Duration::ZERO).await?;
        if delivery == Delivery::Sent {
            session.warnings.push(caveat.into());
        }
        Ok(delivery)
    }
}

fn counter_clockwise(degrees: i32) -> Turn {
    match degrees.rem_euclid(360) {
        90 => Turn::Quarter,
        180 => Turn::Half,
        270 => Turn::ThreeQuarters,
        _ => Turn::None,
    }
}

fn encode(frame: &Frame, format: Format, quality: u8) -> Vec<u8> {
    match format {
        Format::Rgb565 => frame.pixels().iter().flat_map(|&pixel| rgb565(pixel).to_le_bytes()).collect(),
        Format::Jpeg240 if frame.size() == FULL_SIZE => media::jpeg(&halved(frame), quality),
        Format::Jpeg240 | Format::Jpeg480 => media::jpeg(frame, quality),
    }
}

fn halved(frame: &Frame) -> Frame {
    let (side, pixels) = (usize::from(SIDE), frame.pixels());
    Frame::from_fn(HALF_SIZE, |x, y| {
        let corner = 2 * (y as usize * side + x as usize);
        let (a, b, c, d) =
            (pixels[corner], pixels[corner + 1], pixels[corner + side], pixels[corner + side + 1]);
        let mean = |i: usize| ((a[i] as u16 + b[i] as u16 + c[i] as u16 + d[i] as u16 + 2) / 4) as u8;
        Rgb([mean(0), mean(1), mean(2)])
    })
}

#[async_trait]
impl Driver for Screen {
    fn profile(&self) -> &Profile {
        &self.profile
    }

    async fn handshake(&mut self, _session: &mut Session) -> Result<(), DriverError> {
        self.shown = None;
        Ok(())
    }

    async fn show(&mut self, session: &mut Session, frame: &Frame, exact: bool) -> Outcome {
        let (id, format, hold_ms, quality) = if exact {
            (0, self.settings.format, 0, STILL_QUALITY)
        } else {
            self.frames_streamed = self.frames_streamed.wrapping_add(1);
            (self.frames_streamed, Format::Jpeg240, self.settings.frame_delay_ms, MOTION_QUALITY)
        };
        // The firmware keeps a picture 10 to 26 ms longer than its delay. With any delay but 0, frames
        // that are paced here would pile up in its queue until it crashes.
        let image = Image { id, format, delay_ms: 0, turn: Turn::None };
        let (frame, hold) = (frame.clone(), Duration::from_millis(hold_ms.into()));
        let data = blocking(move || encode(&frame, format, quality)).await?;
        self.paint(session, Arc::new(Content::Picture { image, data, hold })).await
    }

    async fn set_rotation(&mut self, session: &mut Session, rotation: Rotation) -> Outcome {
        let before = std::mem::replace(&mut self.rotation, rotation);
        match self.shown.clone().filter(|_| before != rotation) {
            Some(content) => self.paint(session, content).await,
            None => Ok(Delivery::Unneeded),
        }
    }

    fn check(&self, command: &DeviceCommand, _painter: &Painter) -> Result<Cost, Problem> {
        let DeviceCommand::Labels(labels) = command else { return Ok(Cost::default()) };
        let warnings = labels::warnings(&labels::lay_out(labels)?);
        Ok(Cost { takes_screen: true, warnings, ..Cost::default() })
    }

    async fn run(&mut self, session: &mut Session, command: &DeviceCommand) -> Outcome {
        match command {
            DeviceCommand::Labels(labels) => {
                self.paint(session, Arc::new(Content::Labels(labels.clone()))).await
            }
            DeviceCommand::Backlight(backlight) => {
                let caveat =
                    "known firmware cannot switch its backlight; publish OFF to set for a black screen";
                self.control(session, Request::Backlight(backlight.state == Power::On), caveat).await
            }
            DeviceCommand::Ping(_) => {
                self.control(session, Request::Ping, "no reply, which is normal: known firmware sends none")
                    .await
            }
            other => Err(unsupported(other.kind().name())),
        }
    }
}
