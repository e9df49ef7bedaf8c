"""Bytes on the wire, and the time to make them, through `pixelbridge encode`."""

import io
import math
import os
import resource
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from pathlib import Path
from statistics import mean

import numpy as np
import peers
import pictures
from numpy.typing import NDArray
from PIL import Image, ImageSequence
from report import Report

SIDES = (32, 64)
NAMES = {"idotmatrix": "iDotMatrix", "ipixel": "iPixel"}
BYTES_PER_SECOND = 4000
SENTENCE = "Someone is at the front door with a parcel for you"
GAMMA = 2.2
ROUNDS = 20
# Of processor time for one converter, so that the slowest is not run in every round.
MAX_SECONDS = 4


def pixelbridge(*arguments: str | Path) -> str:
    command = [os.environ["PIXELBRIDGE"], *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def encode(family: str, size: str, *arguments: str | Path) -> list[bytes]:
    lines = pixelbridge("encode", "--type", family, "--size", size, *arguments)
    return [bytes.fromhex(line) for line in lines.splitlines()]


def length(messages: list[bytes]) -> int:
    return sum(map(len, messages))


def first_picture(messages: list[bytes]) -> int:
    """The bytes up to the end of the first upload. Its messages share a command; settings are short."""
    start = next(index for index, message in enumerate(messages) if len(message) > 32)
    upload = list(takewhile(lambda message: message[2:4] == messages[start][2:4], messages[start:]))
    return length(messages[:start] + upload)


def on_air(size: float, first: float | None = None) -> str:
    """A size, and the time until `first` of its bytes have arrived."""
    amount = f"{size:,.0f} B" if size < 10_000 else f"{size / 1000:.1f} kB"
    return f"{amount}, {(first or size) / BYTES_PER_SECOND:.1f} s"


def carried_file(messages: list[bytes], signature: bytes) -> bytes:
    """The file in an upload, whose messages share a command and a length of header."""
    for message in messages:
        header = message.find(signature, 0, 32)
        if header > 0:
            return b"".join(other[header:] for other in messages if other[2:4] == message[2:4])
    raise ValueError("the messages carry no picture")


def timeline(file: bytes) -> NDArray[np.float64]:
    """The pixels on show in each hundredth of a second."""
    shown = []
    for frame in ImageSequence.Iterator(Image.open(io.BytesIO(file))):
        shown += [np.asarray(frame.convert("RGB"))] * (int(frame.info.get("duration", 10)) // 10)
    return np.array(shown, np.float64)


def curved(levels: NDArray[np.float64], power: float) -> NDArray[np.float64]:
    return np.round(255 * (levels / 255) ** power)


def psnr(sent: NDArray[np.float64], source: NDArray[np.float64], gamma: float) -> float:
    """As the eye sees it, against the source with the same gamma correction."""
    assert sent.shape == source.shape, "the two do not last equally long"
    error = float(np.mean((curved(sent, 1 / gamma) - curved(curved(source, gamma), 1 / gamma)) ** 2))
    return 10 * math.log10(255**2 / error) if error else math.inf


def flicker(sent: NDArray[np.float64], source: NDArray[np.float64]) -> int:
    """How often a pixel changes while it stands still in the source, all round the loop."""
    changes, moves = ((frames != np.roll(frames, 1, axis=0)).any(axis=-1) for frames in (sent, source))
    return int(np.sum(changes & ~moves))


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
    first: int
    peers: int
    psnr: float
    flicker: int

    @classmethod
    def of(cls, family: str, path: Path, side: int, gamma: float = 1) -> "Upload":
        options = ["--option", f"gamma={gamma}"] if gamma != 1 else []
        messages = encode(family, f"{side}x{side}", *options, "image", "--file", path)
        file = carried_file(messages, b"GIF8" if path.suffix == ".gif" else b"\x89PNG")
        if path.suffix == ".gif":
            check_gif_form(file, side)
        sent, source = timeline(file), timeline(path.read_bytes())
        theirs = length(peers.messages(family, path, side))
        return cls(
            length(messages),
            first_picture(messages),
            theirs,
            psnr(sent, source, gamma),
            flicker(sent, source),
        )

    @property
    def ratio(self) -> float:
        return self.ours / self.peers


def means(uploads: list[Upload]) -> tuple[str, str, float]:
    """Our mean cost, the peer's, and their ratio."""
    ours, theirs = mean(upload.ours for upload in uploads), mean(upload.peers for upload in uploads)
    return on_air(ours, mean(upload.first for upload in uploads)), on_air(theirs), ours / theirs


def sentences(report: Report, _: Path) -> None:
    for family, width, height in (("ipixel", 64, 16), ("ipixel", 32, 32), ("idotmatrix", 32, 32)):
        messages = encode(family, f"{width}x{height}", "text", SENTENCE)
        ours, theirs = length(messages), length(peers.text_messages(family, SENTENCE, width, height))
        report.add(
            f"A scrolling sentence, {NAMES[family]} {width}x{height}",
            f"{on_air(ours, first_picture(messages))}, {ours / theirs:.2f}x",
            on_air(theirs),
            "1.2x",
            ours <= theirs * 1.2,
        )


def add_photographic(report: Report, measure: str, uploads: list[Upload]) -> None:
    ours, theirs, ratio = means(uploads)
    worst, lowest = max(upload.ratio for upload in uploads), min(upload.psnr for upload in uploads)
    flickering = sum(upload.flicker for upload in uploads)
    report.add(
        measure,
        f"{ours}, {ratio:.2f}x; worst {worst:.2f}x, lowest {lowest:.1f} dB, {flickering} pixels flicker",
        theirs,
        "0.35x, worst 0.5x, 30 dB, no flicker",
        ratio <= 0.35 and worst <= 0.5 and lowest >= 30 and not flickering,
    )


def photographic_animations(report: Report, folder: Path) -> None:
    for side in SIDES:
        uploads: dict[str, list[Upload]] = {family: [] for family in peers.FAMILIES}
        with_gamma, insets = [], []
        for name in pictures.PHOTOS:
            frames = pictures.pan(name, side, 24)
            # One palette holds a grey animation, which would then arrive exactly.
            path = pictures.save_gif(pictures.tinted(frames), folder / "pan.gif")
            pair = [Upload.of(family, path, side) for family in uploads]
            for column, upload in zip(uploads.values(), pair, strict=True):
                column.append(upload)
            sizes = [f"{size:,}" for upload in pair for size in (upload.ours, upload.peers)]
            lowest = min(upload.psnr for upload in pair)
            report.files.append((f"{Path(name).stem}, {side}x{side}", *sizes, f"{lowest:.1f} dB"))
            if side == SIDES[0]:
                with_gamma.append(Upload.of("idotmatrix", path, side, GAMMA))
                path = pictures.save_gif(pictures.inset(name, side), folder / "inset.gif")
                insets.append(Upload.of("idotmatrix", path, side))
        for family, column in uploads.items():
            add_photographic(report, f"Photographic animation, {NAMES[family]} {side}x{side}", column)
        if side == SIDES[0]:
            add_photographic(report, f"The same with gamma {GAMMA}, iDotMatrix {side}x{side}", with_gamma)
            add_photographic(
                report, f"A still photograph with a moving part, iDotMatrix {side}x{side}", insets
            )


def one_palette_animations(report: Report, folder: Path) -> None:
    for family, name in NAMES.items():
        uploads = []
        for side in SIDES:
            shaded = [pictures.shaded(photo, side) for photo in pictures.PHOTOS[:2]]
            for frames in [pictures.sprites(side), pictures.confetti(side), *shaded]:
                uploads.append(Upload.of(family, pictures.save_gif(frames, folder / "drawn.gif"), side))
        exact = sum(upload.psnr == math.inf for upload in uploads)
        (ours, theirs, ratio), worst = means(uploads), max(upload.ratio for upload in uploads)
        report.add(
            f"An animation that fits one palette, {name}",
            f"{ours}, {ratio:.2f}x; worst {worst:.2f}x, {exact} of {len(uploads)} exact",
            theirs,
            "exact, never more",
            exact == len(uploads) and worst <= 1,
        )


def stills(report: Report, folder: Path) -> None:
    for family, name in NAMES.items():
        uploads = []
        for side in SIDES:
            photos = [pictures.pan(photo, side, 1) for photo in pictures.PHOTOS]
            for frames in [pictures.sprites(side), pictures.confetti(side), *photos]:
                frames[0].save(path := folder / "still.png")
                uploads.append(Upload.of(family, path, side))
        exact = sum(upload.psnr == math.inf for upload in uploads)
        (ours, theirs, ratio), worst = means(uploads), max(upload.ours - upload.peers for upload in uploads)
        report.add(
            f"A still, {name}",
            f"{ours}, {ratio:.2f}x; worst {worst:+} B, {exact} of {len(uploads)} exact",
            theirs,
            "exact, never more",
            exact == len(uploads) and worst <= 0,
        )


def least_processor_seconds(works: Sequence[Callable[[], object]]) -> list[float]:
    """For each, in this process and its children. They take turns, so that all meet the same host load."""

    def used() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    runs: list[list[float]] = [[] for _ in works]
    for _ in range(ROUNDS):
        for work, times in zip(works, runs, strict=True):
            if sum(times) < MAX_SECONDS:
                start = used()
                work()
                times.append(used() - start)
    return [min(times) for times in runs]


def conversion_times(report: Report, folder: Path) -> None:
    film = pictures.pan("astronaut.png", 480, 48)
    for what, path, target in (
        ("9-megapixel JPEG", pictures.save_phone_photo(folder / "photo.jpg"), 0.35),
        ("480-pixel 48-frame GIF", pictures.save_gif(film, folder / "film.gif", 40), 0.5),
    ):
        own = [partial(encode, family, "64x64", "image", "--file", path) for family in NAMES]
        theirs = [partial(peers.messages, family, path, 64) for family in NAMES]
        seconds = least_processor_seconds([*own, *theirs])
        ours, (faster, slower) = max(seconds[: len(own)]), sorted(seconds[len(own) :])
        report.add(
            f"Converting a {what} to 64x64",
            f"{ours * 1000:.0f} ms, {ours / faster:.2f}x",
            f"{faster * 1000:.0f} ms; the other peer {slower * 1000:,.0f} ms",
            f"{target}x",
            ours <= faster * target,
        )
