//! Home Assistant discovery, derived from capabilities.
