//! Where pictures come from besides the payload: web servers, and folders to play.

use crate::command::Problem;
use crate::render::media::{Folder, ImageSource};
use crate::render::{Canvas, Painter, RenderError, Rendered};

/// Fetches pictures from the allowed hosts.
#[derive(Clone, Default)]
pub struct Fetcher {}

impl Fetcher {
    pub fn new(_allow_hosts: &[String], _max_bytes: usize) -> Self {
        Self {}
    }

    /// Replaces a URL by its bytes, and refuses bytes over the limit.
    pub async fn resolve(&self, _source: &mut ImageSource) -> Result<(), Problem> {
        Ok(())
    }
}

/// One file, or one folder of frames, of a folder that is being played.
#[derive(Clone, Debug, PartialEq)]
pub struct Slide {}

impl Slide {
    pub fn render(&self, _painter: &Painter, _canvas: Canvas) -> Result<Rendered, RenderError> {
        todo!()
    }
}

/// What `name` holds, in natural order; never empty.
pub fn slides(_folder: &Folder, _name: &str) -> Result<Vec<Slide>, RenderError> {
    todo!()
}

/// The folders that can be played.
pub fn playable_folders(_folder: &Folder) -> Vec<String> {
    Vec::new()
}
