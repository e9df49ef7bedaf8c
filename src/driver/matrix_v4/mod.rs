//! The Protocol v4 driver.
