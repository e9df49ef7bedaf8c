//! Scenarios for pages.
