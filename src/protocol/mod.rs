//! Bytes to and from typed messages, a module per family. No I/O and no clock.

pub mod badge;
pub mod idotmatrix;
pub mod ipixel;
pub mod matrix_v4;
pub mod spi_screen;
pub mod wled;
