//! Telling a file's format from its first bytes.

use crate::render::RenderError;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Png,
    Jpeg,
    Gif,
    WebP,
    Bmp,
    Svg,
}

/// Formats that we do not read: where their signature is, the signature, and their name.
const OTHERS: &[(usize, &[u8], &str)] = &[
    (4, b"ftypavi", "an AVIF picture"),
    (4, b"ftyphei", "a HEIC picture"),
    (4, b"ftyphev", "a HEIC picture"),
    (4, b"ftypmif1", "a HEIC or AVIF picture"),
    (4, b"ftypmsf1", "a HEIC or AVIF picture"),
    (4, b"ftypcrx", "a camera's raw picture"),
    (4, b"ftyp", "an MP4 or QuickTime video"),
    (0, b"\x1a\x45\xdf\xa3", "a WebM or Matroska video"),
    (8, b"AVI ", "an AVI video"),
    (0, b"II*\0", "a TIFF or a camera's raw picture"),
    (0, b"MM\0*", "a TIFF or a camera's raw picture"),
    (0, b"\0\0\x01\0", "a Windows icon (ICO)"),
    (0, b"icns", "a macOS icon (ICNS)"),
    (0, b"\xff\x0a", "a JPEG XL picture"),
    (4, b"JXL ", "a JPEG XL picture"),
    (4, b"jP  ", "a JPEG 2000 picture"),
    (0, b"\xff\x4f\xff\x51", "a JPEG 2000 picture"),
    (0, b"8BPS", "a Photoshop document"),
    (0, b"gimp xcf", "a GIMP document"),
    (0, b"qoif", "a QOI picture"),
    (0, b"P6\n", "a PPM picture"),
    (0, b"P5\n", "a PGM picture"),
    (0, b"%PDF", "a PDF document"),
    (0, b"PK\x03\x04", "a ZIP archive"),
    (0, b"\x1f\x8b", "compressed with gzip, as SVGZ is"),
];

impl Format {
    pub fn of(file: &[u8]) -> Option<Self> {
        Some(match file {
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xff, 0xd8, 0xff, ..] => Self::Jpeg,
            [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => Self::Gif,
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Self::WebP,
            [b'B', b'M', ..] => Self::Bmp,
            _ if first_tag(file).is_some_and(|tag| tag == "svg" || tag.ends_with(":svg")) => Self::Svg,
            _ => return None,
        })
    }
}

/// The name of the first element, if the file starts as XML or HTML does.
fn first_tag(file: &[u8]) -> Option<String> {
    /// Room for a licence in a comment, and for Illustrator's entities.
    const PROLOG: usize = 8 << 10;
    let start = &file[..file.len().min(PROLOG)];
    if start.iter().find(|byte| !b" \t\r\n\0\xef\xbb\xbf\xff\xfe".contains(byte)) != Some(&b'<') {
        return None;
    }
    // Leaving out zeros reads UTF-16 well enough.
    let text: String = start.iter().filter(|&&byte| byte != 0).map(|&byte| char::from(byte)).collect();
    let mut rest = text.as_str();
    loop {
        rest = rest.split_once('<')?.1;
        if rest.starts_with("!--") {
            rest = rest.split_once("-->")?.1;
        } else if !rest.starts_with(['!', '?']) {
            return rest.split([' ', '\t', '\r', '\n', '/', '>']).next().map(str::to_owned);
        }
    }
}

/// What a file is, if it is in a well-known format that we do not read.
pub fn other_format(file: &[u8]) -> Option<&'static str> {
    let has = |at: usize, signature: &[u8]| file.get(at..).is_some_and(|rest| rest.starts_with(signature));
    OTHERS.iter().find(|&&(at, signature, _)| has(at, signature)).map(|&(.., name)| name)
}

pub fn unsupported(what: &str) -> RenderError {
    RenderError::Invalid(format!(
        "the file is {what}, which the bridge does not read; save it as PNG, JPEG, GIF or WebP"
    ))
}

/// Why a file of no [`Format`] cannot be shown.
pub fn not_a_picture(file: &[u8]) -> RenderError {
    if let Some(what) = other_format(file) {
        return unsupported(what);
    }
    let start = &file[..file.len().min(64)];
    let hint = if file.is_empty() {
        "it is empty"
    } else if first_tag(file).is_some() || start.trim_ascii_start().starts_with(b"<") {
        "it looks like a web page, so use the address of the picture itself"
    } else if start.starts_with("\u{fffd}".as_bytes()) || start.starts_with(b"\xc2\x89PNG") {
        "it was turned into text on its way, so send it as bytes or as base64"
    } else if start.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace()) {
        "it is text, so send the file's bytes (mosquitto_pub -f FILE), its URL or its name"
    } else {
        "convert it to one of these"
    };
    RenderError::Invalid(format!("the picture is not a PNG, JPEG, GIF, WebP, BMP or SVG; {hint}"))
}
