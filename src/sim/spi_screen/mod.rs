//! A simulated DiceMaster display.
