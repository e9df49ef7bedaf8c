"""What an upload loses by going through an ESPHome proxy, whose code runs over a modelled radio."""

import base64
import io
import json
import os
import random
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from PIL import Image
from report import Report
from rig import Client, bridge

UPLOADS = 3
KEY = base64.b64encode(bytes(32)).decode()


@contextmanager
def proxy(folder: Path) -> Iterator[Iterator[Any]]:
    """Gives the proxy's events. It takes encrypted connections on port 6054."""
    esphome = Path(os.environ["PIXELBRIDGE_TEST_CACHE"], "esphome")
    script = Path(__file__).parents[1] / "tests/proxies/proxy/run.py"
    command = [
        str(esphome / "bin/python"),
        str(script),
        str(esphome / "proxy"),
        "LED_BLE_1:247",
        "--key",
        KEY,
    ]
    with (
        (folder / "proxy.log").open("w") as log,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log) as process,
    ):
        assert process.stdin and process.stdout
        events = map(json.loads, process.stdout)
        next(event for event in events if event["event"] == "listening")
        try:
            yield events
        finally:
            process.stdin.close()
            process.wait()


def noise(seed: int) -> bytes:
    """A GIF that no encoder can make small."""
    chance = random.Random(seed)
    first, *others = (Image.frombytes("L", (32, 32), chance.randbytes(32 * 32)) for _ in range(24))
    first.save(file := io.BytesIO(), "GIF", save_all=True, append_images=others, duration=200, loop=0)
    return file.getvalue()


def overhead(report: Report, folder: Path) -> None:
    """An iPixel panel confirms each write, so each one waits for the whole way there and back."""
    display = {"type": "ipixel", "address": "C0:00:00:00:00:01"}
    radios = {
        "adapter": "none",
        "discover": False,
        "proxies": {"bench": {"host": "127.0.0.1:6054", "key": KEY}},
    }
    uploads = []
    with proxy(folder) as events, bridge(folder, {"panel": display}, {"bluetooth": radios}):
        client = Client("pixelbridge/panel/ack")
        for seed in range(UPLOADS):
            client.publish("pixelbridge/panel/set/image", noise(seed))
            while (status := json.loads(client.receive())["status"]) == "queued":
                pass
            assert status == "confirmed", status
            uploads.append(next(event for event in events if event.get("kind") == "gif"))
    seconds, air_time = (median(upload[key] for upload in uploads) for key in ("seconds", "air_time"))
    extra = median(upload["seconds"] / upload["air_time"] for upload in uploads) - 1
    kilobytes = len(base64.b64decode(uploads[0]["file"])) / 1000
    report.add(
        f"A {kilobytes:.0f} kB GIF through an encrypted ESPHome proxy on loopback",
        f"{seconds:.2f} s, {extra:.1%} longer",
        f"{air_time:.2f} s on the modelled radio alone",
        "under 10% longer",
        extra < 0.1,
    )
