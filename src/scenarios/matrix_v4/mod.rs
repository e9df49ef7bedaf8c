//! Protocol v4 displays, from command to wire.
