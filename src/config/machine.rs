//! What the settings take from the machine and from where their file lies.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};

use jiff::tz::TimeZone;

use super::add_on;
use crate::homeassistant_api::Server;
use crate::input::keys;
use crate::input::{self, InputError, Secret};
use crate::render::language::Language;

#[derive(Clone)]
pub struct Machine {
    pub name: String,
    pub is_add_on: bool,
    pub time_zone: TimeZone,
    pub language: Option<Language>,
    pub data_dir: Option<PathBuf>,
    pub home: Option<PathBuf>,
    /// What relative paths start from.
    pub folder: PathBuf,
    /// The one that we are an add-on of.
    pub home_assistant: Option<Server>,
}

impl Machine {
    /// The same everywhere.
    pub fn neutral() -> Self {
        Self {
            name: "pixelbridge".into(),
            is_add_on: false,
            time_zone: TimeZone::UTC,
            language: None,
            data_dir: None,
            home: None,
            folder: PathBuf::new(),
            home_assistant: None,
        }
    }

    pub fn this(file: Option<&Path>) -> Self {
        let host = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
        let host = host.trim().split('.').next().filter(|host| !host.is_empty());
        // systemd separates several state directories with colons.
        let state = variable("STATE_DIRECTORY").and_then(|list| std::env::split_paths(&list).next());
        let is_add_on = add_on::is_add_on();
        let state = state.or_else(|| is_add_on.then(|| "/data".into()));
        let file = file.and_then(|file| std::path::absolute(file).ok());
        Self {
            name: keys::safe_id(if is_add_on { add_on::NAME } else { host.unwrap_or("pixelbridge") }),
            is_add_on,
            time_zone: TimeZone::try_system().unwrap_or(TimeZone::UTC),
            language: (["LC_ALL", "LC_TIME", "LANG"]
                .into_iter()
                .find_map(|name| std::env::var(name).ok().filter(|tag| !tag.is_empty())))
            .and_then(|tag| tag.try_into().ok()),
            data_dir: state.or_else(|| xdg_folder("XDG_STATE_HOME", ".local/state")),
            home: variable("HOME"),
            folder: file.as_deref().and_then(Path::parent).map(Path::to_owned).unwrap_or_default(),
            home_assistant: behind_supervisor(),
        }
    }

    pub fn path(&self, written: &str) -> PathBuf {
        match (Path::new(written).strip_prefix("~"), &self.home) {
            (Ok(rest), Some(home)) => home.join(rest),
            _ => self.folder.join(written).components().collect(),
        }
    }

    /// From a group's `password` or its `password_file`. An empty one is none.
    pub fn password(&self, given: Option<Secret>, file: Option<&str>) -> Result<Option<Secret>, InputError> {
        self.secret("password", given, file)
    }

    /// From a group's `key`, or from the file that `key_file` names. An empty one is none.
    pub fn secret(
        &self,
        key: &str,
        given: Option<Secret>,
        file: Option<&str>,
    ) -> Result<Option<Secret>, InputError> {
        let wrong = |message: String| InputError::at(&format!("{key}_file"), message);
        let password = match (given, file) {
            (Some(_), Some(_)) => return Err(wrong(format!("give `{key}` or `{key}_file`, not both"))),
            (None, Some(file)) => {
                let path = self.path(file);
                let bytes = super::file::read_bounded(&path)
                    .map_err(|error| wrong(format!("cannot read {}: {error}", path.display())))?;
                let text = input::decode_text(&bytes)
                    .map_err(|_| wrong(format!("{} is not UTF-8; save it as that", path.display())))?;
                Some(Secret::new(text.trim_end_matches(['\r', '\n'])))
            }
            (given, None) => given,
        };
        Ok(password.filter(|password| !password.reveal().is_empty()))
    }
}

fn behind_supervisor() -> Option<Server> {
    let token = std::env::var("SUPERVISOR_TOKEN").ok().filter(|token| !token.is_empty())?;
    let url = std::env::var("SUPERVISOR_URL").unwrap_or_else(|_| "http://supervisor".into());
    Server::through_supervisor(&url, Secret::new(token)).ok()
}

fn variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Our folder under an XDG base directory.
pub fn xdg_folder(name: &str, under_home: &str) -> Option<PathBuf> {
    let base = variable(name).or_else(|| Some(variable("HOME")?.join(under_home)))?;
    Some(base.join("pixelbridge"))
}

/// Reads a group's `listen`. A port alone, or `localhost`, is on loopback.
pub fn listen_address(written: Option<&str>, default_port: u16) -> Result<SocketAddr, InputError> {
    let text = written.unwrap_or("localhost").trim().to_ascii_lowercase().replace("localhost", "127.0.0.1");
    let port_only = || text.parse().map(|port: u16| (Ipv4Addr::LOCALHOST, port).into()).ok();
    let address_only = || text.parse().map(|address| SocketAddr::new(address, default_port)).ok();
    text.parse().ok().or_else(port_only).or_else(address_only).ok_or_else(|| {
        InputError::at("listen", format!("expected an IP address and a port, such as 0.0.0.0:{default_port}"))
    })
}
