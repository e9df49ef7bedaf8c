#!/usr/bin/env python3
"""Regenerates the gallery, the showcase and the pictures in docs/pages.md with `pixelbridge render`.

Set PIXELBRIDGE to use another binary than target/debug/pixelbridge.
"""

import json
import os
import re
import subprocess
import tempfile
from itertools import zip_longest
from pathlib import Path
from typing import Any

from PIL import Image, ImageDraw, ImageFont, ImageSequence

ROOT = Path(__file__).resolve().parent.parent
IMAGES = ROOT / "docs/images"
BINARY = os.environ.get("PIXELBRIDGE", ROOT / "target/debug/pixelbridge")
KINDS = json.loads((ROOT / "src/scenarios/pages/kinds.json").read_text(encoding="utf-8"))
TIME = "2026-06-22T21:22:51"
# A table row's last two cells: the payload, and its picture with the panel's size as the alt text.
EXAMPLE = re.compile(r"`(\{[^`]*\})` \| !\[(\d+x\d+)\]\(([^)]+)\)")
EXAMPLE_WIDTH = 192
# Each panel of the gallery, and how much it is enlarged there.
PANELS = {
    "32x8": 4,
    "44x11": 3,
    "64x16": 3,
    "128x32": 2,
    "16x16": 4,
    "32x32": 4,
    "64x64": 2,
    "480x480": 4 / 15,
}
CHANGING = ["32x8", "64x16", "32x32", "64x64"]
GAP, HEADING, ROW, NAMES = 12, 28, 128, 96
WALL, CAPTION = "#2b2d33", "#c9ccd4"
# The showcase: a kind, a panel, the pixels for each LED, and the left and top edge.
SHOWCASE = [
    ("weather", "64x64", 5, 20, 20),
    ("gauge", "64x64", 5, 360, 20),
    ("playing", "64x64", 5, 700, 20),
    ("prices", "128x32", 5, 20, 360),
    ("value", "32x32", 5, 680, 360),
    ("analog", "32x32", 5, 860, 360),
    ("energy", "64x16", 5, 20, 540),
    ("bins", "64x16", 5, 360, 540),
    ("calendar", "32x8", 10, 700, 540),
]


def render(folder: Path, size: str, payload: str, suffix: str = ".png") -> Image.Image:
    out = folder / f"out{suffix}"
    options = ["--config", str(folder / "pixelbridge.yaml"), "--size", size, "--at", TIME, "--out", str(out)]
    english = os.environ | {"LC_ALL": "C"}
    subprocess.run([str(BINARY), "render", *options, "show", payload], check=True, env=english)
    return Image.open(out)


def enlarged(folder: Path, size: str, page: object) -> Image.Image:
    picture, factor = render(folder, size, json.dumps(page)).convert("RGB"), PANELS[size]
    method = Image.Resampling.LANCZOS if factor < 1 else Image.Resampling.NEAREST
    return picture.resize((round(picture.width * factor), round(picture.height * factor)), method)


def changed(page: Any, change: Any) -> Any:
    """The page with the change laid over it, key by key and entry by entry."""
    if isinstance(page, dict) and isinstance(change, dict):
        return page | {key: changed(page.get(key), value) for key, value in change.items()}
    if isinstance(page, list) and isinstance(change, list):
        return [changed(old, new) for old, new in zip_longest(page, change)]
    return page if change is None else change


def versions(kind: dict[str, Any]) -> list[Any]:
    return [kind["page"], *(changed(kind["page"], change) for change in kind["changes"])]


def sheet(rows: dict[str, list[Image.Image]], headings: list[str]) -> Image.Image:
    """A row of pictures for each name, in columns."""
    columns = zip_longest(*rows.values())
    widths = [max(picture.width for picture in column if picture) + GAP for column in columns]
    heights = [max(picture.height for picture in row) + GAP for row in rows.values()]
    top = HEADING if headings else GAP
    whole = Image.new("RGB", (NAMES + sum(widths), top + sum(heights)), WALL)
    pen, font = ImageDraw.Draw(whole), ImageFont.load_default(15)
    for column, heading in enumerate(headings):
        pen.text((NAMES + sum(widths[:column]), top // 2), heading, CAPTION, font, "lm")
    for (name, row), height in zip(rows.items(), heights, strict=True):
        pen.text((GAP, top + (height - GAP) // 2), name, CAPTION, font, "lm")
        for column, picture in enumerate(row):
            whole.paste(picture, (NAMES + sum(widths[:column]), top + (height - GAP - picture.height) // 2))
        top += height
    return whole


def save_small(picture: Image.Image, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(path, optimize=True)


def gallery(folder: Path) -> None:
    rows = {name: [enlarged(folder, size, kind["page"]) for size in PANELS] for name, kind in KINDS.items()}
    save_small(sheet(rows, list(PANELS)), IMAGES / "gallery.png")
    for size in CHANGING:
        strips = {
            name: [enlarged(folder, size, page) for page in versions(kind)] for name, kind in KINDS.items()
        }
        save_small(sheet(strips, []), IMAGES / f"gallery/changing-{size}.png")


def showcase(folder: Path) -> None:
    whole = Image.new("RGB", (1040, 640), WALL)
    pen = ImageDraw.Draw(whole)
    for name, size, pitch, left, top in SHOWCASE:
        picture = render(folder, size, json.dumps(KINDS[name]["page"])).convert("RGB")
        right, bottom = left + picture.width * pitch, top + picture.height * pitch
        pen.rounded_rectangle((left - 5, top - 5, right + 3, bottom + 3), 5, "black")
        pixels = picture.tobytes()
        for index in range(picture.width * picture.height):
            x, y = left + index % picture.width * pitch, top + index // picture.width * pitch
            color = tuple(max(level, 16) for level in pixels[index * 3 : index * 3 + 3])
            pen.rectangle((x, y, x + pitch - 2, y + pitch - 2), color)
    whole.save(IMAGES / "showcase.png", optimize=True)


def examples(folder: Path) -> None:
    for payload, size, name in EXAMPLE.findall((ROOT / "docs/pages.md").read_text(encoding="utf-8")):
        path = ROOT / "docs" / name
        path.parent.mkdir(exist_ok=True)
        picture = render(folder, size, payload, path.suffix)
        factor = min(max(2, EXAMPLE_WIDTH // picture.width), ROW // picture.height)
        shown = (picture.width * factor, picture.height * factor)
        frames, delays = [], []
        for frame in ImageSequence.Iterator(picture):
            frames.append(frame.convert("RGB").resize(shown, Image.Resampling.NEAREST))
            delays.append(frame.info.get("duration", 0))
        if path.suffix == ".gif":
            frames[0].save(path, save_all=True, append_images=frames[1:], duration=delays, loop=0)
        else:
            frames[0].save(path, optimize=True)


def dusk() -> Image.Image:
    """The picture that the examples name."""
    sky = Image.linear_gradient("L")
    picture = Image.composite(
        Image.new("RGB", sky.size, "#ff5a36"), Image.new("RGB", sky.size, "#2a2aa8"), sky
    )
    pen = ImageDraw.Draw(picture)
    pen.ellipse((84, 100, 172, 188), "#ffd75e")
    pen.polygon([(0, 256), (0, 170), (60, 140), (140, 200), (210, 160), (256, 190), (256, 256)], "#241a45")
    return picture


def prepare(folder: Path) -> None:
    (folder / "pixelbridge.yaml").write_text(json.dumps({"media": {"dir": str(folder)}, "time_zone": "UTC"}))
    dusk().save(folder / "dusk.png")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        for step in (prepare, gallery, showcase, examples):
            step(Path(name))


if __name__ == "__main__":
    main()
