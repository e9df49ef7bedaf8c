//! DiceMaster displays, from command to wire.
