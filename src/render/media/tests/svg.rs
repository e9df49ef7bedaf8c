use super::*;
use crate::render::RenderError;
use crate::render::media::sprite;

fn svg(content: &str) -> Vec<u8> {
    format!(r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 3 1">{content}</svg>"#).into()
}

const STRIPES: &str = r##"<path d="M0 0h1v1H0z" fill="red"/><path d="M1 0h1v1H1z" fill="#0f0"/>
    <path d="M2 0h1v1H2z" style="fill:blue"/>"##;

#[test]
fn each_fit_places_a_drawing() {
    let fitted = |fit| letters(&render(&svg(STRIPES), fit, led(3, 3)).unwrap().picture.frame(0));
    assert_eq!(fitted(Fit::Contain), "... RGB ...");
    assert_eq!(fitted(Fit::Cover), "GGG GGG GGG");
    assert_eq!(fitted(Fit::Stretch), "RGB RGB RGB");
    assert_eq!(sprite(&svg(STRIPES), None).unwrap().size, Size::new(3, 1));
    assert_eq!(sprite(&svg(STRIPES), Some(Size::new(30, 30))).unwrap().size, Size::new(30, 10));
}

#[test]
fn it_is_read_as_drawing_programs_save_it() {
    let text = format!(
        r##"<?xml version="1.0"?><!-- <b>Made by a program</b> -->
        <!DOCTYPE svg [<!ENTITY ns "http://www.w3.org/2000/svg">]>
        <svg xmlns="&ns;" xmlns:xlink="http://www.w3.org/1999/xlink" width="3mm" height="1mm" viewBox="0 0 3 1">
        <style>.a, .b {{ clip-path: url(#clip) }}</style>
        <defs><path id="left" d="M0 0h2v1H0z"/></defs><clipPath id="clip"><use xlink:href="#left"/></clipPath>
        <filter id="same"><feOffset/></filter><g class="a" filter="url(#same)">{STRIPES}</g></svg>"##
    );
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [text.clone().into(), format!("\u{feff}\r\n{text}").into(), utf16] {
        assert_eq!(letters(&shown(&file, 3, 1).frame(0)), "RG.");
    }
}

#[test]
fn it_reads_no_files_and_says_what_is_left_out() {
    let folder = tempfile::tempdir().unwrap();
    let private = folder.path().join("private.svg");
    std::fs::write(&private, svg(STRIPES)).unwrap();
    let file = svg(&format!(r#"<image href="{}" width="3" height="1"/><text>a</text>"#, private.display()));
    let rendered = render(&file, Fit::Contain, led(3, 1)).unwrap();
    assert_eq!(letters(&rendered.picture.frame(0)), "...");
    assert!(rendered.warnings[0].contains("text and pictures"), "{:?}", rendered.warnings);
}

#[test]
fn small_files_that_would_take_too_much_are_refused() {
    const SQUARE: &str = r#"<rect width="3" height="1" "#;
    let chain = |link: &dyn Fn(usize) -> String| (0..12).map(link).collect::<String>();
    let uses =
        chain(&|n| format!(r#"<g id="g{n}">{}</g>"#, format!(r##"<use href="#g{}"/>"##, n + 1).repeat(9)));
    let masks = chain(&|n| {
        let inner = format!(r#"{SQUARE} class="c{}"/>"#, n + 1).repeat(9);
        format!(r#"<style>.c{n}{{mask:url(#m{n})}}</style><mask id="m{n}">{inner}</mask>"#)
    });
    let markers = chain(&|n| {
        format!(
            r#"<marker id="k{n}"><path d="M0 0h1v1h1v1h1v1h1v1h1" marker-mid="url(#k{})"/></marker>"#,
            n + 1
        )
    });
    for content in [
        uses,
        format!(r#"{masks}{SQUARE} class="c0"/>"#),
        format!(r#"{markers}<g marker-mid="url(#k0)"><path d="M0 0h1v1"/></g>"#),
        "<g>".repeat(25_000) + &"</g>".repeat(25_000),
        "<g/>".repeat(40_000),
        format!(r#"<filter id="f">{}</filter>{SQUARE} filter="url(#f)"/>"#, "<feTurbulence/>".repeat(9_000)),
        format!(r#"<pattern id="p" width="900" height="900">{SQUARE}/></pattern>{SQUARE} fill="url(#p)"/>"#),
        r#"<path d="M0 0h900" stroke="red" stroke-dasharray="0.001"/>"#.into(),
    ] {
        let result = render(&svg(&content), Fit::Contain, led(32, 32));
        assert!(
            matches!(&result, Err(RenderError::OverLimit(why)) if !why.contains("too long")),
            "{content:.80}: {result:?}"
        );
    }
    let entities = [br#"<!DOCTYPE svg [<!ENTITY a "aaa"><!ENTITY b "&a;&a;">]>"#, &svg("&b;")[..]].concat();
    assert!(matches!(render(&entities, Fit::Contain, led(8, 8)), Err(RenderError::OverLimit(_))));
}
