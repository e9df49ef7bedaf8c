"""examples/, unchanged, against the demo. They name port 1883, so run.sh isolates them."""

import http.client
import json
import os
import re
import subprocess
from pathlib import Path

import pytest
from harness import PATIENCE, Bridge, Client, Mosquitto, Process, free_port, until
from PIL import Image

EXAMPLES = Path(__file__).parents[2] / "examples"
TOPIC = "pixelbridge/matrix-v4"
RECIPES = re.findall(r"^# (.*)\n(.*mosquitto_.*)", (EXAMPLES / "README.md").read_text(), re.MULTILINE)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    Image.new("RGB", (200, 200), "red").save(folder / "picture.gif")
    return folder


@pytest.fixture(scope="module")
def client(folder):
    routes = Path("/proc/net/route").read_text().splitlines()[1:]
    assert not routes, "this machine's own broker could be on port 1883: use run.sh"
    with Mosquitto(folder, "allow_anonymous true\nlog_type all", 1883) as broker:
        with Bridge(folder, {"mqtt": {"url": broker.url}}, "--demo"), Client(broker.port) as client:
            client.wait_online("matrix-v4")
            yield client


@pytest.fixture(scope="module")
def node_red(folder, client):
    files = (EXAMPLES / "node-red").glob("*.json")
    nodes = {node["id"]: node for file in files for node in json.loads(file.read_text())}
    for node in nodes.values():
        if node["type"] == "debug":
            node["console"] = True
    (folder / "flows.json").write_text(json.dumps(list(nodes.values())))
    port = free_port()
    settings = {"uiHost": "127.0.0.1", "uiPort": port, "flowFile": "flows.json", "credentialSecret": False}
    settings |= {"disableEditor": True, "telemetry": {"enabled": False}}
    (folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)}")
    command = ["node", os.environ["NODE_RED"], "--userDir", folder, "--no-telemetry"]
    with Process(command, folder / "node-red.log", cwd=folder) as process:
        subscribed = [f" 1 {topic}\n" for topic in (f"{TOPIC}/ack", f"{TOPIC}/event", "sensors/temperature")]
        broker_log = folder / "mosquitto-1883.log"
        until(lambda: all(line in broker_log.read_text() for line in subscribed), "Node-RED", 5 * PATIENCE)
        process.port = port
        yield process
        assert "[error]" not in process.log()


def inject(node_red, node, payload=None):
    connection = http.client.HTTPConnection("127.0.0.1", node_red.port, timeout=PATIENCE)
    body = (
        {"__user_inject_props__": [{"p": "payload", "v": json.dumps(payload), "vt": "json"}]}
        if payload
        else {}
    )
    connection.request("POST", f"/inject/{node}", json.dumps(body), {"Content-Type": "application/json"})
    assert connection.getresponse().status == 200


def assert_carried_out(client, since, command=None):
    def final(ack):
        return ack["status"] != "queued" and command in (None, ack["command"])

    ack = client.wait_json(f"{TOPIC}/ack", final, since)
    assert ack["status"] in ("sent", "applied") and not ack["warnings"], ack


def test_every_recipe_is_found():
    assert len(RECIPES) == 9


@pytest.mark.parametrize("command", [command for _, command in RECIPES], ids=[title for title, _ in RECIPES])
def test_recipe(folder, client, command):
    since = client.mark()
    run = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command], cwd=folder, check=True, stdout=subprocess.PIPE
    )
    if "mosquitto_sub" in command:
        Image.open(folder / "screen.png").verify()
    else:
        assert_carried_out(client, since)
    if "mosquitto_rr" in command:
        assert json.loads(run.stdout)["command"] == "dismiss"


def test_send_and_wait(node_red, client):
    client.command("matrix-v4", "show", {"id": "someone else's", "color": "none such"})
    inject(node_red, "send-and-wait-start")
    until(lambda: "[debug:arrived]" in node_red.log(), "the good branch")
    assert "did not arrive" not in node_red.log()
    inject(node_red, "send-and-wait-start", {"color": "none such"})
    until(lambda: "[debug:did not arrive]" in node_red.log(), "the bad branch")
    client.command("matrix-v4", "dismiss", {})


def test_sensor_page(node_red, client):
    since = client.mark()
    for reading in "20", "unknown", "21.54":
        client.publish("sensors/temperature", reading)
    page = client.wait_json(f"{TOPIC}/set/page/temperature", lambda page: page["text"] == "21.5°", since)
    assert page["chart"] == [20, 21.54]
    client.wait_json(f"{TOPIC}/state", lambda state: "temperature" in state["pages"], since)


def test_picture(node_red, client, folder):
    since = client.mark()
    inject(node_red, "picture-start")
    assert_carried_out(client, since, "image")
    assert client.payloads(f"{TOPIC}/set/image", since) == [(folder / "picture.gif").read_bytes()]


def test_button(node_red, client):
    client.command("matrix-v4", "clear", {})
    client.command("matrix-v4", "page/other", {"text": "other"})
    for button, command in (0, "next"), (2, "notify"):
        since = client.mark()
        client.publish(f"{TOPIC}/event", {"event_type": "press", "button": button})
        assert_carried_out(client, since, command)
    assert client.payloads(f"{TOPIC}/set/notify", since) == [b"Button 2"]
