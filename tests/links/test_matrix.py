import contextlib
import io
import json
import random
import socket

import pytest
from harness import free_port, listening, until
from matrices import UdpMatrix, WebSocketMatrix, packet
from PIL import Image
from websockets.exceptions import WebSocketException

NOISE = random.Random(1).randbytes(128 * 32 * 3)
RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)


def png(pixels):
    file = io.BytesIO()
    Image.frombytes("RGB", (128, 32), pixels).save(file, "PNG")
    return file.getvalue()


def filled(color):
    return bytes(color) * 4096


def over_udp(port, **options):
    return {"type": "matrix-v4", "udp": f"127.0.0.1:{port}", "strip_leds": 4} | options


def over_websocket(port, peer, host="127.0.0.1"):
    return {"type": "matrix-v4", "websocket": {"listen": f"{host}:{port}", "peer": peer}, "strip_leds": 4}


@pytest.fixture
def port():
    return free_port()


def dial(port, address):
    until(lambda: listening(port), "the WebSocket server")
    return WebSocketMatrix(port, address)


@pytest.fixture(params=["udp", "websocket"])
def hall(request, start, client, port):
    with contextlib.ExitStack() as devices:
        if request.param == "udp":
            device = devices.enter_context(UdpMatrix())
            start(hall=over_udp(device.port))
        else:
            start(hall=over_websocket(port, "127.0.0.2"))
            device = devices.enter_context(dial(port, "127.0.0.2"))
        client.wait_online("hall")
        if request.param == "udp":
            until(lambda: device.pieces, "the datagram that tells where to send presses")
        yield device


def test_picture_brightness_and_strip_arrive(hall, client):
    assert client.command("hall", "image", png(NOISE))["status"] == "sent"
    assert client.command("hall", "set", {"brightness": 20})["status"] == "sent"
    assert client.command("hall", "strip", {"color": "blue"})["status"] == "sent"
    until(lambda: hall.shows(NOISE) and hall.brightness == 51 and hall.strip == bytes(BLUE) * 4, "all three")
    assert not hall.got_compressed_strip
    assert max(map(len, hall.pieces)) == (1400 if isinstance(hall, UdpMatrix) else 12300)


def test_frames_can_go_uncompressed_and_connecting_leaves_the_brightness_alone(start, client):
    with UdpMatrix() as device:
        start(hall=over_udp(device.port, compress=False, datagram_size=0))
        client.command("hall", "set", {"color": "red"})
        until(lambda: device.shows(filled(RED)), "the colour")
        assert max(map(len, device.pieces)) == 12300
        assert device.brightness is None


def test_an_ordinary_gif_plays(hall, play_gif):
    assert play_gif("hall")["status"] == "sent"
    until(lambda: hall.colors_at(70, 25) >= {RED, GREEN, BLUE}, "each frame")
    assert (255, 255, 255) in hall.colors_at(50, 3)
    assert hall.colors_at(5, 16) == {(0, 0, 0)}


def test_buttons_and_info_come_back_through_garbage(hall, client):
    stream = b"\x55\xaa\x04garbage" + packet(6, [0]) + b"\x55" + packet(6, [200]) + packet(3, [51])
    hall.send(stream[:15])
    hall.send(stream[15:])
    client.wait_json("pixelbridge/hall/state", lambda state: state.get("reported_brightness") == 20)
    hall.send(packet(3, [7, 0, 255]))
    client.wait_json("pixelbridge/hall/info", lambda info: info["firmware"] == "7")
    events = [json.loads(event) for event in client.payloads("pixelbridge/hall/event")]
    assert events == [{"event_type": "press", "button": button} for button in (0, 200)]


def test_udp_packets_can_be_left_whole(start, client):
    with UdpMatrix() as device:
        start(hall=over_udp(device.port, datagram_size=0))
        client.command("hall", "image", png(NOISE))
        until(lambda: device.shows(NOISE), "the picture")
        assert max(map(len, device.pieces)) == 12300


def test_udp_to_a_closed_port_stays_online_and_catches_up(start, client):
    port = free_port(socket.SOCK_DGRAM)
    start(hall=over_udp(port, resend=1))
    client.wait_online("hall")
    since = client.mark()
    commands = [("image", png(NOISE)), ("strip", {"color": "red"}), ("set", {"brightness": 40})]
    assert [client.command("hall", *command)["status"] for command in commands] == ["sent"] * 3
    with UdpMatrix(port) as device:
        until(lambda: device.shows(NOISE) and device.strip == bytes(RED) * 4, "the resend")
        assert device.brightness == 102
        with socket.socket(type=socket.SOCK_DGRAM) as stranger:
            stranger.bind(("127.0.0.9", port))
            stranger.sendto(packet(6, [9]), device.host)
        device.send(packet(6, [1]))
        assert client.wait_json("pixelbridge/hall/event")["button"] == 1
    assert b"offline" not in client.payloads("pixelbridge/hall/availability", since)


@pytest.mark.parametrize("host", ["127.0.0.1", "[::]"])
def test_displays_share_a_port_and_strangers_stay_out(start, client, port, host):
    bridge = start(a=over_websocket(port, "127.0.0.2", host), b=over_websocket(port, "127.0.0.3", host))
    with dial(port, "127.0.0.2") as a, dial(port, "127.0.0.3") as b:
        with pytest.raises((WebSocketException, OSError, EOFError)):
            dial(port, "127.0.0.4")
        client.command("a", "set", {"color": "red"})
        client.command("b", "set", {"color": "blue"})
        until(lambda: a.shows(filled(RED)) and b.shows(filled(BLUE)), "each its own colour")
        assert BLUE not in a.colors_at(0, 0) and RED not in b.colors_at(0, 0)
    assert "refused 127.0.0.4" in bridge.log()


def test_a_redial_takes_over_and_silent_connections_do_not(start, client, port):
    start(hall=over_websocket(port, "127.0.0.2"))
    with dial(port, "127.0.0.2") as old, contextlib.ExitStack() as silent:
        client.wait_online("hall")
        for _ in range(10):
            silent.enter_context(
                socket.create_connection(("127.0.0.1", port), source_address=("127.0.0.2", 0))
            )
        client.command("hall", "set", {"color": "red", "brightness": 40})
        client.command("hall", "strip", {"color": "blue"})
        until(lambda: old.shows(filled(RED)), "the colour")
        with dial(port, "127.0.0.2") as new:
            until(lambda: new.shows(filled(RED)), "the repaint")
            assert (new.brightness, new.strip) == (102, bytes(BLUE) * 4)
            until(lambda: not old.listener.is_alive(), "the old connection's end")
            since = client.mark()
    client.wait("pixelbridge/hall/availability", lambda payload: payload == b"offline", since)


def test_a_dead_device_goes_offline_and_a_quiet_one_does_not(start, client, port):
    start(quiet=over_websocket(port, "127.0.0.2"), dead=over_websocket(port, "127.0.0.3"))
    with dial(port, "127.0.0.2") as quiet:
        client.wait_online("quiet")
        with socket.create_connection(("127.0.0.1", port), source_address=("127.0.0.3", 0)) as dead:
            dead.sendall(
                b"GET /api/ws HTTP/1.1\r\nHost: bridge\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
                b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
            )
            client.wait_online("dead")
            since = client.mark()
            client.wait("pixelbridge/dead/availability", lambda payload: payload == b"offline", since, 120)
        assert client.command("quiet", "set", {"color": "red"})["status"] == "sent"
        until(lambda: quiet.shows(filled(RED)), "the colour")
        assert b"offline" not in client.payloads("pixelbridge/quiet/availability", since)
