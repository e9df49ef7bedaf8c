use serde_json::{Value, json};

use crate::catalogue::{Backend, Setup, family};
use crate::input::InputError;
use crate::link::{Route, websocket};

fn route(options: &Value) -> Result<Route, InputError> {
    let setup = Setup { size: None, address: None, simulated: false, options: options.clone() };
    match (family("matrix-v4")?.build)(&setup)?.backend {
        Backend::Real(route) => Ok(route),
        Backend::Simulated(_) => panic!("a real display was simulated"),
    }
}

#[test]
fn addresses_are_read_as_people_write_them() {
    for (written, meant) in [
        ("192.0.2.7", "192.0.2.7:5555"),
        (" Hall.example:99 ", "hall.example:99"),
        ("2001:db8::7", "[2001:db8::7]:5555"),
        ("[2001:db8::7]:99", "[2001:db8::7]:99"),
    ] {
        assert_eq!(route(&json!({"udp": written})).unwrap().to_string(), meant);
    }
    for (written, meant) in
        [(json!(null), "0.0.0.0:8000"), (json!(81), "0.0.0.0:81"), (json!("::"), "[::]:8000")]
    {
        let target = websocket::Target { listen: meant.parse().unwrap(), peer: [192, 0, 2, 8].into() };
        let options = json!({"websocket": {"listen": written, "peer": "::ffff:192.0.2.8"}});
        assert_eq!(route(&options), Ok(Route::WebSocket(target)));
    }
}

#[test]
fn a_mistake_names_its_key() {
    let peer = json!({"peer": "192.0.2.8"});
    for (options, key) in [
        (json!({}), ""),
        (json!({"udp": "192.0.2.777"}), "udp"),
        (json!({"udp": "udp://hall:5555"}), "udp"),
        (json!({"udp": "hall", "websocket": peer}), "websocket"),
        (json!({"websocket": {"peer": "0.0.0.0"}}), "websocket.peer"),
        (json!({"websocket": {"peer": "192.0.2.8", "listen": "here:80"}}), "websocket.listen"),
        (json!({"websocket": peer, "resend": 5}), "resend"),
        (json!({"udp": "hall", "strip_leds": 301}), "strip_leds"),
        (json!({"udp": "hall", "datagram_size": 2049}), "datagram_size"),
        (json!({"udp": "hall", "max_fps": 0}), "max_fps"),
    ] {
        assert_eq!(route(&options).unwrap_err().path.join("."), key, "{options}");
    }
}
