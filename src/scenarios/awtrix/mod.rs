//! Scenarios for awtrix.
