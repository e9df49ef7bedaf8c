//! The LSLED wire format.
