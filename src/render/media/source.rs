//! The ways in which a payload names a picture.

use std::{borrow::Cow, fmt};

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use bytes::Bytes;
use percent_encoding::percent_decode_str;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use serde_json::{Map, Value};

use super::ImageOptions;
use super::decode::{Format, other_format};
use super::folder::{Folder, is_part_of_url};
use crate::input::{self, InputError};
use crate::render::RenderError;

const MAX_NAME_BYTES: usize = 1024;
/// No picture file is shorter. A short name can happen to be base64 for a signature.
const MIN_FILE_BYTES: usize = 24;

/// An object with `url`, `file` or `base64`, or a string that is one of the three.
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

    /// A payload that is no JSON object: a file's bytes, or text that names or spells them.
    pub fn from_payload(payload: &Bytes) -> Result<Self, InputError> {
        let text = input::decode_text(payload).unwrap_or_default();
        let text = text.trim();
        let is_binary = text.contains(|c: char| c.is_control() && !c.is_ascii_whitespace());
        // "BMW.png" starts as a BMP does.
        let is_file = text.starts_with('<') || (Format::of(payload).is_some() && !text.contains('.'));
        if text.is_empty() || is_binary || is_file || other_format(payload).is_some() {
            return Ok(Self::Bytes(payload.clone()));
        }
        if let Ok(bytes) = serde_json::from_str::<Vec<u8>>(text) {
            return Ok(Self::Bytes(bytes.into()));
        }
        Self::from_text(serde_json::from_str::<String>(text).as_deref().unwrap_or(text).trim())
    }

    /// Node-RED's Buffer as JSON. This takes a byte of memory for each number, and a JSON tree far more.
    pub fn from_buffer(payload: &[u8]) -> Option<Self> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Buffer<'a> {
            r#type: &'a str,
            data: Vec<u8>,
        }
        let Buffer { r#type, data } = serde_json::from_slice(payload).ok()?;
        (r#type == "Buffer").then(|| Self::Bytes(data.into()))
    }

    /// An SVG's text, a URL, base64, or else a file's name.
    fn from_text(text: &str) -> Result<Self, InputError> {
        if text.starts_with('<') {
            return Ok(Self::Bytes(Bytes::copy_from_slice(text.as_bytes())));
        }
        if text.contains("://") || has_scheme(text, "data:") {
            return Self::from_url(text);
        }
        let is_picture = |bytes: &[u8]| Format::of(bytes).is_some() || other_format(bytes).is_some();
        let is_name = text.len() <= MAX_NAME_BYTES && !text.contains('\n');
        match decode_base64(text) {
            Some(bytes) if !is_name || (bytes.len() >= MIN_FILE_BYTES && is_picture(&bytes)) => {
                Ok(Self::Bytes(bytes.into()))
            }
            _ if is_name => Ok(Self::File(text.to_owned())),
            _ => Err(InputError::new(
                "the text is not a URL, a file's name or valid base64; encode the whole file, as \
                 `base64 FILE` does",
            )),
        }
    }

    fn from_url(url: &str) -> Result<Self, InputError> {
        if !has_scheme(url, "data:") {
            return Ok(Self::Url(url.to_owned()));
        }
        match url.split_once(',') {
            Some((kind, data)) if kind.to_ascii_lowercase().ends_with(";base64") => {
                Self::from_base64(&percent_decode_str(data).decode_utf8_lossy())
            }
            Some((_, data)) => Ok(Self::Bytes(percent_decode_str(data).collect())),
            None => Err(InputError::new("the data: URL has no comma; write data:image/png;base64,DIGITS")),
        }
    }

    fn from_base64(text: &str) -> Result<Self, InputError> {
        let digits = text.split_once(";base64,").map_or(text, |(_, digits)| digits);
        decode_base64(digits).map(|bytes| Self::Bytes(bytes.into())).ok_or_else(|| {
            InputError::new("the picture is not valid base64; encode the whole file, as `base64 FILE` does")
        })
    }

    fn from_json(value: &Value) -> Result<Self, InputError> {
        #[derive(Deserialize)]
        struct Keys {
            url: Option<String>,
            file: Option<String>,
            base64: Option<String>,
        }
        if let Some(text) = value.as_str() {
            return Self::from_text(text.trim());
        }
        if value["type"] == "Buffer" {
            let bytes = Vec::<u8>::deserialize(&value["data"])
                .map_err(|_| InputError::at("data", "expected a list of numbers from 0 to 255"))?;
            return Ok(Self::Bytes(bytes.into()));
        }
        let Keys { url, file, base64 } = input::from_value(value)?;
        // Templates fill the keys that they do not use with empty text.
        match [&url, &file, &base64].map(|key| key.as_deref().map(str::trim).filter(|text| !text.is_empty()))
        {
            [Some(url), None, None] => Self::from_url(url),
            [None, Some(file), None] => Ok(Self::File(file.to_owned())),
            [None, None, Some(base64)] => Self::from_base64(base64),
            _ => Err(InputError::new("a picture needs exactly one of \"url\", \"file\" and \"base64\"")),
        }
    }
}

/// Takes both alphabets, line breaks, missing padding, and the `b'...'` that Python prints.
fn decode_base64(text: &str) -> Option<Vec<u8>> {
    let text = text.strip_prefix("b'").and_then(|rest| rest.strip_suffix('\'')).unwrap_or(text);
    let digits: Vec<u8> = text
        .bytes()
        .filter(|&digit| digit != b'=' && !digit.is_ascii_whitespace())
        .map(|digit| match digit {
            b'-' => b'+',
            b'_' => b'/',
            digit => digit,
        })
        .collect();
    STANDARD_NO_PAD.decode(digits).ok()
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
            Self::File(name) if is_part_of_url(name) => write!(f, "File(..)"),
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
        json_schema!({"description": "A PNG, JPEG, GIF, WebP, BMP or SVG.", "anyOf": [
            {"type": "string", "description": "A URL, a file in the media folder, or base64."},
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

/// A source, and the options that may stand beside `url`, `file` or `base64`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ImageWithOptions {
    #[serde(flatten)]
    pub source: ImageSource,
    #[serde(flatten)]
    pub options: ImageOptions,
}

impl ImageWithOptions {
    pub fn from_json(mut value: Value) -> Result<Self, InputError> {
        let mut options = Map::new();
        if let Some(keys) = value.as_object_mut() {
            let is_option = |key: &str| input::field_names::<ImageOptions>().contains(&&*key.to_lowercase());
            (options, *keys) = std::mem::take(keys).into_iter().partition(|(key, _)| is_option(key));
        }
        // Templates fill the keys that they do not use with empty text.
        options.retain(|_, value| value != "");
        Ok(Self { source: ImageSource::from_json(&value)?, options: input::from_value(&options.into())? })
    }
}

impl From<ImageSource> for ImageWithOptions {
    fn from(source: ImageSource) -> Self {
        Self { source, options: ImageOptions::default() }
    }
}

impl<'de> Deserialize<'de> for ImageWithOptions {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_json(Value::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

impl JsonSchema for ImageWithOptions {
    fn schema_name() -> Cow<'static, str> {
        "Image".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut options = ImageOptions::json_schema(generator);
        // The options apply to an object, and a string is a picture too.
        options.remove("type");
        json_schema!({"allOf": [generator.subschema_for::<ImageSource>(), options]})
    }
}
