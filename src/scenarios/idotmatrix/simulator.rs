//! The simulator by itself, sent what the driver never sends.

use super::*;
use crate::link::Endpoint;
use crate::protocol::idotmatrix::{Hazard, Media, Upload};
use crate::scenarios::reference::{bytes, hex};
use crate::sim::{Device, Reaction};

const WRITE: Endpoint = Endpoint::short(0xfa02);

/// A panel with no bridge and no link.
pub struct Bare {
    panel: Panel,
    with_response: bool,
    pub hazards: Vec<String>,
}

impl Bare {
    pub fn new() -> Self {
        Self { panel: Panel::new(SIZE), with_response: true, hazards: Vec::new() }
    }

    /// Returns the replies, in hex.
    pub fn send(&mut self, message: &[u8]) -> Vec<String> {
        let mut reaction = Reaction::default();
        for fragment in message.chunks(509) {
            self.panel.write(WRITE, fragment, self.with_response, &mut reaction).unwrap();
        }
        self.hazards.extend(reaction.hazards);
        reaction.replies.iter().map(|reply| hex(&reply.bytes)).collect()
    }

    pub fn screen(&self) -> Frame {
        self.panel.screen()
    }

    pub fn description(&mut self) -> Vec<u8> {
        self.panel.read(WRITE, Some(Endpoint::short(0x2901))).unwrap()
    }
}

fn blocks(upload: Upload, payload: &[u8]) -> Vec<Vec<u8>> {
    upload.blocks(payload).unwrap()
}

fn picture_file(image: image::DynamicImage, format: image::ImageFormat) -> Vec<u8> {
    let mut file = std::io::Cursor::new(Vec::new());
    image.write_to(&mut file, format).unwrap();
    file.into_inner()
}

#[tokio::test(start_paused = true)]
async fn every_hazard_is_reported() {
    let show_gif = |file: &[u8]| blocks(Upload::Show(Media::Gif), file);
    let swapped_count = [&bytes("0001 0101 00 00 01 ffffff 00 000000 02ffffff")[..], &[0; 16]].concat();
    let blank = || image::DynamicImage::new_rgba8(32, 32);
    for (hazard, messages) in [
        (Hazard::TooManyPixels, vec![[bytes("0802 0501 00 ff0000"), vec![0; 512]].concat()]),
        (Hazard::WrongGlyphCount, blocks(Upload::Show(Media::Text), &swapped_count)),
        (Hazard::GifFlood, (0..6).flat_map(|seed| show_gif(&gif(2, seed))).collect()),
        (Hazard::AbandonedGif, vec![show_gif(&gif(12, 0)).swap_remove(0), bytes("0500070101")]),
        (Hazard::FrameFlood, vec![bytes("0a00050100ff00000001"); 56]),
        (Hazard::IrregularGif, show_gif(&picture_file(blank(), image::ImageFormat::Gif))),
        (Hazard::IrregularPng, blocks(Upload::Frame, &picture_file(blank(), image::ImageFormat::Png))),
    ] {
        let mut panel = Bare::new();
        messages.iter().for_each(|message| drop(panel.send(message)));
        assert_eq!(panel.hazards, [hazard.to_string()]);
    }
    let mut large = Bare { panel: Panel::new(Size::new(64, 64)), ..Bare::new() };
    for message in [bytes(ENTER_DRAWING), bytes(LEAVE_DRAWING), show_gif(&gif(2, 0)).swap_remove(0)] {
        large.send(&message);
    }
    assert_eq!(large.hazards, [Hazard::GifAfterDrawing.to_string()]);
}

#[tokio::test(start_paused = true)]
async fn a_block_that_comes_before_the_reply_to_the_last_is_refused() {
    let mut panel = Bare::new();
    let replies: Vec<_> =
        blocks(Upload::Show(Media::Gif), &gif(8, 0)).iter().flat_map(|block| panel.send(block)).collect();
    assert_eq!(replies, ["0500010001", "0500010000"]);
    assert_eq!(panel.screen(), Frame::black(SIZE));
}

#[tokio::test(start_paused = true)]
async fn unpaced_fragments_are_lost() {
    let mut panel = Bare::new();
    panel.with_response = false;
    panel.send(&bytes(ENTER_DRAWING));
    assert_eq!(panel.send(&blocks(Upload::Frame, noise(SIZE, 0).bytes())[0]), Vec::<String>::new());
    assert_eq!(panel.screen(), Frame::black(SIZE));
}

#[tokio::test(start_paused = true)]
async fn frames_show_only_in_the_drawing_mode_and_other_content_only_outside_it() {
    let mut panel = Bare::new();
    let frame = blocks(Upload::Frame, noise(SIZE, 0).bytes()).concat();
    assert_eq!((panel.send(&frame), panel.screen()), (vec!["0500000001".into()], Frame::black(SIZE)));
    for message in [bytes(ENTER_DRAWING), frame, bytes("07000202ff0000")] {
        panel.send(&message);
    }
    assert_eq!(panel.screen(), noise(SIZE, 0));
    panel.send(&bytes(LEAVE_DRAWING));
    assert_eq!(panel.screen(), Frame::filled(SIZE, RED));
}

#[tokio::test(start_paused = true)]
async fn garbage_never_keeps_the_panel_from_coming_back() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut panel = Bare::new();
    for _ in 0..3000 {
        let length = random.u8(4..40);
        let mut message = vec![length, 0, random.u8(..16), [0, 1, 2, 0x80][random.usize(..4)]];
        message.extend((4..length).map(|_| if random.bool() { random.u8(..4) } else { random.u8(..) }));
        panel.send(&message);
        if random.u8(..10) == 0 {
            assert_eq!(panel.screen().size(), SIZE);
        }
    }
    panel.panel.power_cycle();
    assert_eq!(panel.send(&bytes("04000380")), ["0500038001"]);
}
