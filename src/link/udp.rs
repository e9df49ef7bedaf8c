//! UDP datagrams.

use super::Connector;

#[derive(Clone, Debug, PartialEq)]
pub struct Target {}

impl std::fmt::Display for Target {
    fn fmt(&self, _f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        todo!()
    }
}
pub fn connector(_target: &Target) -> Box<dyn Connector> {
    todo!()
}
