//! A protocol v4 matrix with a strip and buttons. Like the firmware, it reads a byte stream that has
//! no timeout and outlives connections.

use super::{Device, Reaction};
use crate::link::{Endpoint, LinkError, Peer};
use crate::render::{Frame, Size};

const SIZE: Size = Size::new(128, 32);
const BRIGHTNESS_AT_BOOT: u8 = 150;
const STRIP_BUFFER_LEDS: usize = 300;
const HEADER: usize = 9;

/// The known devices differ in how much of one message or datagram they take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Board {
    /// WebSocket.
    Esp32,
    /// UDP.
    Rp2040,
    /// UDP, whole packets only.
    Emulator,
}

pub struct Matrix {
    board: Board,
    stream: Vec<u8>,
    frame: Frame,
    presses: u16,
    /// A UDP board sends presses to whoever sent it the latest datagram, and loses those before the first.
    knows_host: bool,
    pub brightness: u8,
    pub strip: Vec<[u8; 3]>,
}

impl Matrix {
    pub fn new(board: Board, strip_leds: usize) -> Self {
        Self {
            board,
            stream: Vec::new(),
            frame: Frame::black(SIZE),
            presses: 0,
            knows_host: board == Board::Esp32,
            brightness: BRIGHTNESS_AT_BOOT,
            strip: vec![[0; 3]; strip_leds],
        }
    }

    /// Acts on each whole packet, and returns what is left.
    fn parse<'a>(&mut self, mut stream: &'a [u8], out: &mut Reaction) -> &'a [u8] {
        while stream.len() >= HEADER {
            if stream[..2] != [0x55, 0xaa] || crc8(&stream[..8]) != stream[8] {
                stream = &stream[1..];
                continue;
            }
            let end = HEADER + usize::from(stream[4]) + 256 * usize::from(stream[5]);
            let Some(payload) = stream.get(HEADER..end) else { break };
            self.act(stream[3], payload, out);
            stream = &stream[end..];
        }
        stream
    }

    fn act(&mut self, kind: u8, payload: &[u8], out: &mut Reaction) {
        match (kind, payload) {
            (1, [1, level, ..]) => self.brightness = *level,
            (2, [_, _, flags, data @ ..]) => {
                let (pixels, _) = unpack(*flags, data, SIZE.area());
                if pixels.len() == SIZE.area() {
                    self.frame.pixels_mut().copy_from_slice(&pixels);
                }
            }
            (5, [_, _, flags, data @ ..]) => {
                let (pixels, cut) = unpack(*flags, data, STRIP_BUFFER_LEDS);
                if flags & 1 == 1 && self.board == Board::Esp32 {
                    out.hazard("a compressed strip stalls the debug firmware for 1.6 s");
                }
                if cut {
                    out.hazard("a strip of more than 300 LEDs loses its end");
                }
                self.strip.iter_mut().zip(pixels).for_each(|(led, color)| *led = color);
            }
            _ => {}
        }
    }
}

/// The pixels that fit into `room`, in whole blocks if compressed, and whether there were more.
fn unpack(flags: u8, mut data: &[u8], room: usize) -> (Vec<[u8; 3]>, bool) {
    if flags & 1 == 0 {
        let all = data.as_chunks().0;
        return (all[..all.len().min(room)].to_vec(), all.len() > room);
    }
    let mut pixels = Vec::with_capacity(room);
    while let [control, rest @ ..] = data {
        let count = usize::from(control & 0x7f) + 1;
        if pixels.len() + count > room {
            return (pixels, true);
        }
        let stored = if *control >= 0x80 { 1 } else { count };
        let Some((block, rest)) = rest.split_at_checked(stored * 3) else { break };
        match block.as_chunks().0 {
            [repeated] => pixels.resize(pixels.len() + count, *repeated),
            each => pixels.extend_from_slice(each),
        }
        data = rest;
    }
    (pixels, false)
}

fn crc8(bytes: &[u8]) -> u8 {
    let shift = |crc: u8, _| if crc & 0x80 == 0 { crc << 1 } else { (crc << 1) ^ 0x07 };
    bytes.iter().fold(0, |crc, byte| (0..8).fold(crc ^ byte, shift))
}

/// A packet as a device sends it.
pub fn packet(kind: u8, sequence: u16, payload: &[u8]) -> Vec<u8> {
    let header = [[0x55, 0xaa], [4, kind], (payload.len() as u16).to_le_bytes(), sequence.to_le_bytes()];
    let header = header.as_flattened();
    [header, &[crc8(header)], payload].concat()
}

impl Device for Matrix {
    fn peer(&self) -> Option<Peer> {
        Some(Peer { max_write: usize::MAX, ..Peer::default() })
    }

    fn write(&mut self, _: Endpoint, mut bytes: &[u8], _: bool, out: &mut Reaction) -> Result<(), LinkError> {
        self.knows_host = true;
        match self.board {
            Board::Esp32 if bytes.len() > 15360 => {
                out.hazard("a WebSocket message over 15360 bytes closes the connection");
                out.disconnect = true;
                return Ok(());
            }
            Board::Rp2040 if bytes.len() > 2048 => {
                out.hazard("a datagram over 2048 bytes is cut short, and swallows the packets after it");
                bytes = &bytes[..2048];
            }
            Board::Emulator => self.stream.clear(),
            _ => {}
        }
        let mut stream = std::mem::take(&mut self.stream);
        stream.extend_from_slice(bytes);
        let used = stream.len() - self.parse(&stream, out).len();
        stream.drain(..used);
        self.stream = stream;
        Ok(())
    }

    fn press(&mut self, button: u8, out: &mut Reaction) {
        if self.knows_host {
            out.reply(Endpoint::STREAM, packet(6, self.presses, &[button]));
        }
        self.presses = self.presses.wrapping_add(1);
    }

    fn power_cycle(&mut self) {
        *self = Self::new(self.board, self.strip.len());
    }

    fn screen(&self) -> Frame {
        self.frame.clone()
    }
}
