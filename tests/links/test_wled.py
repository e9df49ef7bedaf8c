import io
import json
import random
import socket
import subprocess

from harness import BINARY, free_port, until
from lamps import Lamp, announced, ddp
from matrices import UdpMatrix
from PIL import Image

NOISE = random.Random(1).randbytes(32 * 32 * 3)
BLUE = bytes([0, 0, 255]) * 1024


def png(pixels):
    Image.frombytes("RGB", (32, 32), pixels).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def test_a_picture_is_kept_alive_and_the_lamp_is_given_back(start, client):
    with Lamp() as lamp:
        start(lamp=lamp.display(gamma=1))
        info = client.wait_json("pixelbridge/lamp/info", lambda info: info["firmware"] == "0.15.3")
        assert (info["width"], info["height"]) == (32, 32)
        client.wait_online("lamp")
        assert (lamp.posts, lamp.frames) == ([], [])

        assert client.command("lamp", "image", png(NOISE))["status"] == "sent"
        until(lambda: lamp.frames.count(NOISE) >= 3, "the picture and two repeats")
        assert client.command("lamp", "clear")["status"] == "sent"
        assert lamp.posts == [{"live": False}]

        assert client.command("lamp", "set", {"brightness": 20})["status"] == "sent"
        assert client.command("lamp", "set", {"state": "OFF"})["status"] == "sent"
        assert {"bri": 51, "on": True} in lamp.posts and lamp.posts[-1] == {"on": False, "live": False}


def test_a_lamp_that_is_away_is_explained_and_catches_up(start, client):
    port, ddp_port = free_port(), free_port(socket.SOCK_DGRAM)
    start(lamp={"type": "wled", "host": f"127.0.0.1:{port}", "ddp_port": ddp_port})
    client.wait_json("pixelbridge/lamp/state", lambda state: "check `host`" in (state["error"] or ""))
    client.publish("pixelbridge/lamp/set", {"color": "blue"})
    with Lamp(port, ddp_port) as lamp:
        until(lambda: BLUE in lamp.frames, "the colour")
        since = client.mark()
    client.wait("pixelbridge/lamp/availability", lambda payload: payload == b"offline", since)


def test_a_wall_names_a_lamp_that_is_away_and_the_lamp_catches_up(start, client):
    port, ddp_port = free_port(), free_port(socket.SOCK_DGRAM)
    with UdpMatrix() as matrix:
        start(
            hall={"type": "matrix-v4", "udp": f"127.0.0.1:{matrix.port}"},
            lamp={"type": "wled", "host": f"127.0.0.1:{port}", "ddp_port": ddp_port, "size": "32x32"},
            wide={"type": "wall", "tiles": [["hall", "lamp"]]},
        )
        client.wait_online("wide")
        ack = client.command("wide", "show", {"background": "blue"})
        assert ack["status"] == "failed" and "the tile lamp is away" in ack["error"]["message"]
        until(lambda: matrix.shows(BLUE * 4), "the other tile")
        with Lamp(port, ddp_port) as lamp:
            until(lambda: BLUE in lamp.frames, "the lamp's part")
            before = len(matrix.frames)
            dot = {"type": "pixel", "x": 128, "y": 0, "color": "white"}
            assert client.command("wide", "show", {"background": "blue", "draw": [dot]})["status"] == "sent"
            until(lambda: b"\xff\xff\xff" + BLUE[3:] in lamp.frames, "the dot")
            assert set(matrix.frames[before:]) <= {BLUE * 4}


def test_a_lamp_is_found_by_mdns_and_adopted(start, client):
    with Lamp(ddp_port=4048) as lamp, announced("attic", lamp.port):
        bridge, host = start(), f"127.0.0.1:{lamp.port}"
        scan = [BINARY, "--config", bridge.config_file, "scan", "--seconds", "3"]
        listed = subprocess.run(scan, capture_output=True, text=True, check=True).stdout
        assert f'{{ type: wled, host: "{host}" }}' in listed

        client.wait("pixelbridge/bridge/test/availability", lambda payload: payload == b"online")
        client.publish("pixelbridge/bridge/test/set/scan")
        (found,) = client.wait_json("pixelbridge/bridge/test/discovered", lambda nearby: nearby)
        assert (found["type"], found["name"], found["host"]) == ("wled", "attic", host)
        since = client.mark()
        client.publish("pixelbridge/bridge/test/set/adopt", {"display": "lamp", "host": host})
        client.wait_online("lamp")
        client.command("lamp", "set", {"color": "blue"})
        until(lambda: BLUE in lamp.frames, "the colour")
        assert json.loads(client.wait("pixelbridge/bridge/test/discovered", since=since)) == []


def test_a_ddp_stream_covers_the_playlist_until_it_stops(start, client):
    port, frame = free_port(socket.SOCK_DGRAM), random.Random(2).randbytes(128 * 32 * 3)
    with UdpMatrix() as matrix, socket.socket(type=socket.SOCK_DGRAM) as sender:
        bridge = start(hall={"type": "matrix-v4", "udp": f"127.0.0.1:{matrix.port}", "ddp_in": port})
        client.command("hall", "page/blue", {"background": "blue"})
        until(lambda: matrix.shows(BLUE * 4) and "takes DDP" in bridge.log(), "the page and the listener")

        def stream():
            sender.sendto(b"?no DDP at all", ("127.0.0.1", port))
            for at in range(0, len(frame), 1440):
                sender.sendto(ddp(at, frame[at : at + 1440], at + 1440 >= len(frame)), ("127.0.0.1", port))
            return matrix.shows(frame)

        until(stream, "the stream")
        until(lambda: matrix.shows(BLUE * 4), "the page's return")

        # Content that comes during a stream's last seconds is not taken away with it.
        until(stream, "the second stream")
        client.command("hall", "show", {"background": "red"})
        since = client.mark()
        client.command("hall", "notify", {"text": "Hi", "duration": 3})
        client.wait_json("pixelbridge/hall/state", lambda state: state["showing"] == "notification", since)
        until(
            lambda: json.loads(client.payloads("pixelbridge/hall/state")[-1])["showing"] == "content", "red"
        )
    assert bridge.log().count("ignores a datagram") == 1
