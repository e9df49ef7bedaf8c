//! Scenarios for web.
