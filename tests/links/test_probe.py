"""`probe`, `report` and the wire log, with a matrix on a real socket."""

import base64
import json
import re
import subprocess
import urllib.request

import pytest
from harness import BINARY, Bridge, free_port, listening, until
from matrices import UdpMatrix

PASSWORD = "correct-horse"


@pytest.fixture
def matrix():
    with UdpMatrix() as matrix:
        yield matrix


@pytest.fixture
def bridge(tmp_path, broker, matrix):
    """Not yet started."""
    displays = {
        "hall": {"type": "matrix-v4", "udp": f"127.0.0.1:{matrix.port}"},
        "shop": {"type": "idotmatrix", "simulated": True, "password": "917364"},
    }
    web = {"listen": free_port(), "password": PASSWORD}
    config = {"mqtt": {"url": broker.url}, "web": web, "displays": displays}
    bridge = Bridge(tmp_path, config, env={"RUST_LOG": "pixelbridge::wire=debug"})
    bridge.port = web["listen"]
    return bridge


def cli(bridge, *arguments, answers=""):
    command = [BINARY, "--config", bridge.config_file, *arguments]
    return subprocess.run(command, input=answers, capture_output=True, text=True, timeout=120)


def test_the_log_has_each_write_and_the_report_of_a_running_bridge_has_no_secret(bridge, client, tmp_path):
    with bridge:
        client.wait_online("shop")
        client.command("hall", "set", {"brightness": 20})
        client.command("shop", "text", "Dentist")
        client.command("shop", "password", {"action": "verify", "password": "917364"})
        assert cli(bridge, "report", "--out", tmp_path / "report.json").returncode == 0
    text, log = (tmp_path / "report.json").read_text(), bridge.log()
    assert re.search(r"hall \+\d+\.\d{3}s write 0 55aa0401\w+0133\n", log)
    assert re.search(r"shop \+\d+\.\d{3}s reply fa03 \w+", log) and "starts as" in log
    assert "07000502******" in log and "5b4940" not in log
    assert not [word for word in (PASSWORD, "917364", "5b4940", "Dentist") if word in text]
    report = json.loads(text)
    (connection,) = next(d for d in report["displays"] if d["id"] == "shop")["wire"]["connections"]
    assert connection["advertisement"]["name"].startswith("IDM-") and connection["characteristics"]
    assert {"write", "reply"} <= {entry["event"] for entry in connection["first"]}
    assert report["versions"]["kernel"] and report["adapters"]


def test_a_report_without_a_bridge_has_the_settings(bridge):
    result = cli(bridge, "report")
    assert "no traffic" in result.stderr and "917364" not in result.stdout
    assert [display["settings"]["type"] for display in json.loads(result.stdout)["displays"]] == [
        "matrix-v4",
        "idotmatrix",
    ]


def test_probe_connects_by_itself_and_prints_the_settings(bridge, matrix, tmp_path):
    result = cli(bridge, "probe", "hall", "--report", tmp_path / "r.json", answers="3\nhuh\n1\n3\n2\n")
    assert result.returncode == 0 and '"huh" is no answer' in result.stderr, result
    assert result.stdout.endswith("    compress: false\n    rotation: 180\n    channel_order: rbg\n")
    assert len({frame for frame in matrix.frames if any(frame)}) == 2
    assert len(json.loads((tmp_path / "r.json").read_text())["displays"][0]["wire"]["connections"]) >= 2

    assert cli(bridge, "probe", "hall", answers="3\n3\n3\n").returncode == 1
    assert "one of hall, shop" in cli(bridge, "probe", "attic").stderr


def test_probe_goes_through_the_running_bridge_and_saves_only_when_told(bridge, client, matrix):
    def api(path, body=None):
        login = {"Authorization": "Basic " + base64.b64encode(f"me:{PASSWORD}".encode()).decode()}
        request = urllib.request.Request(f"http://127.0.0.1:{bridge.port}/api/{path}", body, login)
        return json.load(urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request))

    with bridge:
        until(lambda: listening(bridge.port), "the web page")
        client.wait_online("hall")
        client.command("hall", "set", {"color": "red"})
        assert "the input ended" in cli(bridge, "probe", "hall", answers="1\n").stderr
        until(lambda: matrix.shows(bytes([255, 0, 0]) * 4096), "the content's return")

        api("displays", b'{"id": "die", "type": "wled", "simulated": true}')
        for answer, saved in [("n", None), ("y", "grb")]:
            assert cli(bridge, "probe", "die", answers=f"1\n1\n3\n{answer}\n").returncode == 0
            assert api("displays/die/settings")["settings"].get("channel_order") == saved
