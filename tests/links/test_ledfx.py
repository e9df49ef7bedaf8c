"""The real LedFx program streams to a matrix through `ddp_in`."""

import json
import os
import socket
import urllib.request
from pathlib import Path

from harness import Process, free_port, listening, until
from matrices import UdpMatrix

LEDFX = Path(os.environ["PIXELBRIDGE_TEST_CACHE"], "ledfx/bin/ledfx")
PIXELS = 128 * 32


def post(port, path, body):
    url, headers = f"http://127.0.0.1:{port}/api/{path}", {"Content-Type": "application/json"}
    with urllib.request.urlopen(urllib.request.Request(url, json.dumps(body).encode(), headers)) as response:
        answer = json.load(response)
    assert answer["status"] == "success", answer
    return answer


def runs_from_red_to_blue(frame):
    reds, greens, blues = (list(frame[channel::3]) for channel in range(3))
    in_order = reds == sorted(reds, reverse=True) and blues == sorted(blues)
    return in_order and reds[0] > 250 and blues[-1] > 250 and not any(greens)


def test_ledfx_effects_reach_the_matrix_and_the_playlist_returns(start, client, tmp_path):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run this through run.sh"
    ddp_port, web_port = free_port(socket.SOCK_DGRAM), free_port()
    command = [LEDFX, "--offline", "--no-tray", "--host", "127.0.0.1", "--port", str(web_port)]
    with UdpMatrix() as matrix:
        start(hall={"type": "matrix-v4", "udp": f"127.0.0.1:{matrix.port}", "ddp_in": ddp_port})
        client.command("hall", "page/blue", {"background": "blue"})
        with Process([*command, "--config", tmp_path / "ledfx"], tmp_path / "ledfx.log"):
            until(lambda: listening(web_port), "LedFx")
            device = {"name": "hall", "ip_address": "127.0.0.1", "port": ddp_port, "pixel_count": PIXELS}
            post(web_port, "devices", {"type": "ddp", "config": device})

            post(web_port, "virtuals/hall/effects", {"type": "singleColor", "config": {"color": "#ff8000"}})
            until(lambda: matrix.shows(bytes([255, 128, 0]) * PIXELS), "orange")

            gradient = {"gradient": "linear-gradient(90deg, rgb(255, 0, 0) 0%, rgb(0, 0, 255) 100%)"}
            post(web_port, "virtuals/hall/effects", {"type": "gradient", "config": gradient})
            until(lambda: runs_from_red_to_blue(matrix.frames[-1]), "all nine datagrams in their places")
        until(lambda: matrix.shows(bytes([0, 0, 255]) * PIXELS), "the page's return")
