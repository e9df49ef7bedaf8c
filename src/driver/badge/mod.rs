//! The LSLED driver.
