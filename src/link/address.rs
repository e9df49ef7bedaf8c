//! Bluetooth addresses.

use std::{fmt, str::FromStr};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Six pairs of hex digits in either case, with colons, dashes or nothing between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String", into = "String")]
pub struct Address(pub [u8; 6]);

#[derive(Debug, thiserror::Error)]
#[error("{0} is not a Bluetooth address such as AA:BB:CC:00:00:01; `pixelbridge scan` lists yours")]
pub struct ParseAddressError(String);

impl FromStr for Address {
    type Err = ParseAddressError;

    fn from_str(text: &str) -> Result<Self, ParseAddressError> {
        let digits: String = text.trim().chars().filter(|letter| !":-".contains(*letter)).collect();
        let well_formed = digits.len() == 12 && digits.chars().all(|digit| digit.is_ascii_hexdigit());
        match u64::from_str_radix(&digits, 16).map(u64::to_be_bytes) {
            Ok([_, _, bytes @ ..]) if well_formed => Ok(Self(bytes)),
            _ => Err(ParseAddressError(crate::input::quoted(text))),
        }
    }
}

impl TryFrom<String> for Address {
    type Error = ParseAddressError;

    fn try_from(text: String) -> Result<Self, ParseAddressError> {
        text.parse()
    }
}

impl From<Address> for String {
    fn from(address: Address) -> Self {
        address.to_string()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.map(|byte| format!("{byte:02X}")).join(":"))
    }
}
