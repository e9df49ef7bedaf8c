//! The Protocol v4 wire format.
