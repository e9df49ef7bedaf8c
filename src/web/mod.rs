//! The web page and its API.

use crate::bridge::Bridge;

/// Serves until the future is dropped.
pub async fn serve(_bridge: Bridge) {
    std::future::pending().await
}
