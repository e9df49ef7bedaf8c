//! A simulated LSLED display.
