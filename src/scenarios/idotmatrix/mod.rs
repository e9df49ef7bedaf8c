//! iDotMatrix displays, from command to wire.
