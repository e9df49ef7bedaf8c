//! Spelling, searching and suggesting icon names.

use super::{art::Art, mdi};
use crate::input;

/// No file name is longer, and no built-in name comes close.
const MAX_NAME_LEN: usize = 255;
/// How many roughly similar names are compared closely for a suggestion.
const SHORTLIST: usize = 24;
const PICTURE_TYPES: [&str; 7] = ["png", "gif", "jpg", "jpeg", "webp", "bmp", "svg"];

/// Lower case, with hyphens between words and no `mdi:`.
pub fn plain(name: &str) -> String {
    let letters = name.trim().chars().take(MAX_NAME_LEN).flat_map(char::to_lowercase);
    let name: String = letters.map(|letter| if matches!(letter, '_' | ' ') { '-' } else { letter }).collect();
    name.strip_prefix("mdi:").unwrap_or(&name).trim_start_matches('-').to_owned()
}

/// Whether `file` is a picture called `name`, with or without its ending.
pub fn is_file_for(file: &str, name: &str) -> bool {
    picture_stem(file).is_some_and(|stem| plain(stem) == name || plain(file) == name)
}

fn picture_stem(file: &str) -> Option<&str> {
    let (stem, ending) = file.rsplit_once('.')?;
    PICTURE_TYPES.iter().any(|known| ending.eq_ignore_ascii_case(known)).then_some(stem)
}

/// Up to `limit` built-in names that hold every word of `query`: the exact name, then colour icons,
/// then the shortest. An empty query lists the colour icons.
pub fn search(query: &str, limit: usize) -> Vec<String> {
    let query = plain(query);
    if query.is_empty() {
        return Art::all().filter_map(|art| art.names().next()).take(limit).map(str::to_owned).collect();
    }
    let words: Vec<_> = query.split('-').collect();
    let (in_color, outlines): (Vec<_>, _) = (Art::all().flat_map(Art::names).collect(), mdi::names());
    let mut found: Vec<_> = in_color.iter().copied().chain(outlines.lines()).collect();
    found.retain(|name| words.iter().all(|word| name.contains(word)));
    found.sort_by_cached_key(|&name| (name != query, !in_color.contains(&name), name.len(), name));
    found.dedup();
    found.into_iter().take(limit).map(str::to_owned).collect()
}

/// The built-in name, or the name among the user's `files`, that is spelt most like `name`.
pub fn nearest(name: &str, files: &[String]) -> Option<String> {
    // A number is from AWTRIX's icon gallery, and no misspelt name.
    if name.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    // A close comparison with thousands of names is slow, so shared letter pairs pick a few first.
    let mut wanted = vec![false; 1 << 16];
    each_pair(name, |pair| wanted[pair] = true);
    let likeness = |candidate: &str| {
        let mut shared = 0;
        each_pair(candidate, |pair| shared += usize::from(wanted[pair]));
        shared * 1000 / (name.len() + candidate.len() + 2)
    };
    let outlines = mdi::names();
    let mut candidates: Vec<&str> = files.iter().filter_map(|file| picture_stem(file)).collect();
    candidates.extend(Art::all().flat_map(Art::names).map(|name| -> &str { name }).chain(outlines.lines()));
    let mut ranked: Vec<_> = candidates.into_iter().map(|known| (likeness(known), known)).collect();
    ranked.retain(|&(likeness, _)| likeness > 0);
    if ranked.len() > SHORTLIST {
        ranked.select_nth_unstable_by(SHORTLIST, |a, b| b.cmp(a));
        ranked.truncate(SHORTLIST);
    }
    input::nearest(name, ranked.into_iter().map(|(_, known)| known)).map(str::to_owned)
}

/// Neighbouring bytes as one number, with the start and the end counting as hyphens.
fn each_pair(name: &str, mut visit: impl FnMut(usize)) {
    let mut before = b'-';
    for byte in name.bytes().chain([b'-']) {
        let byte = byte.to_ascii_lowercase();
        visit(usize::from(before) << 8 | usize::from(byte));
        before = byte;
    }
}
