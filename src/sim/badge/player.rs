//! Plays an upload's messages. The open firmware's paging follows its source; the stock
//! firmware's follows what owners have seen.

use std::time::Duration;

use crate::render::Size;

/// Milliseconds that the stock firmware shows each frame of an animation, by speed.
const STOCK_FRAME: [u64; 8] = [833, 769, 500, 417, 357, 222, 133, 67];
const STEPS_PER_FRAME: usize = 5;

struct Message {
    columns: Vec<u16>,
    mode: u8,
    step: Duration,
    flash: bool,
    border: bool,
}

pub struct Player {
    messages: Vec<Message>,
    width: usize,
    rows: usize,
    open: bool,
}

impl Player {
    /// `upload` is whole, or empty.
    pub fn new(upload: &[u8], size: Size, open: bool) -> Self {
        let (width, rows) = (usize::from(size.width), usize::from(size.height));
        let mut messages = Vec::new();
        if let Some((header, mut data)) = upload.split_first_chunk::<64>() {
            for index in 0..8 {
                let count = usize::from(header[16 + 2 * index]) * 256 + usize::from(header[17 + 2 * index]);
                let Some(chunks) = data.split_off(..count * rows).filter(|_| count > 0) else { continue };
                let column = |x: usize| {
                    (0..rows).map(|y| u16::from(chunks[x / 8 * rows + y] << (x % 8) >> 7) << y).sum()
                };
                let speed = header[8 + index] >> 4 & 7;
                let frame =
                    if open { 1000 - 125 * u64::from(speed) } else { STOCK_FRAME[usize::from(speed)] };
                let (mut columns, mode): (Vec<u16>, _) =
                    ((0..count * 8).map(column).collect(), header[8 + index] & 15);
                if open && mode > 1 && columns.len() <= width {
                    // The firmware centres all up to the last lit column, a left margin included.
                    columns
                        .truncate(columns.iter().rposition(|&column| column != 0).map_or(1, |last| last + 1));
                    columns.splice(..0, vec![0; (width - columns.len()) / 2]);
                }
                messages.push(Message {
                    columns,
                    mode,
                    step: Duration::from_millis(frame) / STEPS_PER_FRAME as u32,
                    flash: header[6] & 1 << index != 0,
                    border: header[7] & 1 << index != 0,
                });
            }
        }
        Self { messages, width, rows, open }
    }

    /// One for each column of the badge.
    pub fn columns(&self, elapsed: Duration) -> Vec<u16> {
        let length = |message: &Message| (message.step * self.steps(message) as u32).as_micros();
        let mut into = elapsed.as_micros() % self.messages.iter().map(length).sum::<u128>().max(1);
        for message in &self.messages {
            if let Some(rest) = into.checked_sub(length(message)) {
                into = rest;
                continue;
            }
            let step = (into / message.step.as_micros()) as usize;
            let dark = message.flash && elapsed.as_millis() / 500 % 2 == 1;
            let column = |x| if dark { 0 } else { self.column(message, step, x) };
            let crawl = (elapsed.as_millis() / 100 % 4) as usize;
            let framed = |x| if message.border { self.bordered(column(x), x, crawl) } else { column(x) };
            return (0..self.width).map(framed).collect();
        }
        vec![0; self.width]
    }

    fn pitch(&self) -> usize {
        if self.open { self.width } else { self.width.next_multiple_of(8) }
    }

    fn steps_per_page(&self, mode: u8) -> usize {
        match mode {
            2 | 3 | 6 => 3 * self.rows,
            4 => self.width,
            5 => STEPS_PER_FRAME,
            _ => 2 * self.width,
        }
    }

    fn steps(&self, message: &Message) -> usize {
        match message.mode {
            0 | 1 => message.columns.len() + self.width,
            mode => message.columns.len().div_ceil(self.pitch()) * self.steps_per_page(mode),
        }
    }

    fn column(&self, message: &Message, step: usize, x: usize) -> u16 {
        let at =
            |index: Option<usize>| index.and_then(|index| message.columns.get(index)).copied().unwrap_or(0);
        let per_page = self.steps_per_page(message.mode);
        let (start, phase) = (step / per_page * self.pitch(), step % per_page);
        let still = at(Some(start + x));
        // Rows still to come in, and rows gone out.
        let (early, late) = (self.rows.saturating_sub(phase), phase.saturating_sub(2 * self.rows));
        match message.mode {
            0 => at((step + x).checked_sub(self.width)),
            1 => at((message.columns.len() + x).checked_sub(step)),
            2 => still << early >> late,
            3 => still >> early << late,
            5 => at(Some(start + x + (self.pitch() - self.width) / 2)),
            6 => still >> early.saturating_sub(x % 3),
            7 if x.abs_diff(self.width / 2) > phase => 0,
            8 => at(Some(start + x.min(phase))),
            _ => still,
        }
    }

    fn bordered(&self, column: u16, x: usize, crawl: usize) -> u16 {
        let edges = 1 | 1 << (self.rows - 1);
        if x == 0 || x == self.width - 1 {
            0x1111 << crawl
        } else if x % 4 == crawl {
            column | edges
        } else {
            column & !edges
        }
    }
}
