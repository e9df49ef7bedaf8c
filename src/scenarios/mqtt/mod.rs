//! The whole bridge over the embedded broker. Sockets need real time, so these wait for messages.

mod bridges;
mod commands;
mod discovery;
mod rig;
