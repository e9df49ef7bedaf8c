//! The ways in which a payload names a picture.

use std::{borrow::Cow, fmt};

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use bytes::Bytes;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use serde_json::Value;

use super::Folder;
use crate::input;
use crate::render::RenderError;

/// An object with `url`, `file` or `base64`, or a string that is a URL or a file's name.
#[derive(Clone, PartialEq)]
pub enum ImageSource {
    Url(String),
    File(String),
    Bytes(Bytes),
}

impl ImageSource {
    /// The file's bytes. A URL must have been fetched before.
    pub fn read(&self, folder: &Folder) -> Result<Bytes, RenderError> {
        match self {
            Self::Bytes(bytes) => Ok(bytes.clone()),
            Self::File(name) => folder.read(name),
            Self::Url(url) => Err(RenderError::Invalid(format!(
                "a picture from {} cannot be fetched here; use file or base64",
                url_origin(url)
            ))),
        }
    }

    fn from_url(url: &str) -> Result<Self, String> {
        if has_scheme(url, "data:") { Self::from_base64(url) } else { Ok(Self::Url(url.to_owned())) }
    }

    /// Takes both alphabets, line breaks, missing padding and a `data:` prefix.
    fn from_base64(text: &str) -> Result<Self, String> {
        let digits = text.split_once(";base64,").map_or(text, |(_, digits)| digits);
        let digits: Vec<u8> = digits
            .bytes()
            .filter(|&digit| digit != b'=' && !digit.is_ascii_whitespace())
            .map(|digit| match digit {
                b'-' => b'+',
                b'_' => b'/',
                digit => digit,
            })
            .collect();
        match STANDARD_NO_PAD.decode(digits) {
            Ok(bytes) => Ok(Self::Bytes(bytes.into())),
            Err(_) => {
                Err("the picture is not valid base64; encode the whole file, as `base64 FILE` does".into())
            }
        }
    }

    fn from_json(value: &Value) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Keys {
            url: Option<String>,
            file: Option<String>,
            base64: Option<String>,
        }
        if let Some(text) = value.as_str().map(str::trim) {
            let is_url = text.contains("://") || has_scheme(text, "data:");
            return if is_url { Self::from_url(text) } else { Ok(Self::File(text.to_owned())) };
        }
        let Keys { url, file, base64 } = input::from_value(value).map_err(|error| error.to_string())?;
        // Templates fill the keys that they do not use with empty text.
        match [&url, &file, &base64].map(|key| key.as_deref().map(str::trim).filter(|text| !text.is_empty()))
        {
            [Some(url), None, None] => Self::from_url(url),
            [None, Some(file), None] => Ok(Self::File(file.to_owned())),
            [None, None, Some(base64)] => Self::from_base64(base64),
            _ => Err("a picture needs exactly one of \"url\", \"file\" and \"base64\"".into()),
        }
    }
}

fn has_scheme(url: &str, scheme: &str) -> bool {
    url.get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme))
}

/// The part of a URL that may be shown: passwords and tokens can be anywhere in the rest.
pub fn url_origin(url: &str) -> String {
    match url::Url::parse(url).map(|url| url.origin()) {
        Ok(origin) if origin.is_tuple() => origin.ascii_serialization(),
        _ => "that URL".into(),
    }
}

impl fmt::Debug for ImageSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Url(url) => write!(f, "Url({})", url_origin(url)),
            Self::File(name) => write!(f, "File({name:?})"),
            Self::Bytes(bytes) => write!(f, "Bytes({})", bytes.len()),
        }
    }
}

impl<'de> Deserialize<'de> for ImageSource {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_json(&Value::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

impl Serialize for ImageSource {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([match self {
            Self::Url(url) => ("url", Cow::from(url)),
            Self::File(name) => ("file", name.into()),
            Self::Bytes(bytes) => ("base64", STANDARD.encode(bytes).into()),
        }])
    }
}

impl JsonSchema for ImageSource {
    fn schema_name() -> Cow<'static, str> {
        "ImageSource".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"description": "A PNG, JPEG, GIF, WebP or BMP.", "anyOf": [
            {"type": "string", "description": "A URL, or a file in the media folder."},
            {
                "type": "object",
                "properties": {
                    "url": {"type": "string", "description": "On a host in media.allow_hosts, or a data: URL."},
                    "file": {"type": "string", "description": "A file in the media folder."},
                    "base64": {"type": "string", "description": "The file's bytes."},
                },
                "anyOf": [{"required": ["url"]}, {"required": ["file"]}, {"required": ["base64"]}],
            },
        ]})
    }
}
