import signal
import socket
import struct
import zlib
from pathlib import Path

import pytest
from harness import PATIENCE, Bridge, Client, Mosquitto, until

PANEL = {"type": "ipixel", "simulated": True}


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def client(broker):
    with Client(broker.port) as client:
        yield client


def config(broker, **displays):
    return {"mqtt": {"url": broker.url}, "displays": displays}


def test_state_survives_kill_9(tmp_path, broker, client):
    with Bridge(tmp_path, config(broker, a=PANEL)) as bridge:
        client.wait_online("a")
        client.command("a", "page/bins", {"text": "Paper"})
        client.command("a", "set", {"brightness": 33})
        client.command("a", "text", "Kept")
        saved = tmp_path / "test.data/displays/a.json"
        until(lambda: saved.exists() and "Kept" in saved.read_text(), "the save")
        bridge.stop(signal.SIGKILL)
        client.wait("pixelbridge/bridge/test/availability", lambda payload: payload == b"offline")
        since = client.mark()
        bridge.start()
        state = client.wait_json("pixelbridge/a/state", lambda state: state["connected"], since)
        assert (state["brightness"], state["text"], state["pages"]) == (33, "Kept", ["bins"])


def test_a_full_disk_is_reported_and_costs_nothing_that_was_saved(tmp_path, broker, client):
    bridge, data = Bridge(tmp_path, config(broker, a=PANEL)), tmp_path / "test.data"
    data.mkdir()
    on_a_small_disk = 'mount -t tmpfs -o size=64k tmpfs "$0" && exec "$@"'
    bridge.command = ["unshare", "--mount", "sh", "-c", on_a_small_disk, data, *bridge.command]
    with bridge:
        client.wait_online("a")
        disk = Path(f"/proc/{bridge.process.pid}/root{data}")
        saved = disk / "displays/a.json"
        client.command("a", "text", "Before")
        until(lambda: saved.exists() and "Before" in saved.read_text(), "the save")
        with pytest.raises(OSError, match="No space"):
            (disk / "ballast").write_bytes(bytes(1 << 20))

        assert client.command("a", "text", "Full")["status"] == "confirmed"
        client.wait_json("pixelbridge/a/state", lambda state: "No space" in (state.get("save_error") or ""))
        assert "Before" in saved.read_text() and list(saved.parent.iterdir()) == [saved]

        since = client.mark()
        (disk / "ballast").unlink()
        assert client.command("a", "text", "After")["status"] == "confirmed"
        client.wait_json("pixelbridge/a/state", lambda state: not state.get("save_error"), since)
        assert "After" in saved.read_text()


def test_sighup_reloads_and_a_bad_file_changes_nothing(tmp_path, broker, client):
    with Bridge(tmp_path, config(broker, a=PANEL, gone=PANEL)) as bridge:
        client.wait_online("a")
        since = client.mark()
        bridge.configure(config(broker, a=PANEL, b=PANEL))
        bridge.process.send_signal(signal.SIGHUP)
        client.wait_online("b")
        client.wait("pixelbridge/gone/info", lambda payload: payload == b"", since)
        bridge.config_file.write_text("displays: [")
        bridge.process.send_signal(signal.SIGHUP)
        until(lambda: "the old configuration keeps running" in bridge.log(), "the complaint")
        assert client.command("b", "text", "Hi")["status"] == "confirmed"
        assert b"offline" not in client.payloads("pixelbridge/a/availability", since)
        assert bridge.log().count("a: connected") == 1


def test_systemd_hears_ready_watchdog_and_a_clean_stop(tmp_path, broker):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(PATIENCE)
        env = {"NOTIFY_SOCKET": str(tmp_path / "notify"), "WATCHDOG_USEC": "3000000"}
        with Bridge(tmp_path, config(broker, a=PANEL), env=env) as bridge:
            assert {systemd.recv(99).strip(), systemd.recv(99).strip()} == {b"READY=1", b"WATCHDOG=1"}
            assert bridge.stop() == 0


def png_bomb(side):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header = struct.pack(">IIBBBBB", side, side, 1, 0, 0, 0, 0)
    rows = zlib.compress(bytes((side // 8 + 1) * side))
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")


def test_what_is_over_a_limit_is_rejected_with_the_limit_named(tmp_path, broker, client):
    with Bridge(tmp_path, config(broker, a=PANEL)):
        client.wait_online("a")
        for command, payload, limit in [
            ("image", png_bomb(20_000), "megapixel"),
            ("show", "[" * 100_000, "128 levels"),
            ("text", "x" * 2**20, "4096 characters"),
            ("frame", b"short", "3072 bytes"),
            ("dance", b"", "takes set, text"),
        ]:
            ack = client.command("a", command, payload)
            assert ack["status"] == "rejected" and limit in ack["error"]["message"], ack
        assert client.command("a", "text", "Still here")["status"] == "confirmed"
