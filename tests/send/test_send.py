import contextlib
import io
import json
import os
import pty
import random
import subprocess

import pytest
from harness import BINARY, PATIENCE, Bridge, Client, Mosquitto, free_port
from PIL import Image

ADDRESS = "AA:BB:CC:00:00:01"
PANEL = {"type": "ipixel", "size": "128x32", "simulated": True, "address": ADDRESS}


@pytest.fixture(autouse=True)
def no_bluetooth(tmp_path, monkeypatch):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")


@pytest.fixture
def running(tmp_path):
    with Mosquitto(tmp_path) as broker, Client(broker.port) as client:
        absent = {"type": "ipixel", "size": "32x32", "address": "AA:BB:CC:00:00:02"}
        displays = {"shop": PANEL, "hall": {"type": "matrix-v4", "simulated": True}, "away": absent}
        with Bridge(tmp_path, {"mqtt": {"url": broker.url}, "displays": displays}) as bridge:
            client.wait_online("shop")
            client.wait_online("hall")
            bridge.client = client
            yield bridge


@pytest.fixture
def alone(tmp_path):
    """Only a configuration: no bridge runs, and no broker is at its URL."""
    return Bridge(tmp_path, {"mqtt": {"url": f"mqtt://127.0.0.1:{free_port()}"}, "displays": {"shop": PANEL}})


def send(bridge, *arguments, **options):
    command = [BINARY, "--config", bridge.config_file, "send", *arguments]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.run(command, timeout=PATIENCE, check=False, **options)


def noise(folder):
    file = folder / "noise.png"
    Image.frombytes("RGB", (128, 32), random.Random(1).randbytes(128 * 32 * 3)).save(file)
    return file


def test_text_arrives_and_the_status_is_printed(running):
    done = send(running, "shop", "text", "-5.5")
    assert (done.returncode, done.stdout, done.stderr) == (0, "confirmed\n", "")
    running.client.wait_json("pixelbridge/shop/state", lambda state: state["text"] == "-5.5")
    assert send(running, "hall", "text", "Hi").stdout == "sent\n"


def test_a_file_arrives_pixel_for_pixel(running, tmp_path):
    file = noise(tmp_path)
    assert send(running, "shop", "image", "--file", file).returncode == 0

    def is_the_file(png):
        preview = Image.open(io.BytesIO(png)).convert("RGB").resize((128, 32), Image.Resampling.NEAREST)
        return preview.tobytes() == Image.open(file).tobytes()

    running.client.wait("pixelbridge/shop/preview", is_the_file)


def test_json_is_the_ack_and_warnings_are_no_failure(running):
    page = '{"text": "Hi", "colr": "red", "id": 7}'
    done = send(running, "shop", "show", "--file", "-", "--json", input=page)
    ack = json.loads(done.stdout)
    assert (done.returncode, ack["id"], ack["status"]) == (0, 7, "confirmed")
    done = send(running, "shop", "show", page)
    assert (done.returncode, done.stderr) == (0, f"warning: {ack['warnings'][0]}\n")


def test_a_rejected_command_fails_with_the_reason(running):
    done = send(running, "shop", "show", '{"color": "reddish"}')
    assert (done.returncode, done.stdout) == (1, "")
    assert "rejected: color" in done.stderr
    done = send(running, "shop", "show", '{"color": "reddish"}', "--json")
    assert (done.returncode, json.loads(done.stdout)["error"]["code"]) == (1, "invalid")


def test_an_absent_or_unknown_display_fails(running):
    done = send(running, "away", "text", "Hi", "--timeout", "2")
    assert done.returncode == 1
    assert "may still carry the command out" in done.stderr
    done = send(running, "shed", "text", "Hi", "--json")
    assert done.returncode == 1
    assert 'display "shed"' in json.loads(done.stdout)["error"]["message"]


def test_an_address_needs_no_broker_and_saves_nothing(alone):
    done = send(alone, ADDRESS.lower(), "text", "Hi")
    assert (done.returncode, done.stdout, done.stderr) == (0, "confirmed\n", "")
    assert not alone.config_file.with_suffix(".data").exists()


def test_a_terminal_gets_a_progress_bar_that_is_wiped_at_the_end(alone, tmp_path):
    ours, theirs = pty.openpty()
    done = send(alone, ADDRESS, "image", "--file", noise(tmp_path), stderr=theirs)
    os.close(theirs)
    drawn = b""
    with contextlib.suppress(OSError), open(ours, "rb", buffering=0) as terminal:
        while chunk := terminal.read(4096):
            drawn += chunk
    assert done.stdout == "confirmed\n"
    assert b"[####" in drawn
    assert b"% of 12." in drawn
    assert drawn.endswith(b"\r\x1b[K")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["shop", "text", "Hi"], "127.0.0.1"),
        (["shop", "text", "Hi", "--type", "ipixel"], "go with a Bluetooth address"),
        (["shop", "image", "--file", "missing.png"], "cannot read missing.png"),
        (["AA:BB:CC", "text", "Hi"], "not a Bluetooth address"),
        ([ADDRESS, "page/a", '{"text": 1}'], "page needs a running bridge"),
        ([ADDRESS, "show", "{"], "rejected"),
        ([ADDRESS, "text", "Hi", "--type", "neon"], "not a type of display"),
        ([ADDRESS, "text", "Hi", "--type", "matrix-v4"], "is for Bluetooth"),
        (["AA:BB:CC:00:00:09", "text", "Hi"], "D-Bus"),
        (["AA:BB:CC:00:00:09", "text", "Hi", "--type", "badge", "--timeout", "2"], "D-Bus"),
    ],
)
def test_mistakes_are_named(alone, arguments, words):
    done = send(alone, *arguments)
    assert (done.returncode, done.stdout) == (1, "")
    assert words in done.stderr
