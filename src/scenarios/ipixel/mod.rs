//! iPixel Color displays, from command to wire.
