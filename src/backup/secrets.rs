//! Gives a restored document the secrets that it lacks from the one that it replaces.

use serde_json::Value;

use crate::input::{self, keys};

/// A secret is kept only for the same host or device. A backup that has secrets gains only the web
/// page's password, so that no restore leaves the page open.
pub fn keep(name: &str, old: &Value, new: &mut Value, backup_has_secrets: bool) {
    if name == "settings.json"
        && let Some(new) = new.get_mut("settings")
    {
        let old = &old["settings"];
        copy(old, new, "web.password");
        if !backup_has_secrets && is_same_host(old, new, "homeassistant.url") {
            copy(old, new, "homeassistant.token");
        }
    }
    if backup_has_secrets {
        return;
    }
    if name == "broker.json" && is_same_host(old, new, "url") && keys::get(new, "username").is_some() {
        copy(old, new, "password");
    }
    if name == "adopted.json" {
        for (id, new) in new.get_mut("displays").and_then(Value::as_object_mut).into_iter().flatten() {
            let old = &old["displays"][id];
            if ["type", "address"].iter().all(|key| keys::get(old, key) == keys::get(new, key)) {
                let secrets =
                    old.as_object().into_iter().flatten().filter(|(key, _)| input::is_secret_key(key));
                secrets.for_each(|(key, _)| copy(old, new, key));
            }
        }
    }
}

fn is_same_host(old: &Value, new: &Value, key: &str) -> bool {
    old[key].as_str().zip(new[key].as_str()).is_some_and(|(old, new)| input::may_move_secret(old, new))
}

fn copy(old: &Value, new: &mut Value, key: &str) {
    if let Some(secret) = keys::get(old, key).filter(|_| keys::get(new, key).is_none()) {
        keys::set(new, key, secret.clone());
    }
}
