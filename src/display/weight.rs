//! Estimates of the memory that a command holds, in bytes, for the limits on queues.

use std::io;

use serde_json::Value;

use super::inbox::Instruction;
use crate::command::Command;
use crate::render::media::ImageSource;
use crate::render::page::Page;

/// What one parsed value of JSON takes, apart from its text.
const BYTES_PER_VALUE: usize = 64;

pub fn of_instruction(instruction: &mut Instruction) -> usize {
    match instruction {
        Instruction::Command(Command::Frame(frame)) => frame.len(),
        Instruction::Command(Command::Text(text)) => text.len(),
        Instruction::Command(
            Command::Show(timed) | Command::Notify(timed) | Command::Page(_, Some(timed)),
        )
        | Instruction::FillPage(_, Some(timed)) => of_page(&mut timed.page),
        Instruction::Command(Command::Settings(settings)) => {
            let names = settings.order.iter().chain(&settings.restore).flatten();
            names.map(|name| name.len() + BYTES_PER_VALUE).sum()
        }
        Instruction::Command(Command::Image(image)) => of_image(&image.source),
        Instruction::DefinePage(_, definition) => of_json(definition),
        _ => 0,
    }
}

/// A device's own command is held twice: as its JSON, and as what was read from that.
pub fn of_payload(payload: &Value) -> usize {
    2 * of_json(payload)
}

pub fn of_json(value: &Value) -> usize {
    BYTES_PER_VALUE
        + match value {
            Value::String(text) => text.len(),
            Value::Array(values) => values.iter().map(of_json).sum(),
            Value::Object(entries) => entries.iter().map(|(key, value)| key.len() + of_json(value)).sum(),
            _ => 0,
        }
}

pub fn of_image(image: &ImageSource) -> usize {
    match image {
        ImageSource::Bytes(bytes) => bytes.len(),
        ImageSource::Url(text) | ImageSource::File(text) => text.len(),
    }
}

fn of_page(page: &mut Page) -> usize {
    // The pictures are set aside meanwhile, since writing them as base64 would take long.
    let placeholder = || ImageSource::File(String::new());
    let images: Vec<_> =
        page.images_mut().into_iter().map(|image| std::mem::replace(image, placeholder())).collect();
    let mut counter = Counter(images.iter().map(of_image).sum());
    let _ = serde_json::to_writer(&mut counter, page);
    for (place, image) in page.images_mut().into_iter().zip(images) {
        *place = image;
    }
    counter.0
}

/// Adds up what the JSON that is written to it takes once parsed.
struct Counter(usize);

impl io::Write for Counter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += if bytes == b"," { BYTES_PER_VALUE } else { bytes.len() };
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
