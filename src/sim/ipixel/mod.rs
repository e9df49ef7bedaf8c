//! A simulated iPixel Color display.
