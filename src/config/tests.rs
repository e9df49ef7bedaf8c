//! The configuration, as people write it.
