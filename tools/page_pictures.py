#!/usr/bin/env python3
"""Regenerates docs/images/gallery.png and the pictures in docs/pages.md with `pixelbridge render`.

Set PIXELBRIDGE to use another binary than target/debug/pixelbridge.
"""

import json
import os
import re
import subprocess
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont, ImageSequence

ROOT = Path(__file__).resolve().parent.parent
BINARY = os.environ.get("PIXELBRIDGE", ROOT / "target/debug/pixelbridge")
TIME = "2026-06-22T21:22:51[UTC]"
# A table row's last two cells: the payload, and its picture with the panel's size as the alt text.
EXAMPLE = re.compile(r"`(\{[^`]*\})` \| !\[(\d+x\d+)\]\(([^)]+)\)")
EXAMPLE_WIDTH = 192
# Each panel of the contact sheet, and its size there.
PANELS = {
    "32x8": (160, 40),
    "44x11": (176, 44),
    "64x16": (192, 48),
    "128x32": (256, 64),
    "16x16": (64, 64),
    "32x32": (64, 64),
    "64x64": (128, 128),
    "480x480": (128, 128),
}
GAP, HEADING, ROW = 12, 32, 128


def render(folder: Path, size: str, payload: str, suffix: str = ".png") -> Image.Image:
    out = folder / f"out{suffix}"
    options = ["--config", str(folder / "pixelbridge.yaml"), "--size", size, "--at", TIME, "--out", str(out)]
    subprocess.run([str(BINARY), "render", *options, "show", payload], check=True)
    return Image.open(out)


def contact_sheet(folder: Path) -> None:
    pages = json.loads((ROOT / "src/scenarios/pages/gallery.json").read_text(encoding="utf-8"))
    width = sum(width + GAP for width, _ in PANELS.values()) + GAP
    sheet = Image.new("RGB", (width, HEADING + len(pages) * (ROW + GAP)), "#2b2d33")
    x = GAP
    for size, shown in PANELS.items():
        heading = (x + shown[0] // 2, HEADING // 2)
        ImageDraw.Draw(sheet).text(heading, size, "#c9ccd4", ImageFont.load_default(15), "mm")
        for row, page in enumerate(pages.values()):
            picture = render(folder, size, json.dumps(page)).convert("RGB")
            method = Image.Resampling.LANCZOS if picture.width > shown[0] else Image.Resampling.NEAREST
            sheet.paste(
                picture.resize(shown, method), (x, HEADING + row * (ROW + GAP) + (ROW - shown[1]) // 2)
            )
        x += shown[0] + GAP
    sheet.save(ROOT / "docs/images/gallery.png", optimize=True)


def examples(folder: Path) -> None:
    for payload, size, name in EXAMPLE.findall((ROOT / "docs/pages.md").read_text(encoding="utf-8")):
        path = ROOT / "docs" / name
        path.parent.mkdir(exist_ok=True)
        picture = render(folder, size, payload, path.suffix)
        factor = min(max(2, EXAMPLE_WIDTH // picture.width), 96 // picture.height)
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


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "pixelbridge.yaml").write_text(json.dumps({"media": {"dir": name}}))
        dusk().save(folder / "dusk.png")
        contact_sheet(folder)
        examples(folder)


if __name__ == "__main__":
    main()
