//! Whole-bridge tests, from commands in to wire bytes and acks out, in paused time.

mod awtrix;
mod badge;
mod bench;
mod display;
mod faults;
mod groups;
mod idotmatrix;
mod ipixel;
mod live;
mod matrix_v4;
mod media;
mod modules;
mod mqtt;
mod own_text;
mod pages;
mod probe;
mod radio;
pub mod reference;
mod report;
mod spi_screen;
mod web;
mod wled;

pub use bench::Bench;
