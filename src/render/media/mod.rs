//! Picture files in, picture files out.

use std::{path::PathBuf, time::Duration};

use bytes::Bytes;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Canvas, Frame, Picture, RenderError, Rendered, Size};

/// The largest picture file, in bytes, unless `media.max_bytes` says otherwise.
pub const DEFAULT_MAX_BYTES: usize = 32 << 20;

/// How a picture of another shape is put on the panel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Fit {
    #[default]
    Contain,
    Cover,
    Stretch,
}

/// An object with `url`, `file` or `base64`, or a string that is a URL or a file's name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub enum ImageSource {
    Url(String),
    File(String),
    #[serde(skip)]
    Bytes(Bytes),
}

impl ImageSource {
    /// The file's bytes. A URL must have been fetched before.
    pub fn read(&self, _folder: &Folder) -> Result<Bytes, RenderError> {
        todo!()
    }
}

/// The media folder. No path leads out of it.
#[derive(Clone, Debug, Default)]
pub struct Folder {}

impl Folder {
    pub fn new(_root: Option<PathBuf>, _max_bytes: usize) -> Self {
        Self {}
    }

    pub fn read(&self, _name: &str) -> Result<Bytes, RenderError> {
        todo!()
    }

    /// The names of the files in a folder, in natural order.
    pub fn files(&self, _folder: &str) -> Result<Vec<String>, RenderError> {
        todo!()
    }
}

/// Decodes a PNG, JPEG, GIF, WebP or BMP and fits it to the canvas, over black.
pub fn render(_file: &[u8], _fit: Fit, _canvas: Canvas) -> Result<Rendered, RenderError> {
    todo!()
}

/// A picture with its transparency, for drawing over something else.
pub struct Sprite {
    pub size: Size,
    /// RGBA, row by row.
    pub frames: Vec<(Vec<[u8; 4]>, Duration)>,
}

/// Decodes a file and scales it, keeping its shape, to fit `within`; `None` keeps its size.
pub fn sprite(_file: &[u8], _within: Option<Size>) -> Result<Sprite, RenderError> {
    todo!()
}

/// Black and white only: a threshold for flat art, dithering for photographs.
pub fn monochrome(_frame: &Frame) -> Frame {
    todo!()
}

/// The smallest truecolour PNG, for a slow link.
pub fn tight_png(_frame: &Frame) -> Vec<u8> {
    todo!()
}

/// A PNG that is quick to make, for previews.
pub fn quick_png(_frame: &Frame) -> Vec<u8> {
    todo!()
}

/// A looping GIF of whole frames with one 256-entry global palette.
pub fn gif(_picture: &Picture) -> Vec<u8> {
    todo!()
}

/// A baseline JPEG; `quality` is 1 to 100.
pub fn jpeg(_frame: &Frame, _quality: u8) -> Vec<u8> {
    todo!()
}
