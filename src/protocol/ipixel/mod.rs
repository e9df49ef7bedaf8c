//! The iPixel Color wire format.
