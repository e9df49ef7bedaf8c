//! The iPixel Color driver.
