"""Writes the container that src/render/text/pack.rs reads. Numbers are little-endian.

    u32 block count; for each block, u32 first code point and u32 end offset; the blocks

A block is raw deflate. It holds records in ascending order: u32 code point, u16 length, bytes.
"""

import struct
import zlib
from pathlib import Path

BLOCK_BYTES = 6000


def write(path: Path, records: dict[int, bytes]) -> None:
    blocks: list[tuple[int, bytearray]] = []
    for code, record in sorted(records.items()):
        if not blocks or len(blocks[-1][1]) >= BLOCK_BYTES:
            blocks.append((code, bytearray()))
        blocks[-1][1].extend(struct.pack("<IH", code, len(record)) + record)
    index, body = bytearray(), bytearray()
    for first, block in blocks:
        body += zlib.compress(block, 9, wbits=-15)
        index += struct.pack("<II", first, len(body))
    path.write_bytes(struct.pack("<I", len(blocks)) + index + body)
    print(f"{path.name}: {len(records)} glyphs, {path.stat().st_size} bytes")
