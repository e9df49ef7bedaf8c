//! LSLED displays, from command to wire.
