"""Each failure is found and comes with its fix. A working adapter is tested in tests/bluez."""

import json
import os
import socket
import subprocess
from pathlib import Path

import pytest
from harness import BINARY, PATIENCE, Bridge, Mosquitto, Process, free_port, listening, until

PANEL = {"panel": {"type": "ipixel", "address": "AA:BB:CC:00:00:01"}}
BUS_CONF = Path(__file__).parent.parent / "bluez/guest/bus.conf"


@pytest.fixture(autouse=True)
def own_machine(tmp_path, monkeypatch):
    """No test sees the real system bus, or the user's settings."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/bus")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)


def run(*arguments):
    return subprocess.run([BINARY, *arguments], capture_output=True, text=True, timeout=PATIENCE)


def doctor(**config):
    """The exit status, and each check as "status: message"."""
    Path("pixelbridge.yaml").write_text(json.dumps(config, indent=1))
    result = run("doctor", "--json")
    checks = json.loads(result.stdout)
    return result.returncode, {check["check"]: f"{check['status']}: {check['message']}" for check in checks}


def assert_check(check, status, words):
    assert check.startswith(status) and words in check, check


def bus(conf):
    address = os.environ["DBUS_SYSTEM_BUS_ADDRESS"]
    return Process(["dbus-daemon", f"--config-file={conf}", f"--address={address}", "--nofork"], "bus.log")


def test_a_bare_machine_only_lacks_bluetooth():
    status, checks = doctor()
    assert status == 0
    assert_check(checks["broker"], "ok", "start its own")
    assert_check(checks["web"], "ok", "127.0.0.1:8470 is free")
    assert_check(checks["data_dir"], "ok", "state/pixelbridge")
    assert_check(checks["bluetooth"], "warning", "mount /run/dbus")
    assert os.listdir() == ["pixelbridge.yaml"]
    assert run("doctor").stdout.split()[:2] == ["ok", "config"]


def test_the_file_is_found_in_the_working_folder_and_then_the_users():
    Path("config/pixelbridge").mkdir(parents=True)
    Path("config/pixelbridge/pixelbridge.yaml").write_text("name: a\nmqt: {}\n")
    result = run("doctor")
    assert result.returncode == 1 and result.stdout.startswith("FAILED")
    assert 'config/pixelbridge/pixelbridge.yaml:2: mqt: unknown key; did you mean "mqtt"?' in result.stdout
    assert doctor()[0] == 0


def test_a_login_is_tried(tmp_path):
    subprocess.run(["mosquitto_passwd", "-c", "-b", "users", "pixel", "right-one"], check=True)
    with Mosquitto(tmp_path, f"password_file {tmp_path}/users") as broker:
        status, checks = doctor(mqtt={"url": broker.url, "username": "pixel", "password": "right-one"})
        assert status == 0
        assert_check(checks["broker"], "ok", "as pixel")
        status, checks = doctor(mqtt={"url": broker.url, "username": "pixel", "password": "wrong-one"})
        assert status == 1 and "wrong-one" not in str(checks)
        assert_check(checks["broker"], "failed", "password")
    assert_check(doctor(mqtt={"url": broker.url})[1]["broker"], "failed", str(broker.port))


def test_a_port_in_use_names_its_owner(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        matrix = {"type": "matrix-v4", "websocket": {"listen": address, "peer": "127.0.0.1"}}
        status, checks = doctor(web={"listen": address}, displays={"mask": matrix})
    assert status == 1
    assert_check(checks["web"], "failed", Path("/proc/self/comm").read_text().strip())
    assert_check(checks["displays.mask"], "failed", "change `websocket.listen`")

    port = free_port()
    matrix["websocket"]["listen"] = f"127.0.0.1:{port}"
    with Bridge(tmp_path, {"displays": {"mask": matrix}}):
        until(lambda: listening(port) and listening(1883), "the bridge")
        status, checks = doctor(displays={"mask": matrix})
    assert status == 0
    assert_check(checks["displays.mask"], "ok", "a running pixelbridge")
    assert_check(checks["broker"], "ok", "connected")


def test_missing_folders_and_devices():
    Path("file").touch()
    displays = {
        "die": {"type": "spi-screen", "device": "missing"},
        "odd": {"type": "spi-screen", "device": "file"},
        "hall": {"type": "matrix-v4", "udp": "127.0.0.1"},
    }
    status, checks = doctor(data_dir="file/data", media={"dir": "nowhere"}, displays=displays)
    assert status == 1
    assert_check(checks["data_dir"], "failed", "change `data_dir`")
    assert_check(checks["media"], "failed", "change `media.dir`")
    assert_check(checks["displays.die"], "failed", "dtparam=spi=on")
    assert_check(checks["displays.odd"], "failed", "must be an SPI device")
    assert_check(checks["displays.hall"], "ok", "127.0.0.1:5555")


def test_a_bluetooth_display_needs_the_bus_and_bluez():
    assert_check(doctor(displays=PANEL)[1]["bluetooth"], "failed", "D-Bus")
    with bus(BUS_CONF):
        until(Path("bus").exists, "the bus")
        status, checks = doctor(displays=PANEL)
        scan = run("scan", "--json")
    assert status == 1
    assert_check(checks["bluetooth"], "failed", "systemctl enable --now bluetooth")
    assert (scan.returncode, scan.stdout) == (1, "") and "BlueZ is not running" in scan.stderr


def test_a_user_whom_the_bus_keeps_from_bluez_is_told_the_group():
    # A bus applies its policy to a service that it could start.
    Path("org.bluez.service").write_text("[D-BUS Service]\nName=org.bluez\nExec=/bin/false\n")
    conf = BUS_CONF.read_text().replace("</policy>", '<deny send_destination="org.bluez"/></policy>')
    Path("bus.conf").write_text(conf.replace("</type>", f"</type><servicedir>{Path.cwd()}</servicedir>"))
    with bus("bus.conf"):
        until(Path("bus").exists, "the bus")
        assert_check(doctor(displays=PANEL)[1]["bluetooth"], "failed", "usermod -aG bluetooth")
