//! The iDotMatrix driver.
