//! The iDotMatrix wire format.
