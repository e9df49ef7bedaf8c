//! A simulated Protocol v4 display.
