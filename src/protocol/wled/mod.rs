//! WLED matrices: frames go over [`ddp`], and everything else over WLED's JSON API.

pub(crate) mod api;
pub mod ddp;
#[cfg(test)]
mod tests;
