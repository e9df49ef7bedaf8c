"""What the largest inputs cost the running bridge, on either side of the limits."""

import io
import json
import time
from dataclasses import dataclass
from pathlib import Path

import pictures
from PIL import Image
from report import Report
from rig import Client, Matrix, bridge, peak_megabytes, processor_seconds

PANEL = {"type": "ipixel", "size": "64x64", "simulated": True}


@dataclass
class Cost:
    ack: dict[str, object]
    seconds: float
    processor_seconds: float
    peak_megabytes: float
    added_megabytes: float
    # The longest that another display waited for a text meanwhile.
    stall_seconds: float


def cost(folder: Path, command: str, payload: bytes) -> Cost:
    """On a fresh bridge, so that the peak is this command's."""
    matrix = Matrix()
    with bridge(folder, {"panel": PANEL, "other": matrix.config}) as pid:
        client, neighbour = Client("pixelbridge/panel/ack"), Client()
        resting, used, start = peak_megabytes(pid), processor_seconds(pid), time.monotonic()
        client.publish(f"pixelbridge/panel/set/{command}", payload)
        stalls: list[float] = []
        while not (client.has_news() and (ack := json.loads(client.receive()))["status"] != "queued"):
            matrix.drain()
            asked = time.monotonic()
            neighbour.publish("pixelbridge/other/set/text", str(len(stalls)))
            matrix.await_frame()
            stalls.append(time.monotonic() - asked)
            time.sleep(0.02)
        seconds, used, peak = time.monotonic() - start, processor_seconds(pid) - used, peak_megabytes(pid)
    return Cost(ack, seconds, used, peak, peak - resting, max(stalls, default=0))


def encoded(image: Image.Image, kind: str) -> bytes:
    image.save(file := io.BytesIO(), kind, compress_level=1)
    return file.getvalue()


def rejections(report: Report, folder: Path) -> None:
    costs = [
        cost(folder, command, payload)
        for command, payload in (
            ("image", encoded(Image.new("1", (20_000, 20_000)), "PNG")),
            ("show", b"[" * 100_000 + b"]" * 100_000),
            ("text", b"x" * 2**20),
            ("frame", b"short"),
            ("dance", b""),
        )
    ]
    assert all(each.ack["status"] == "rejected" for each in costs), costs
    slowest, peak = max(each.seconds for each in costs), max(each.peak_megabytes for each in costs)
    figures = f"at most {slowest * 1000:.0f} ms, peak {peak:.0f} MB"
    report.add("Rejecting what is over a limit", figures, "", "2 s, 100 MB", slowest < 2 and peak < 100)


def large_inputs(report: Report, folder: Path) -> None:
    def photo(side: int) -> bytes:
        return pictures.save_phone_photo(folder / "photo.jpg", side).read_bytes()

    def film(count: int) -> bytes:
        frames = pictures.pan("astronaut.png", 480, count)
        return pictures.save_gif(frames, folder / "film.gif", 40).read_bytes()

    def png(side: int) -> bytes:
        return encoded(pictures.phone_photo(side), "PNG")

    for what, small, large in (
        ("50-megapixel JPEG", photo(2236), photo(7072)),
        ("20-megapixel PNG", png(1414), png(4472)),
        ("70-frame GIF", film(7), film(70)),
    ):
        tenth, whole = cost(folder, "image", small), cost(folder, "image", large)
        assert tenth.ack["status"] == whole.ack["status"] == "confirmed", (tenth, whole)
        slower = whole.processor_seconds / tenth.processor_seconds
        # The bridge holds the file, even where it fits in heap that was free and so adds nothing.
        least = max(tenth.added_megabytes, len(small) / 1e6)
        larger = whole.added_megabytes / least
        report.add(
            f"A {what} of {len(large) / 1e6:.0f} MB",
            f"{whole.processor_seconds * 1000:.0f} ms, {slower:.1f}x; {whole.added_megabytes:.0f} MB more, "
            f"{larger:.1f}x; another display waits at most {whole.stall_seconds * 1000:.0f} ms",
            f"a tenth of it: {tenth.processor_seconds * 1000:.0f} ms; {least:.1f} MB more",
            "about 10x",
            max(slower, larger) <= 12,
        )


def measure(report: Report, folder: Path) -> None:
    rejections(report, folder)
    large_inputs(report, folder)
