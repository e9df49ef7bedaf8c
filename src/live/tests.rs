//! Live values.
