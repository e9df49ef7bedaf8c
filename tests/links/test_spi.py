import io
import itertools
import json
import random
import subprocess
from pathlib import Path

import pytest
from harness import until
from PIL import Image, ImageChops, ImageStat


@pytest.fixture(scope="session")
def shim(tmp_path_factory):
    library = tmp_path_factory.mktemp("shim") / "shim.so"
    source = Path(__file__).with_name("spidev_shim.c")
    subprocess.run(["gcc", "-Wall", "-shared", "-fPIC", "-o", library, source], check=True)
    return {"LD_PRELOAD": str(library)}


class Spidev:
    def __init__(self, path):
        self.path = path
        path.touch()

    def display(self, **options):
        return {"type": "spi-screen", "device": str(self.path)} | options

    def transfers(self):
        return [json.loads(line) for line in self.path.read_text().split("\n")[:-1]]

    def pictures(self):
        """The complete pictures, each with its first transfer. Chunks of two must not mingle."""
        pictures, chunks_left = [], 0
        for transfer in self.transfers():
            raw = bytes.fromhex(transfer["hex"])
            end = 5 + int.from_bytes(raw[3:5])
            assert raw[0] == 0x7E and raw[end:] == bytes(-end % 4 + 4)
            if raw[1] == 2:
                assert chunks_left == 0
                assert raw[7:9] == b"\0\0", "a delay on paced frames overflows the firmware's queue"
                start, first, data, chunks_left = raw, transfer, raw[14:end], raw[12] - 1
            elif raw[1] == 3:
                assert (raw[2], raw[5], int.from_bytes(raw[7:10])) == (start[2], start[5], len(data))
                data, chunks_left = data + raw[12:end], chunks_left - 1
            if raw[1] in (2, 3) and chunks_left == 0:
                assert len(data) == int.from_bytes(start[9:12])
                image = Image.open(io.BytesIO(data))
                assert image.format == "JPEG" and not image.info.get("progressive")
                assert image.size == {0x11: (480, 480), 0x12: (240, 240)}[start[6]]
                pictures.append(first | {"mask": start[2], "image": image})
        return pictures


@pytest.fixture
def spidev(tmp_path):
    return Spidev(tmp_path / "spidev0.0")


def hue(picture, x, y):
    image = picture["image"]
    return tuple(int(value > 127) for value in image.getpixel((x * image.width, y * image.height)))


@pytest.mark.parametrize(("bufsiz", "longest"), [(None, 4096), (2048, 2048), (65536, 8192)])
def test_a_photo_arrives_in_transfers_that_fit(start, client, shim, spidev, tmp_path, bufsiz, longest):
    if bufsiz:
        (tmp_path / "bufsiz").write_text(f"{bufsiz}\n")
    start(shim | {"SPIDEV_BUFSIZ": str(tmp_path / "bufsiz")}, die=spidev.display(screen=3))
    photo = Image.frombytes("RGB", (30, 30), random.Random(1).randbytes(2700)).resize((480, 480))
    photo.save(file := io.BytesIO(), "PNG")
    assert client.command("die", "image", file.getvalue())["status"] == "sent"
    picture, transfers = spidev.pictures()[-1], spidev.transfers()
    assert picture["mask"] == 8
    assert max(ImageStat.Stat(ImageChops.difference(picture["image"], photo)).mean) < 6
    assert max(len(transfer["hex"]) // 2 for transfer in transfers) == longest
    assert {(t["hz"], t["mode"], t["bits"], t["main_thread"]) for t in transfers} == {(9_600_000, 0, 8, 0)}


def test_an_ordinary_gif_plays_on_three_screens_paced_as_one_bus(start, shim, spidev, tmp_path, play_gif):
    other = Spidev(tmp_path / "spidev0.1")
    start(shim, a=spidev.display(screen=1), b=spidev.display(screen=6), c=other.display())
    assert [play_gif(name)["status"] for name in "abc"] == ["sent"] * 3

    def all_frames_seen():
        pictures = spidev.pictures() + other.pictures()
        seen = {(picture["mask"], hue(picture, 0.7, 0.7)) for picture in pictures}
        wanted = itertools.product([0x02, 0x40, 0xFF], [(1, 0, 0), (0, 1, 0), (0, 0, 1)])
        return seen >= set(wanted) and pictures

    pictures = until(all_frames_seen, "each frame on each screen")
    assert hue(pictures[-1], 0.1, 0.1) == (1, 1, 1)
    times = sorted(picture["time"] for picture in pictures)
    assert min(later - earlier for earlier, later in itertools.pairwise(times)) >= 0.083


def test_replies_on_miso_become_acks(start, client, shim, spidev):
    start(shim, die=spidev.display(screen=1))
    labels, miso = {"items": [{"text": "Hi"}]}, Path(f"{spidev.path}.miso")
    assert client.command("die", "labels", labels)["status"] == "sent"
    miso.write_bytes(bytes.fromhex("7e0d020004 0002") + b"OK")
    assert client.command("die", "ping", {})["status"] == "confirmed"
    miso.write_bytes(bytes.fromhex("7e0f020006 0704") + b"full")
    ack = client.command("die", "labels", labels | {"background": "red"})
    assert (ack["status"], ack["error"]["code"]) == ("failed", "refused")
    assert 'OUT_OF_MEMORY (0x07): "full"' in ack["error"]["message"]


def test_a_device_that_goes_is_explained_and_repainted_when_back(start, client, shim, spidev):
    start(shim, die=spidev.display())
    assert client.command("die", "set", {"color": "blue"})["status"] == "sent"
    spidev.path.unlink()
    client.publish("pixelbridge/die/set", {"color": "red"})
    client.wait_json("pixelbridge/die/state", lambda state: "dtparam=spi=on" in (state["error"] or ""))
    spidev.path.touch()
    assert hue(until(spidev.pictures, "the repaint")[-1], 0.5, 0.5) == (1, 0, 0)
