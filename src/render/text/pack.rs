//! Built-in glyphs, kept compressed in blocks of a few kilobytes. `tools/fonts/pack.py` has the format.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

/// About 300 kB.
const CACHED_BLOCKS: usize = 48;

/// Unpacked blocks by the address of their compressed bytes, the last used first.
static CACHE: Mutex<VecDeque<(usize, Arc<[u8]>)>> = Mutex::new(VecDeque::new());

#[derive(Clone, Copy)]
pub struct Pack(pub &'static [u8]);

impl Pack {
    pub fn record(self, character: char) -> Option<Vec<u8>> {
        let block = unpacked(self.block_for(character.into())?)?;
        let mut rest = &block[..];
        loop {
            let (code, tail) = rest.split_first_chunk()?;
            let (length, tail) = tail.split_first_chunk()?;
            let (record, tail) = tail.split_at_checked(u16::from_le_bytes(*length).into())?;
            if u32::from_le_bytes(*code) == u32::from(character) {
                return Some(record.to_vec());
            }
            rest = tail;
        }
    }

    fn block_for(self, code: u32) -> Option<&'static [u8]> {
        let (count, rest) = self.0.split_first_chunk()?;
        let (index, blocks) = rest.split_at_checked(u32::from_le_bytes(*count) as usize * 8)?;
        let index = index.as_chunks::<4>().0.as_chunks::<2>().0;
        let at = index.partition_point(|[first, _]| u32::from_le_bytes(*first) <= code).checked_sub(1)?;
        let end = |at: usize| u32::from_le_bytes(index[at][1]) as usize;
        blocks.get(at.checked_sub(1).map_or(0, end)..end(at))
    }
}

fn unpacked(compressed: &'static [u8]) -> Option<Arc<[u8]>> {
    let key = compressed.as_ptr().addr();
    let mut cache = CACHE.lock().unwrap_or_else(PoisonError::into_inner);
    let block = match cache.iter().position(|(cached, _)| *cached == key) {
        Some(at) => cache.remove(at)?.1,
        None => miniz_oxide::inflate::decompress_to_vec(compressed).ok()?.into(),
    };
    cache.truncate(CACHED_BLOCKS - 1);
    cache.push_front((key, block.clone()));
    Some(block)
}

#[cfg(test)]
pub fn cached_bytes() -> usize {
    CACHE.lock().unwrap().iter().map(|(_, block)| block.len()).sum()
}
