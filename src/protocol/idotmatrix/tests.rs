//! Byte layouts that no capture covers, and properties of the codecs.
