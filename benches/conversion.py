"""Bytes on the wire, and the time to make them, through `pixelbridge encode`."""

import io
import json
import math
import os
import resource
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np
import peers
import pictures
from PIL import Image, ImageSequence
from report import Report

SIDES = (32, 64)
NAMES = {"idotmatrix": "iDotMatrix", "ipixel": "iPixel"}
DIGIT_CHANGES: tuple[tuple[dict[str, str], str, str], ...] = (
    ({"icon": "mdi:thermometer"}, "21.5°", "21.6°"),
    ({}, "12:38", "12:39"),
    ({"icon": "mdi:flash", "color": "gold"}, "340 W", "350 W"),
)


def pixelbridge(*arguments: str | Path) -> str:
    command = [os.environ["PIXELBRIDGE"], *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def encode(family: str, side: int, *arguments: str | Path) -> list[bytes]:
    lines = pixelbridge("encode", "--type", family, "--size", f"{side}x{side}", *arguments)
    return [bytes.fromhex(line) for line in lines.splitlines()]


def length(messages: list[bytes]) -> int:
    return sum(map(len, messages))


def carried_file(messages: list[bytes]) -> bytes:
    """The PNG or GIF in an upload, whose messages share a command and a length of header."""
    for message in messages:
        header = max(message.find(signature, 0, 32) for signature in (b"\x89PNG", b"GIF8"))
        if header > 0:
            return b"".join(other[header:] for other in messages if other[2:4] == message[2:4])
    raise ValueError("the messages carry no picture")


def timeline(file: bytes) -> list[bytes]:
    """What is on show in each hundredth of a second."""
    shown = []
    for frame in ImageSequence.Iterator(Image.open(io.BytesIO(file))):
        shown += [frame.convert("RGB").tobytes()] * (int(frame.info.get("duration", 10)) // 10)
    return shown


def psnr(file: bytes, original: bytes) -> float:
    """Fails if the two do not last equally long."""
    errors = [
        float(np.mean((np.frombuffer(ours, np.uint8).astype(float) - np.frombuffer(theirs, np.uint8)) ** 2))
        for ours, theirs in zip(timeline(file), timeline(original), strict=True)
    ]
    return 10 * math.log10(255**2 / mean(errors)) if any(errors) else math.inf


def check_gif_form(file: bytes, side: int) -> None:
    """One global table of 256 colours, and only whole frames without tables of their own."""
    assert file[10] & 0x87 == 0x87, "no global table of 256 colours"
    whole_frame = bytes(4) + side.to_bytes(2, "little") * 2 + bytes(1)
    at = 13 + 768
    while file[at] != ord(";"):
        if file[at] == ord(","):
            assert file[at + 1 : at + 10] == whole_frame, "a partial frame, or a local table"
            at += 9
        at += 2
        while file[at]:
            at += 1 + file[at]
        at += 1


@dataclass
class Upload:
    ours: int
    peers: int
    psnr: float

    @classmethod
    def of(cls, family: str, path: Path, side: int) -> "Upload":
        messages = encode(family, side, "image", "--file", path)
        file = carried_file(messages)
        if path.suffix == ".gif":
            check_gif_form(file, side)
        return cls(
            length(messages), length(peers.messages(family, path, side)), psnr(file, path.read_bytes())
        )

    @property
    def ratio(self) -> float:
        return self.ours / self.peers


def photographic_animations(report: Report, folder: Path) -> None:
    for side in SIDES:
        uploads: dict[str, list[Upload]] = {family: [] for family in peers.FAMILIES}
        for name in pictures.PHOTOS:
            path = pictures.save_gif(pictures.pan(name, side, 24), folder / "pan.gif")
            pair = [Upload.of(family, path, side) for family in uploads]
            for column, upload in zip(uploads.values(), pair, strict=True):
                column.append(upload)
            sizes = [f"{size:,}" for upload in pair for size in (upload.ours, upload.peers)]
            lowest = min(upload.psnr for upload in pair)
            report.files.append((f"{Path(name).stem}, {side}x{side}", *sizes, f"{lowest:.1f} dB"))
        for family, column in uploads.items():
            worst, lowest = max(upload.ratio for upload in column), min(upload.psnr for upload in column)
            ours, theirs = mean(upload.ours for upload in column), mean(upload.peers for upload in column)
            report.add(
                f"Photographic animation, {NAMES[family]} {side}x{side}",
                f"{ours / 1000:.1f} kB, {ours / theirs:.2f}x; worst {worst:.2f}x, lowest {lowest:.1f} dB",
                f"{theirs / 1000:.1f} kB",
                "0.5x at 30 dB, each file",
                worst <= 0.5 and lowest >= 30,
            )


def lossless_pictures(report: Report, folder: Path) -> None:
    animations, stills = [], []
    for side in SIDES:
        drawn = [pictures.sprites(side), pictures.confetti(side)]
        for frames in drawn:
            path = pictures.save_gif(frames, folder / "drawn.gif")
            animations += [Upload.of(family, path, side) for family in peers.FAMILIES]
        for frames in drawn + [pictures.pan(name, side, 1) for name in pictures.PHOTOS]:
            frames[0].save(path := folder / "still.png")
            stills += [(family, Upload.of(family, path, side)) for family in peers.FAMILIES]

    exact = sum(upload.psnr == math.inf for upload in animations)
    report.add(
        "Pixel-art animation",
        f"{exact} of {len(animations)} lossless, {mean(upload.ours for upload in animations) / 1000:.1f} kB",
        f"{mean(upload.peers for upload in animations) / 1000:.1f} kB",
        "lossless",
        exact == len(animations),
    )
    for family, name in NAMES.items():
        column = [upload for kind, upload in stills if kind == family]
        exact = sum(upload.psnr == math.inf for upload in column)
        worst = max(column, key=lambda upload: upload.ours - upload.peers)
        report.add(
            f"Still, {name}",
            f"{exact} of {len(column)} lossless, {mean(upload.ours for upload in column):,.0f} B; "
            f"worst {worst.ours - worst.peers:+} B",
            f"{mean(upload.peers for upload in column):,.0f} B",
            "lossless, never more",
            exact == len(column) and worst.ours <= worst.peers,
        )


def digit_changes(report: Report, folder: Path) -> None:
    for family, name in NAMES.items():
        for side in SIDES:
            sizes = []
            for keys, *texts in DIGIT_CHANGES:
                before, after = (json.dumps(keys | {"text": text}) for text in texts)
                pixelbridge(
                    "render", "--size", f"{side}x{side}", "--out", path := folder / "page.png", "show", after
                )
                # pypixelcolor would pass our own tight PNG on untouched.
                Image.open(path).convert("RGB").save(path)
                ours = length(encode(family, side, "--after", f"show {before}", "show", after))
                sizes.append((ours, length(peers.messages(family, path, side))))
            worst = max(ours / theirs for ours, theirs in sizes)
            report.add(
                f"One digit changes, {name} {side}x{side}",
                f"{', '.join(str(ours) for ours, _ in sizes)} B; worst {worst:.2f}x",
                f"{', '.join(str(theirs) for _, theirs in sizes)} B",
                "0.25x",
                worst <= 0.25,
            )


def wire_bytes(report: Report, folder: Path) -> None:
    photographic_animations(report, folder)
    lossless_pictures(report, folder)
    digit_changes(report, folder)


def processor_seconds(work: Callable[[], object]) -> float:
    """The least of several runs, in this process and its children."""

    def used() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    runs: list[float] = []
    while len(runs) < 7 and sum(runs) < 2:
        start = used()
        work()
        runs.append(used() - start)
    return min(runs)


def conversion_times(report: Report, folder: Path) -> None:
    film = pictures.pan("astronaut.png", 480, 48)
    for what, path in (
        ("9-megapixel JPEG", pictures.save_phone_photo(folder / "photo.jpg")),
        ("480-pixel 48-frame GIF", pictures.save_gif(film, folder / "film.gif", 40)),
    ):
        ours = max(
            processor_seconds(partial(encode, family, 64, "image", "--file", path)) for family in NAMES
        )
        faster, slower = sorted(
            processor_seconds(partial(peers.messages, family, path, 64)) for family in NAMES
        )
        report.add(
            f"Converting a {what} to 64x64",
            f"{ours * 1000:.0f} ms, {ours / faster:.2f}x",
            f"{faster * 1000:.0f} ms; the other peer {slower * 1000:,.0f} ms",
            "0.5x",
            ours <= faster / 2,
        )
