//! A DiceMaster screen. It keeps pictures as they came, and decodes one only when looked at.

mod draw;

use std::{collections::VecDeque, time::Duration};

use draw::{Content, Label};
use tokio::time::Instant;

use super::{Device, Reaction};
use crate::link::{Endpoint, LinkError, Peer};
use crate::render::Frame;

const RECEIVE_BUFFER: usize = 8192;
const QUEUE_LENGTH: usize = 32;
/// A picture stays this much longer than its delay, and then until the firmware next looks.
const EXTRA_STAY_MS: u64 = 10;
const TICK_MS: u64 = 16;

/// One of the firmware's error codes.
type Refusal = u8;

#[derive(Clone, Copy, Default)]
pub struct Firmware {
    pub id: u8,
    /// Ignores the mask, misses transfers that come too soon, and turns text clockwise.
    pub old: bool,
    /// Numbers its messages as the description does, which no known firmware does.
    pub spec_numbers: bool,
    /// Answers each transfer during the next, which no known firmware does.
    pub replies: bool,
}

struct Upload {
    id: u8,
    format: u8,
    delay: Duration,
    size: usize,
    chunks_left: u8,
    turns: u8,
    data: Vec<u8>,
    expires: Instant,
}

pub struct Screen {
    pub firmware: Firmware,
    /// The host kernel's `spidev.bufsiz`.
    pub bufsiz: usize,
    /// Refuses each message with this, while set.
    pub fault: Option<Refusal>,
    upload: Option<Upload>,
    /// Each with the time when it appears.
    queue: VecDeque<(Instant, Content)>,
    busy_until: Option<Instant>,
    last_transfer: Option<Instant>,
    answer: Option<Vec<u8>>,
}

impl Screen {
    pub fn new(firmware: Firmware) -> Self {
        Self {
            firmware,
            bufsiz: 4096,
            fault: None,
            upload: None,
            queue: VecDeque::new(),
            busy_until: None,
            last_transfer: None,
            answer: None,
        }
    }

    fn ping_type(&self) -> u8 {
        if self.firmware.spec_numbers { 0x07 } else { 0x0c }
    }

    /// Acts on one transfer, and returns the type of its message.
    pub fn take(&mut self, transfer: &[u8], out: &mut Reaction) -> Result<u8, Refusal> {
        let (&[start, kind, mask, high, low], rest) = transfer.split_first_chunk().ok_or(0x10)?;
        if start != 0x7e {
            return Err(0x11);
        }
        if !self.firmware.old && mask >> self.firmware.id & 1 == 0 {
            return Err(0x15);
        }
        let (payload, padding) = rest.split_at_checked(number(&[high, low])).ok_or(0x14)?;
        if !transfer.len().is_multiple_of(4) || padding.len() < 4 {
            out.hazard("without its padding, the end of a message is lost in DMA");
        }
        self.fault.map_or(Ok(()), Err)?;
        match kind {
            1 => self.enqueue(text_batch(payload, self.firmware.old)?, Duration::ZERO, out),
            2 => self.start_image(payload, out)?,
            3 => self.continue_image(payload, out)?,
            4 if payload.is_empty() => return Err(0x50),
            4 => {}
            _ if kind == self.ping_type() && !payload.is_empty() => return Err(0x80),
            _ if (self.ping_type() - 2..=self.ping_type()).contains(&kind) => {}
            _ => return Err(0x0a),
        }
        Ok(kind)
    }

    fn start_image(&mut self, payload: &[u8], out: &mut Reaction) -> Result<(), Refusal> {
        let (fields, data) = payload.split_first_chunk::<9>().ok_or(0x30)?;
        let [id, format, .., chunks, turns] = *fields;
        match (turns, format >> 4, format & 15) {
            (4.., _, _) => return Err(0x31),
            (_, 0 | 3.., _) => return Err(0x32),
            (_, _, 0 | 3..) => return Err(0x33),
            _ => {}
        }
        let per_chunk = Duration::from_millis(if self.firmware.old { 100 } else { 500 });
        let upload = Upload {
            id,
            format,
            delay: Duration::from_millis(number(&fields[2..4]) as u64),
            size: number(&fields[4..7]),
            chunks_left: chunks,
            turns,
            data: Vec::new(),
            expires: Instant::now() + per_chunk * chunks.into(),
        };
        self.append(upload, data, out)
    }

    fn continue_image(&mut self, payload: &[u8], out: &mut Reaction) -> Result<(), Refusal> {
        let (fields, data) = payload.split_first_chunk::<7>().ok_or(0x40)?;
        let data = data.get(..number(&fields[5..])).ok_or(0x41)?;
        let upload = self.upload.take_if(|upload| upload.id == fields[0] && Instant::now() <= upload.expires);
        self.append(upload.ok_or(0x04)?, data, out)
    }

    /// Like the firmware, it pays no heed to a chunk's number or offset.
    fn append(&mut self, mut upload: Upload, data: &[u8], out: &mut Reaction) -> Result<(), Refusal> {
        upload.data.extend_from_slice(data);
        upload.chunks_left = upload.chunks_left.saturating_sub(1);
        if upload.chunks_left > 0 {
            self.upload = Some(upload);
            return Ok(());
        }
        let Upload { format, delay, size, turns, mut data, .. } = upload;
        if data.len() != size {
            return Err(0x05);
        }
        if let Err(flaw) = draw::inspect(format, &data) {
            out.hazard(flaw);
            return Err(0x06);
        }
        data.shrink_to_fit();
        self.enqueue(Content::Picture { format, data, turns }, delay, out);
        Ok(())
    }

    fn enqueue(&mut self, content: Content, delay: Duration, out: &mut Reaction) {
        let now = Instant::now();
        if self.queue.iter().filter(|(appears, _)| *appears > now).count() >= QUEUE_LENGTH {
            return out.hazard("a 33rd queued item is freed twice, which crashes the firmware");
        }
        let appears = self.busy_until.map_or(now, |busy_until| busy_until.max(now));
        let stay = (delay.as_millis() as u64 + EXTRA_STAY_MS).next_multiple_of(TICK_MS);
        self.busy_until = Some(appears + Duration::from_millis(stay));
        self.queue.push_back((appears, content));
        while self.queue.get(1).is_some_and(|(appears, _)| *appears <= now) {
            self.queue.pop_front();
        }
    }

    fn answer_to(&self, result: Result<u8, Refusal>) -> Vec<u8> {
        let (after_ping, payload) = match result {
            Ok(kind) if kind == self.ping_type() => (1, vec![0, 2, b'O', b'K']),
            Ok(_) => (2, vec![0]),
            Err(code) => (3, vec![code, 0]),
        };
        [vec![0x7e, self.ping_type() + after_ping, 0, 0, payload.len() as u8], payload].concat()
    }
}

fn number(big_endian: &[u8]) -> usize {
    big_endian.iter().fold(0, |number, &byte| number * 256 + usize::from(byte))
}

fn text_batch(payload: &[u8], clockwise: bool) -> Result<Content, Refusal> {
    let (&[high, low, _, _, count, turns], mut rest) = payload.split_first_chunk().ok_or(0x20)?;
    if count > 10 {
        return Err(0x21);
    }
    if turns > 3 {
        return Err(0x22);
    }
    let mut labels = Vec::new();
    for _ in 0..count {
        let (fields, after) = rest.split_first_chunk::<8>().ok_or(0x23)?;
        let (text, after) =
            after.split_at_checked(fields[7].into()).filter(|_| fields[7] <= 64).ok_or(0x25)?;
        labels.push(Label {
            x: number(&fields[..2]) as i32,
            y: number(&fields[2..4]) as i32,
            font: fields[4],
            color: draw::color([fields[5], fields[6]]),
            text: String::from_utf8_lossy(text).into_owned(),
        });
        rest = after;
    }
    let turns = if clockwise { (4 - turns) % 4 } else { turns };
    rest.is_empty()
        .then_some(Content::Text { background: draw::color([high, low]), labels, turns })
        .ok_or(0x26)
}

impl Device for Screen {
    fn peer(&self) -> Option<Peer> {
        Some(Peer { max_write: self.bufsiz, ..Peer::default() })
    }

    fn write(&mut self, _: Endpoint, bytes: &[u8], _: bool, out: &mut Reaction) -> Result<(), LinkError> {
        let since_last = self.last_transfer.replace(Instant::now()).map(|last| last.elapsed());
        if bytes.len() > RECEIVE_BUFFER {
            out.hazard("a transfer over 8192 bytes does not fit the receive buffer");
        } else if self.firmware.old && since_last.is_some_and(|gap| gap < Duration::from_millis(90)) {
            out.hazard("old firmware misses a transfer that comes before it has armed the next receive");
        } else {
            if let Some(mut answer) = self.answer.take() {
                answer.resize(bytes.len(), 0);
                out.reply(Endpoint::STREAM, answer);
            }
            let result = self.take(bytes, out);
            self.answer = self.firmware.replies.then(|| self.answer_to(result));
        }
        Ok(())
    }

    fn power_cycle(&mut self) {
        *self = Self { bufsiz: self.bufsiz, ..Self::new(self.firmware) };
    }

    fn screen(&self) -> Frame {
        let showing = self.queue.iter().rfind(|(appears, _)| *appears <= Instant::now());
        showing.and_then(|(_, content)| content.draw()).unwrap_or_else(|| Frame::black(draw::SIZE))
    }
}
