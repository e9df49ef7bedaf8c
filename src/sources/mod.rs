//! Where pictures come from besides the payload: web servers, and folders to play.

mod fetch;
mod slides;
#[cfg(test)]
mod tests;
mod text_screen;

pub use fetch::Fetcher;
pub use slides::{playable_folders, slides};
