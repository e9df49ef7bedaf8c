//! Linux spidev.

use super::Connector;

#[derive(Clone, Debug, PartialEq)]
pub struct Target {}

impl std::fmt::Display for Target {
    fn fmt(&self, _f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        todo!()
    }
}
#[derive(Clone, Default)]
pub struct Buses {}
impl Buses {
    pub fn connector(&self, _target: &Target) -> Box<dyn Connector> {
        todo!()
    }
}
