//! The DiceMaster wire format.
