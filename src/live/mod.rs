//! Pages that take their values from other MQTT topics.

pub fn door(_bridge: &crate::bridge::Bridge) -> Box<dyn crate::mqtt::Door> {
    todo!()
}
