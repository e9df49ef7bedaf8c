//! A name badge, with the stock or the open firmware.

mod player;
#[cfg(test)]
mod tests;

use std::{collections::VecDeque, time::Duration};

use tokio::time::Instant;

use self::player::Player;
use super::{Device, Reaction};
use crate::link::{Advertisement, Characteristic, Endpoint, LinkError, Peer};
use crate::render::{Frame, Rgb, Size};

const UPLOAD: Endpoint = Endpoint::short(0xfee1);
const CONTROL: Endpoint = Endpoint::short(0xf057);
const RESULT: Endpoint = Endpoint::short(0xf056);
const BATTERY: Endpoint = Endpoint::short(0x2a19);
const MODEL: Endpoint = Endpoint::short(0x2a24);
const REVISION: Endpoint = Endpoint::short(0x2a26);
/// The open firmware gives this ATT error for every refusal.
const REFUSED: LinkError = LinkError::Refused(0x0e);
/// Bytes. The firmware's threshold is not measured; this much is known to play.
const OPEN_RAM: usize = 1800;
/// More long writes than this within `LONG_WRITE_WINDOW` are more than hardware was seen to survive.
const MAX_LONG_WRITES: usize = 40;
const LONG_WRITE_WINDOW: Duration = Duration::from_secs(25);

/// Ways in which real badges differ, or let their owners down.
#[derive(Default)]
pub struct Quirks {
    /// The open firmware takes uploads only after these four digits.
    pub pin: Option<[u8; 4]>,
    /// Some builds of the open firmware take no upload, even without a PIN.
    pub refuses_uploads: bool,
    /// Newer builds switch Bluetooth off after an upload, as the stock firmware does.
    pub sleeps_after_upload: bool,
    /// It hangs up after answering an upload's last write, and not in place of that.
    pub answers_last_write: bool,
    /// The stock firmware stays connected after an upload, and shows it only once the host hangs up.
    pub waits_for_hang_up: bool,
    /// A patched open firmware has an MTU of 128 in place of 64, so a whole frame fits one write.
    pub large_mtu: bool,
    /// The open firmware notifies no results.
    pub silent: bool,
}

pub struct Badge {
    pub quirks: Quirks,
    pub battery: u8,
    /// 0 to 3.
    pub brightness: u8,
    pub always_on: bool,
    /// The frame, while streaming.
    pub stream: Option<Vec<u16>>,
    pub advertising: bool,
    size: Size,
    open: bool,
    authorised: bool,
    /// The upload so far.
    inbox: Vec<u8>,
    /// The open firmware has freed its buffer, and not been sent a new header.
    finished: bool,
    stored: Player,
    /// An upload that shows once the host hangs up.
    waiting: Option<Player>,
    long_writes: VecDeque<Instant>,
    since: Instant,
}

impl Badge {
    /// It starts as if its button had just been pressed.
    pub fn new(size: Size, open: bool) -> Self {
        Self {
            quirks: Quirks::default(),
            battery: 87,
            brightness: 3,
            always_on: false,
            stream: None,
            advertising: true,
            size,
            open,
            authorised: false,
            inbox: Vec::new(),
            finished: false,
            stored: Player::new(&[], size, open),
            waiting: None,
            long_writes: VecDeque::new(),
            since: Instant::now(),
        }
    }

    fn max_write(&self) -> usize {
        match (self.open, self.quirks.large_mtu) {
            (false, _) => 18,
            (true, false) => 61,
            (true, true) => 125,
        }
    }

    fn count_long_write(&mut self, out: &mut Reaction) {
        self.long_writes.retain(|time| time.elapsed() < LONG_WRITE_WINDOW);
        self.long_writes.push_back(Instant::now());
        if self.long_writes.len() > MAX_LONG_WRITES {
            out.hazard("a run of long writes, which drops the link");
            out.disconnect = true;
        }
    }

    fn take_block(&mut self, block: &[u8], out: &mut Reaction) -> Result<(), LinkError> {
        if block.len() != 16 || self.quirks.refuses_uploads {
            return Err(REFUSED);
        }
        if let Some(pin) = self.quirks.pin.filter(|_| !self.authorised) {
            self.authorised = block.starts_with(&pin);
            return if self.authorised { Ok(()) } else { Err(REFUSED) };
        }
        if block.starts_with(b"wang\0") {
            (self.inbox, self.finished) = (Vec::new(), false);
        } else if self.inbox.is_empty() {
            if self.finished && self.open {
                out.hazard("a block after the end of an upload");
            }
            return Err(REFUSED);
        }
        self.inbox.extend(block);
        let Some(sizes) = self.inbox.get(16..32) else { return Ok(()) };
        let chunks: usize =
            sizes.as_chunks().0.iter().map(|&size| usize::from(u16::from_be_bytes(size))).sum();
        let length = 64 + chunks * usize::from(self.size.height);
        if length > if self.open { OPEN_RAM } else { 8192 } {
            out.hazard(format!("an upload of {length} bytes"));
            self.inbox.clear();
        } else if self.inbox.len() >= length {
            return self.finish_upload(out);
        }
        Ok(())
    }

    fn finish_upload(&mut self, out: &mut Reaction) -> Result<(), LinkError> {
        let upload = std::mem::take(&mut self.inbox);
        let player = Player::new(&upload, self.size, self.open);
        (self.stream, self.finished, self.since) = (None, true, Instant::now());
        out.flash_writes += 1;
        if !self.open {
            if upload[5] > 0x30 {
                out.hazard(format!("the brightness {:#04x}, which corrupts the picture", upload[5]));
            }
            self.brightness = 3u8.saturating_sub(upload[5] >> 4);
        }
        if self.quirks.waits_for_hang_up {
            self.waiting = Some(player);
            return Ok(());
        }
        self.stored = player;
        if self.open && !self.quirks.sleeps_after_upload {
            return Ok(());
        }
        (self.advertising, out.disconnect) = (false, true);
        if self.quirks.answers_last_write { Ok(()) } else { Err(LinkError::Down("the badge hung up".into())) }
    }

    fn take_control(&mut self, bytes: &[u8], out: &mut Reaction) -> Result<(), LinkError> {
        if bytes.len() > self.max_write() {
            self.count_long_write(out);
        }
        let mut result = 0;
        match *bytes {
            [0x01, 0x00] => {
                out.hazard("the power-off command, which only the button undoes");
                (self.advertising, out.disconnect) = (false, true);
            }
            [0x01, 0x02] => (self.stream, out.disconnect) = (None, true),
            [0x02, 0x00] => self.stream = Some(vec![0; self.size.width.into()]),
            [0x02, 0x01] => (self.stream, self.since) = (None, Instant::now()),
            [0x03, ref columns @ ..] => match &mut self.stream {
                Some(stream) => {
                    for (column, &bytes) in stream.iter_mut().zip(columns.as_chunks().0) {
                        *column = u16::from_le_bytes(bytes);
                    }
                }
                None => result = 0xff,
            },
            [0x04, 0x00, on] => self.always_on = on == 1,
            [0x06] => out.flash_writes += 1,
            [0x07] => (self.always_on, self.brightness) = (false, 3),
            [0x08, 0x01, level @ 0..=3] => self.brightness = level,
            _ => return Err(REFUSED),
        }
        if !self.quirks.silent {
            out.reply(RESULT, [result]);
        }
        Ok(())
    }
}

impl Device for Badge {
    fn peer(&self) -> Option<Peer> {
        let all = [
            (0xfee0, UPLOAD),
            (0xf055, CONTROL),
            (0xf055, RESULT),
            (0x180f, BATTERY),
            (0x180a, MODEL),
            (0x180a, REVISION),
        ];
        let characteristics =
            all.into_iter().take(if self.open { all.len() } else { 1 }).map(|(service, endpoint)| {
                Characteristic { service: Endpoint::short(service), endpoint, notifies: endpoint == RESULT }
            });
        self.advertising.then(|| Peer {
            advertisement: Advertisement {
                name: Some(if self.open { "LED Badge Magic" } else { "LSLED" }.into()),
                services: vec![Endpoint::short(0xfee0)],
                rssi: Some(-64),
                ..Advertisement::default()
            },
            characteristics: characteristics.collect(),
            max_write: self.max_write(),
            ..Peer::default()
        })
    }

    fn connected(&mut self) {
        self.authorised = false;
        self.long_writes.clear();
    }

    fn closed(&mut self) {
        if let Some(player) = self.waiting.take() {
            (self.stored, self.since, self.advertising) = (player, Instant::now(), false);
        }
    }

    fn write(
        &mut self,
        endpoint: Endpoint,
        bytes: &[u8],
        with_response: bool,
        out: &mut Reaction,
    ) -> Result<(), LinkError> {
        match endpoint {
            UPLOAD if with_response => self.take_block(bytes, out),
            CONTROL if with_response && self.open => self.take_control(bytes, out),
            _ => Err(LinkError::Refused(0x03)),
        }
    }

    fn read(&mut self, endpoint: Endpoint, descriptor: Option<Endpoint>) -> Option<Vec<u8>> {
        match endpoint {
            _ if !self.open || descriptor.is_some() => None,
            BATTERY => Some(vec![self.battery]),
            MODEL => Some(b"BM1144\0".into()),
            REVISION => Some(b"v0.1\0".into()),
            _ => None,
        }
    }

    fn press(&mut self, _button: u8, _out: &mut Reaction) {
        self.advertising = true;
    }

    /// An open badge is taken to have been set to keep Bluetooth on.
    fn power_cycle(&mut self) {
        (self.stream, self.finished, self.advertising) = (None, false, self.open);
        self.inbox.clear();
    }

    fn screen(&self) -> Frame {
        let columns = self.stream.clone().unwrap_or_else(|| self.stored.columns(self.since.elapsed()));
        Frame::from_fn(
            self.size,
            |x, y| if columns[x as usize] >> y & 1 == 1 { Rgb::WHITE } else { Rgb::BLACK },
        )
    }
}
