//! BlueZ's errors, in words that a user can act on.

use std::path::Path;

use bluer::{Error, ErrorKind, InternalErrorKind};

use super::host::DialError;
use crate::link::LinkError;
use crate::link::bluetooth::DROPPED;

/// BlueZ also answers a write with this when the link drops under it.
pub const UNLIKELY_ERROR: u8 = 0x0e;

pub const NO_DAEMON: &str = "BlueZ is not running; install the bluez package and run \
                             `sudo systemctl enable --now bluetooth`";

/// Where the bridge runs, which decides what its user can change.
#[derive(Clone, Copy, Debug)]
pub enum Installation {
    Host,
    Container,
    AddOn,
}

impl Installation {
    pub fn detect() -> Self {
        if std::env::var_os("SUPERVISOR_TOKEN").is_some() {
            Self::AddOn
        } else if ["/.dockerenv", "/run/.containerenv"].iter().any(|marker| Path::new(marker).exists()) {
            Self::Container
        } else {
            Self::Host
        }
    }

    pub fn advice_against_classic(self) -> &'static str {
        match self {
            Self::Host => {
                "set `ControllerMode = le` in /etc/bluetooth/main.conf and restart bluetooth, which turns \
                 classic Bluetooth off"
            }
            Self::Container => {
                "give the container the host's network (`network_mode: host`), or set `ControllerMode = le` \
                 in the host's /etc/bluetooth/main.conf"
            }
            Self::AddOn => {
                "an add-on cannot change that, so reach this display through an ESPHome proxy with \
                 `bluetooth.home_assistant: true`"
            }
        }
    }
}

pub fn no_bus(cause: impl std::fmt::Display) -> LinkError {
    LinkError::down(format!(
        "cannot reach BlueZ over the system D-Bus ({cause}); start dbus or, in a container, mount /run/dbus"
    ))
}

pub fn explain(error: &Error) -> LinkError {
    let detail = error.message.as_str();
    let bus_error = match &error.kind {
        ErrorKind::Internal(InternalErrorKind::DBus(name)) => name.rsplit('.').next().unwrap_or_default(),
        _ => "",
    };
    LinkError::down(match (&error.kind, bus_error) {
        (
            _,
            "ServiceUnknown" | "NameHasNoOwner" | "NoSuchUnit" | "UnitMasked" | "ChildExited" | "TimedOut",
        ) => NO_DAEMON.into(),
        (_, "NoReply") => "bluetoothd stopped before it answered; see `journalctl -u bluetooth`".into(),
        (_, "AccessDenied") => {
            "this user may not use BlueZ; run `sudo usermod -aG bluetooth USER` and log in \
                                again (in a container, AppArmor must allow D-Bus)"
                .into()
        }
        (ErrorKind::NotReady, _) => "the Bluetooth adapter is off; run `bluetoothctl power on`".into(),
        (ErrorKind::NotFound, _) | (_, "UnknownMethod") => "BlueZ has lost sight of the device".into(),
        _ if detail == "Not connected" => DROPPED.into(),
        _ if detail.contains("abort") => format!(
            "the connection broke while it was being made ({detail}); if that goes on, move the display \
             closer or, on a Raspberry Pi, use Ethernet, 5 GHz Wi-Fi or a USB adapter"
        ),
        _ if error.kind == ErrorKind::InProgress || detail.contains("in progress") => {
            "the Bluetooth adapter is busy, perhaps with another program; if that goes on, run \
             `bluetoothctl power off` and `bluetoothctl power on`"
                .into()
        }
        _ => format!("BlueZ reports: {error}"),
    })
}

/// Why BlueZ did not connect. Before 5.84 the message tells that it tried classic Bluetooth. From
/// then on the name does, as in `org.bluez.Error.BREDR.ProfileUnavailable`.
pub fn dial_error(error: &Error) -> DialError {
    let by_message = error.message.starts_with("br-connection") && !error.message.ends_with("canceled");
    let by_name = matches!(&error.kind, ErrorKind::Internal(InternalErrorKind::DBus(name))
        if name.starts_with("org.bluez.Error.BREDR.") && !name.ends_with("Canceled"));
    if by_message || by_name { DialError::Classic } else { DialError::Failed(explain(error)) }
}

/// The ATT error code behind a failed read or write. BlueZ gives the common ones names of their own.
pub fn att_code(error: &Error) -> Option<u8> {
    if let Some((_, code)) = error.message.split_once("ATT error: 0x") {
        return u8::from_str_radix(code.get(..2)?, 16).ok();
    }
    match (&error.kind, error.message.as_str()) {
        (ErrorKind::NotPermitted, "Read not permitted") => Some(0x02),
        (ErrorKind::NotPermitted, "Write not permitted") => Some(0x03),
        (ErrorKind::NotPermitted, "Not paired") => Some(0x05),
        (ErrorKind::NotSupported, _) => Some(0x06),
        (ErrorKind::InvalidArguments, "Invalid offset") => Some(0x07),
        (ErrorKind::NotAuthorized, _) => Some(0x08),
        (ErrorKind::InvalidArguments, "Invalid Length") => Some(0x0d),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(name: &str, message: &str) -> Error {
        dbus::Error::new_custom(name, message).into()
    }

    #[test]
    fn each_known_failure_names_its_fix() {
        for (name, message, fix) in [
            ("org.freedesktop.DBus.Error.ServiceUnknown", "", "systemctl enable --now bluetooth"),
            ("org.freedesktop.systemd1.NoSuchUnit", "", "install the bluez package"),
            ("org.freedesktop.DBus.Error.AccessDenied", "", "usermod -aG bluetooth"),
            ("org.bluez.Error.NotReady", "Resource Not Ready", "power on"),
            ("org.bluez.Error.Failed", "le-connection-abort-by-local", "move the display closer"),
            ("org.bluez.Error.Failed", "Operation already in progress", "another program"),
            ("org.bluez.Error.Failed", "something new", "something new"),
        ] {
            let explained = explain(&error(name, message)).to_string();
            assert!(explained.contains(fix), "{name} {message}: {explained}");
        }
    }

    #[test]
    fn only_the_devices_own_refusals_have_a_code() {
        for (name, message, code) in [
            ("Failed", "Operation failed with ATT error: 0x0e", Some(0x0e)),
            ("Failed", "Operation failed with ATT error: 0x80", Some(0x80)),
            ("NotPermitted", "Write not permitted", Some(0x03)),
            ("InvalidArguments", "Invalid Length", Some(0x0d)),
            ("NotPermitted", "Write acquired", None),
            ("Failed", "Not connected", None),
        ] {
            assert_eq!(att_code(&error(&format!("org.bluez.Error.{name}"), message)), code, "{message}");
        }
    }
}
