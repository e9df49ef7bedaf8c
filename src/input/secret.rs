//! Passwords, kept out of logs, replies and backups.

use std::fmt;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;
use url::Url;

/// Text that neither `Debug` nor serde will write out.
#[derive(Clone, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Secret(String);

impl Secret {
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    pub fn reveal(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<hidden>")
    }
}

/// Whether a key holds a secret: `password`, `pin` or `token`, also as the end of a dotted path.
pub fn is_secret_key(key: &str) -> bool {
    let last = key.rsplit('.').next().unwrap_or(key);
    ["password", "pin", "token"].iter().any(|secret| super::keys::same(last, secret))
}

/// Whether a name that someone else chose, such as a URL's parameter, suggests a secret.
pub fn looks_secret(name: &str) -> bool {
    let name = name.to_lowercase();
    ["token", "key", "pass", "pwd", "auth", "signature", "secret"].iter().any(|word| name.contains(word))
        || name == "sig"
}

/// Removes every secret key at any depth, and the logins and secret parameters of URLs.
pub fn remove_secrets(value: &mut Value) {
    match value {
        Value::Object(entries) => {
            // An object under such a key is a display or a page that has this name.
            entries.retain(|key, value| value.is_object() || !is_secret_key(key));
            entries.values_mut().for_each(remove_secrets);
        }
        Value::Array(items) => items.iter_mut().for_each(remove_secrets),
        Value::String(text) => {
            if let Some(url) = url_without_secrets(text) {
                *text = url.into();
            }
        }
        _ => {}
    }
}

/// `None` unless it is a web address that holds a secret.
fn url_without_secrets(text: &str) -> Option<Url> {
    let mut url = Url::parse(text).ok().filter(|url| url.scheme().starts_with("http"))?;
    let pairs = url.query().unwrap_or_default().split('&');
    let (secret, open): (Vec<_>, Vec<_>) =
        pairs.partition(|pair| looks_secret(pair.split('=').next().unwrap_or(pair)));
    if secret.is_empty() && url.username().is_empty() && url.password().is_none() {
        return None;
    }
    let query = open.join("&");
    url.set_query(Some(query.as_str()).filter(|query| !query.is_empty()));
    url.set_username("").and(url.set_password(None)).ok()?;
    Some(url)
}

/// Whether a secret that was given for the `old` address may be sent to the `new` one.
pub fn may_move_secret(old: &str, new: &str) -> bool {
    let parts = |address: &str| {
        let (scheme, place) = address.trim().split_once("://").unwrap_or(("", address.trim()));
        let host = Url::parse(&format!("http://{place}")).ok()?.host()?.to_owned();
        Some((host, matches!(scheme.to_lowercase().as_str(), "https" | "wss" | "mqtts" | "ssl" | "tls")))
    };
    // A secret that travelled encrypted must not be sent in the clear.
    parts(old)
        .zip(parts(new))
        .is_some_and(|((a, was_secure), (b, is_secure))| a == b && (is_secure || !was_secure))
}
