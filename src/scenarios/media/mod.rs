//! Scenarios for media.
