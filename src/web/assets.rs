//! The page's files, which are part of the binary.

use axum::extract::Path;
use axum::http::header;
use axum::response::{Html, IntoResponse};

use super::http::Refusal;
use crate::command::{Code, Problem};

macro_rules! embedded {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("assets/", $name)))),*] };
}

const FILES: &[(&str, &str)] = embedded![
    "activity.js",
    "api.js",
    "app.js",
    "bridge-settings.js",
    "broker.js",
    "compose.js",
    "convert.js",
    "display-settings.js",
    "displays.js",
    "dom.js",
    "editor.js",
    "faults.js",
    "features.js",
    "fields.js",
    "forms.css",
    "gallery.js",
    "icons.js",
    "kinds.js",
    "layout.css",
    "library.js",
    "logo.svg",
    "page-form.js",
    "playlist.js",
    "probe.js",
    "screen.js",
    "setup.js",
    "snippets.js",
    "sources.js",
    "theme.css",
    "words.js",
];

pub async fn page() -> Html<&'static str> {
    Html(include_str!("assets/index.html"))
}

pub async fn file(Path(name): Path<String>) -> Result<impl IntoResponse, Refusal> {
    let found = FILES.iter().find(|(known, _)| *known == name);
    let (_, text) = found.ok_or_else(|| Problem::new(Code::NotFound, "there is no such file"))?;
    let kind = match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Ok(([(header::CONTENT_TYPE, kind)], *text))
}
