"""Walls and groups, through the broker and the command line."""

import io
import json
import signal
import subprocess

import pytest
from harness import BINARY, PATIENCE, Bridge
from PIL import Image

MATRIX = {"type": "matrix-v4", "simulated": True}
DISPLAYS = {
    "left": MATRIX,
    "right": MATRIX,
    "shop": {"type": "ipixel", "simulated": True},
    "wide": {"type": "wall", "tiles": [["left", "right"]]},
}
GROUP = {"everywhere": {"type": "group", "members": "all"}}
DISCOVERY = "homeassistant/device/pixelbridge_everywhere/config"


def run(bridge, *arguments):
    command = [BINARY, "--config", bridge.config_file, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)


def is_filled(color):
    return lambda png: Image.open(io.BytesIO(png)).convert("RGB").getpixel((1, 1)) == color


def test_a_group_reaches_a_wall_and_a_panel(tmp_path, broker, client):
    config = {"mqtt": {"url": broker.url}, "displays": DISPLAYS | GROUP}
    with Bridge(tmp_path, config) as bridge:
        client.wait_online("wide")
        client.wait_json("pixelbridge/wide/info", lambda info: info["width"] == 256)
        halves = {"draw": [{"type": "rectangle", "x": 128, "y": 0, "width": 128, "height": 32, "fill": True}]}
        assert client.command("wide", "show", halves | {"background": "blue"})["status"] == "sent"
        client.wait("pixelbridge/left/preview", is_filled((0, 0, 255)))
        client.wait("pixelbridge/right/preview", is_filled((255, 255, 255)))
        assert not client.payloads("pixelbridge/left/ack")

        doorbell = json.dumps({"background": "red", "hold": True})
        assert run(bridge, "send", "everywhere", "notify", doorbell).stdout == "sent\n"
        for display in "left", "right", "shop":
            client.wait(f"pixelbridge/{display}/preview", is_filled((255, 0, 0)))
        notify = client.wait_json(DISCOVERY)["components"]["notify"]
        assert notify["command_topic"] == "pixelbridge/everywhere/set/notify"

        bridge.stop()
        since = client.mark()
        bridge.start()
        client.wait_online("wide", since)
        assert client.command("everywhere", "dismiss", {})["status"] != "rejected"
        assert all(client.payloads(DISCOVERY))

        bridge.configure(config | {"displays": DISPLAYS})
        bridge.process.send_signal(signal.SIGHUP)
        for topic in DISCOVERY, "pixelbridge/everywhere/info":
            client.wait(topic, lambda payload: payload == b"")


def group(*members):
    return {"type": "group", "members": members}


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ({"some": group("shp")}, 'no display "shp"; did you mean "shop"?'),
        ({"x": group("y"), "y": group("x")}, "a ring: x has y has x"),
        ({"other": {"type": "wall", "tiles": [["left"]]}}, "the tile left is used twice"),
        (
            {
                "shop": DISPLAYS["shop"] | {"size": "64x16"},
                "wide": {"type": "wall", "tiles": [["left", "shop"]]},
            },
            "left is 128x32 and shop is 64x16",
        ),
    ],
)
def test_check_refuses_what_cannot_work(tmp_path, more, reason):
    result = run(Bridge(tmp_path, {"displays": DISPLAYS | more}), "check")
    assert result.returncode == 1 and reason in result.stderr
