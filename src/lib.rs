//! Puts text, pictures and live values from MQTT on pixel displays, and reports what happened.
//!
//! The library exports the six wire formats, in [`protocol`], and the program's entry point.
//! `docs/architecture.md` describes the rest.

pub mod protocol;

mod awtrix;
mod backup;
mod bridge;
mod catalogue;
mod cli;
mod clock;
mod command;
mod config;
mod ddp_in;
mod display;
mod driver;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod homeassistant;
mod homeassistant_api;
mod input;
mod link;
mod live;
mod mqtt;
mod probe;
mod render;
mod report;
#[cfg(test)]
mod scenarios;
mod sim;
mod sources;
mod store;
mod task;
mod template;
mod topics;
mod web;
mod wire;

/// Runs the `pixelbridge` command line with this process's arguments.
pub fn main() -> std::process::ExitCode {
    cli::main()
}
