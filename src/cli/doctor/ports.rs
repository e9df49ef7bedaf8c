//! Whether the bridge can listen on a port, and if not, who does.

use std::net::{SocketAddr, TcpListener};
use std::{fs, io::ErrorKind, path::PathBuf};

use super::{Check, Status};

/// A socket's state in `/proc/net/tcp`.
const LISTENING: &str = "0A";

/// `key` is the setting that names `address`.
pub fn check(name: &str, address: SocketAddr, key: &str) -> Check {
    let (status, finding) = match TcpListener::bind(address).map_err(|error| (error.kind(), error)) {
        Ok(_) => (Status::Ok, "is free".into()),
        Err((ErrorKind::AddrInUse, _)) => match owner(address.port()).as_deref() {
            Some("pixelbridge") => (Status::Ok, "is in use by a running pixelbridge".into()),
            Some(other) => (Status::Failed, format!("is in use by {other:?}; stop that, or change `{key}`")),
            None => {
                (Status::Warning, format!("is in use; unless that is the running bridge, change `{key}`"))
            }
        },
        Err((ErrorKind::PermissionDenied, _)) => {
            (Status::Failed, format!("needs root; give `{key}` a port above 1023"))
        }
        Err((ErrorKind::AddrNotAvailable, _)) => {
            (Status::Failed, format!("is not an address of this machine; give `{key}` one, or 0.0.0.0"))
        }
        Err((_, error)) => (Status::Failed, format!("cannot be used: {error}; change `{key}`")),
    };
    Check { check: name.into(), status, message: format!("{address} {finding}") }
}

/// The program that listens on a TCP port. Only root can see those of other users.
fn owner(port: u16) -> Option<String> {
    let tables =
        ["/proc/net/tcp", "/proc/net/tcp6"].map(|table| fs::read_to_string(table).unwrap_or_default());
    let socket = |row: &str| match row.split_whitespace().collect::<Vec<_>>()[..] {
        [_, local, _, LISTENING, _, _, _, _, _, inode, ..] if local.ends_with(&format!(":{port:04X}")) => {
            Some(PathBuf::from(format!("socket:[{inode}]")))
        }
        _ => None,
    };
    let sockets: Vec<_> = tables.iter().flat_map(|table| table.lines()).filter_map(socket).collect();
    let process = fs::read_dir("/proc").ok()?.flatten().map(|entry| entry.path()).find(|process| {
        let mut files = fs::read_dir(process.join("fd")).into_iter().flatten().flatten();
        files.any(|file| fs::read_link(file.path()).is_ok_and(|target| sockets.contains(&target)))
    })?;
    Some(fs::read_to_string(process.join("comm")).ok()?.trim().to_owned())
}
