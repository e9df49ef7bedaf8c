//! Advertising data as it is sent: fields of a length, a type and a value.

use crate::link::{Advertisement, Endpoint};

const SOME_SHORT_SERVICES: u8 = 0x02;
const ALL_SHORT_SERVICES: u8 = 0x03;
const SOME_LONG_SERVICES: u8 = 0x06;
const ALL_LONG_SERVICES: u8 = 0x07;
const SHORTENED_NAME: u8 = 0x08;
const COMPLETE_NAME: u8 = 0x09;
const MANUFACTURER_DATA: u8 = 0xff;

impl Advertisement {
    /// Reads an advertisement, which its scan response may follow. Whatever is cut off is left out.
    pub fn decode(mut data: &[u8]) -> Self {
        let mut found = Self::default();
        while let Some((&length, rest)) = data.split_first() {
            let Some((field, rest)) = rest.split_at_checked(length.into()) else { break };
            data = rest;
            // An empty field is padding, which can lie between the two packets.
            let Some((&kind, value)) = field.split_first() else { continue };
            let name = || Some(String::from_utf8_lossy(value).trim_end_matches('\0').to_owned());
            match kind {
                SOME_SHORT_SERVICES | ALL_SHORT_SERVICES => {
                    let uuids = value.as_chunks().0.iter().map(|uuid| u16::from_le_bytes(*uuid));
                    found.services.extend(uuids.map(Endpoint::short));
                }
                SOME_LONG_SERVICES | ALL_LONG_SERVICES => {
                    let uuids = value.as_chunks().0.iter().map(|uuid| u128::from_le_bytes(*uuid));
                    found.services.extend(uuids.map(Endpoint));
                }
                SHORTENED_NAME if found.name.is_none() => found.name = name(),
                COMPLETE_NAME => found.name = name(),
                MANUFACTURER_DATA => {
                    if let Some((company, value)) = value.split_first_chunk() {
                        found.manufacturer_data.insert(u16::from_le_bytes(*company), value.to_vec());
                    }
                }
                _ => {}
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn padding_is_skipped_and_a_cut_field_is_left_out() {
        let data = b"\x02\x01\x06\x03\x02\xe0\xfe\x03\x08ID\0\0\0\x06\x09IDM-\0\x05\xffTR\x00\x70\x09\x09cut";
        let expected = Advertisement {
            name: Some("IDM-".into()),
            manufacturer_data: [(0x5254, vec![0, 0x70])].into(),
            services: vec![Endpoint::short(0xfee0)],
            rssi: None,
        };
        assert_eq!(Advertisement::decode(data), expected);
    }
}
