//! A simulated iDotMatrix display.
