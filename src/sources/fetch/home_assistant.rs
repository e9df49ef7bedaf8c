//! A picture that is named by its path on Home Assistant, because no template there can tell its address.

use url::Url;

use crate::homeassistant_api::Server;

/// Home Assistant serves these without a login; the first three take a token in the query.
const PICTURE_PATHS: [&str; 5] =
    ["/api/camera_proxy/", "/api/image_proxy/", "/api/media_player_proxy/", "/api/image/serve/", "/local/"];

/// Where to look for Home Assistant, in order. Older installations are on port 8123, and new ones on 80.
pub fn origins(server: Option<&Server>) -> Vec<String> {
    let on_both_ports = |host| vec![format!("http://{host}:8123"), format!("http://{host}")];
    match server {
        // The Supervisor would add its own login, which opens every camera.
        Some(server) if server.addon => on_both_ports("homeassistant"),
        Some(server) => vec![server.url().to_owned()],
        None => on_both_ports("homeassistant.local"),
    }
}

/// The URLs that `path` may stand for. There are none unless it is the path of a picture.
pub fn urls(origins: &[String], path: &str) -> Vec<Url> {
    let is_picture = |path: &str| PICTURE_PATHS.iter().any(|start| path.starts_with(start));
    let urls = origins.iter().filter_map(|origin| Url::parse(&format!("{origin}{path}")).ok());
    // The second look is at the path with its `..` resolved.
    urls.filter(|url| is_picture(path) && is_picture(url.path())).collect()
}
