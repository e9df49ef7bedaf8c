//! Finding and reading the configuration file.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use super::environment::EnvironmentFile;
use super::machine::{Machine, xdg_folder};
use super::yaml::{Document, UNSET_VARIABLE, Variables};
use super::{Config, add_on};
use crate::input;

const FILE_NAME: &str = "pixelbridge.yaml";
const MAX_BYTES: u64 = 4 << 20;

/// What is wrong with a configuration file, where, and how to put it right.
#[derive(Clone, Debug, PartialEq)]
pub struct ConfigError {
    pub file: PathBuf,
    pub line: Option<usize>,
    pub message: String,
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.file.display(), self.message),
            None => write!(f, "{}: {}", self.file.display(), self.message),
        }
    }
}

impl std::error::Error for ConfigError {}

impl Config {
    /// The file that [`Config::load`] reads: `path`, or else the first in the usual places.
    pub fn find(path: Option<&Path>) -> Option<PathBuf> {
        let folders = [
            add_on::config_folder(),
            Some(".".into()),
            xdg_folder("XDG_CONFIG_HOME", ".config"),
            Some("/etc/pixelbridge".into()),
        ];
        let mut usual = folders.into_iter().flatten().map(|folder| folder.join(FILE_NAME));
        path.map(Path::to_owned).or_else(|| usual.find(|file| file.exists()))
    }

    /// Reads the file that [`Config::find`] gives; with none, every setting has its default.
    /// It blocks on the disk and, in the add-on, on the Supervisor.
    pub fn load(path: Option<&Path>) -> Result<Self, ConfigError> {
        let file = Self::find(path);
        let machine = Machine::this(file.as_deref());
        let environment = file.as_deref().map(EnvironmentFile::beside).unwrap_or_default();
        let bytes = file.as_deref().map_or(Ok(Vec::new()), read_bounded);
        let file = file.unwrap_or_else(|| FILE_NAME.into());
        let bytes = bytes.map_err(|error| {
            let fix = match error.kind() {
                io::ErrorKind::PermissionDenied => "let this user read it",
                _ => "give --config the path of a YAML file",
            };
            ConfigError { file: file.clone(), line: None, message: format!("cannot read it: {error}; {fix}") }
        })?;
        let supervisor = add_on::Broker::ask();
        let variables = |name: &str| {
            let from_supervisor = || add_on::Broker::variable(supervisor.as_ref()?.as_ref().ok(), name);
            environment.get(name).or_else(|| std::env::var(name).ok()).or_else(from_supervisor)
        };
        let mut config = Self::parse(&file, &bytes, &machine, &variables).map_err(|mut error| {
            if error.message.ends_with(UNSET_VARIABLE) {
                error.message += &environment.hint();
            }
            error
        })?;
        if let Some(data_dir) = &config.data_dir {
            config.mqtt.use_saved_broker(data_dir);
        }
        if let Some(answer) = supervisor {
            config.mqtt.use_supervisors_broker(answer);
        }
        Ok(config)
    }

    /// A file's content, read the same on every machine. Each variable stands for its own name.
    #[cfg(any(fuzzing, test))]
    pub fn from_yaml(bytes: &[u8]) -> Result<Self, ConfigError> {
        Self::parse(Path::new(FILE_NAME), bytes, &Machine::neutral(), &|name| Some(name.to_owned()))
    }

    pub(super) fn parse(
        file: &Path,
        bytes: &[u8],
        machine: &Machine,
        variables: Variables,
    ) -> Result<Self, ConfigError> {
        let wrong = |line, message| ConfigError { file: file.to_owned(), line, message };
        let text = input::decode_text(bytes).map_err(|error| wrong(None, error.message))?;
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let document =
            Document::parse(&text, variables).map_err(|error| wrong(Some(error.line), error.message))?;
        Self::with_saved_settings(&document.root, machine)
            .map_err(|error| wrong(document.line(&error.path).or(Some(1)), error.to_string()))
    }
}

pub fn read_bounded(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if fs::File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
        return Err(io::Error::other(format!("it is over the limit of {} MiB", MAX_BYTES >> 20)));
    }
    Ok(bytes)
}
