use super::Server;
use crate::input::Secret;

fn server(url: &str) -> Server {
    Server::new(url, Secret::new("token")).unwrap()
}

#[test]
fn an_address_is_taken_as_people_paste_it() {
    for (written, meant) in [
        ("http://192.0.2.5:8123/", "http://192.0.2.5:8123"),
        (" homeassistant.local:8123 ", "http://homeassistant.local:8123"),
        ("HTTPS://Home.Example/lovelace/0?edit=1", "https://home.example"),
        ("wss://home.example:443/api/websocket", "https://home.example"),
        ("http://[2001:db8::5]:8123", "http://[2001:db8::5]:8123"),
    ] {
        assert_eq!(server(written).url(), meant);
    }
    for wrong in ["", "mqtt://192.0.2.5", "http://", "http://me:hunter2@192.0.2.5", "http://a b"] {
        let error = Server::new(wrong, Secret::new("token")).unwrap_err();
        assert!(!error.message.contains("hunter2"), "{error}");
    }
}

#[test]
fn a_pictures_path_cannot_lead_the_token_elsewhere() {
    let direct = server("http://192.0.2.5");
    for path in ["@other.example/x", ".other.example/x", ":81/x", "http://other.example/x"] {
        assert_eq!(direct.resolve(path), None, "{path}");
    }
    for path in ["//other.example/x", "/\\other.example/x", "/../x"] {
        assert_eq!(direct.resolve(path).unwrap().host_str(), Some("192.0.2.5"), "{path}");
    }
    let addon = Server::through_supervisor("http://supervisor", Secret::new("token")).unwrap();
    assert_eq!(addon.resolve("/api/x?y=1").unwrap().as_str(), "http://supervisor/core/api/x?y=1");
    for path in ["/../addons/self/info", "/api/%2e%2e/%2E%2E/backups", "/api\\..\\..\\backups"] {
        assert_eq!(addon.resolve(path), None, "{path}");
    }
}
