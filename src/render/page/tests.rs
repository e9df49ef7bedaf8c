//! Pages in, pixels out.
