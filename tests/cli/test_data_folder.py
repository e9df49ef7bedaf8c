"""The data folder: its lock, damage to it, backups, and what keeps away from it."""

import contextlib
import http.client
import http.server
import json
import os
import signal
import subprocess
import threading
import time
import urllib.error
import urllib.request

import pytest
from harness import BINARY, PATIENCE, Bridge, Client, Mosquitto, Process, free_port, listening, until

PANEL = {"type": "ipixel", "simulated": True}
INFO = "pixelbridge/bridge/test/info"


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def client(broker):
    with Client(broker.port) as client:
        yield client


def run(bridge, *arguments):
    command = [BINARY, "--config", bridge.config_file, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)


def call(port, method, path, body=None):
    data = json.dumps(body).encode() if isinstance(body, dict) else body
    request = urllib.request.Request(f"http://127.0.0.1:{port}{path}", data, method=method)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(request, timeout=PATIENCE) as answer:
            return answer.status, answer.read()
    except urllib.error.HTTPError as error:
        return error.code, error.read()


def retained(port):
    with Client(port) as client:
        client.publish("last", "word")
        client.wait("last")
        return {message.topic: message.payload for message in client.messages if message.retain}


def test_a_second_bridge_on_one_data_folder_refuses_to_start(tmp_path, broker, client):
    config = {"mqtt": {"url": broker.url}, "data_dir": str(tmp_path / "shared")}
    with Bridge(tmp_path, config):
        client.wait(INFO)
        second = run(Bridge(tmp_path, config | {"name": "second"}))
    assert second.returncode == 1 and "another pixelbridge is using" in second.stderr


@pytest.mark.parametrize("damage", ["one entry", "cut short"])
def test_a_damaged_list_of_displays_loses_only_the_bad_part(tmp_path, broker, client, damage):
    with Bridge(tmp_path, {"mqtt": {"url": broker.url}}) as bridge:
        client.wait(INFO)
        for name in "Büro", "shop":
            client.publish("pixelbridge/bridge/test/set/adopt", {"display": name} | PANEL)
        client.wait_online("shop")
        assert client.wait_json("pixelbridge/buro/info")["name"] == "Büro"
        bridge.stop(signal.SIGKILL)
        saved = tmp_path / "test.data/adopted.json"
        start, end = saved.read_text().split('"shop"')
        saved.write_text(
            start + '"shop"' + (end.replace("ipixel", "ipixl") if damage == "one entry" else end[:9])
        )

        since = client.mark()
        bridge.start()
        assert client.wait_json(INFO, since=since)["faults"]
        client.wait_json("pixelbridge/shop/state", lambda state: state["error"], since)
        assert run(bridge, "send", "Büro", "text", "Hi").stdout == "confirmed\n"
        kept = retained(broker.port)
        assert "homeassistant/device/pixelbridge_shop/config" in kept
        assert kept["pixelbridge/shop/availability"] == b"offline"


def test_a_bare_demo_leaves_a_real_bridge_alone_and_nothing_behind(tmp_path):
    env = {"XDG_STATE_HOME": str(tmp_path / "state"), "XDG_CONFIG_HOME": str(tmp_path / "none")}
    name = os.uname().nodename.split(".")[0]
    real = Bridge(tmp_path, {"name": name, "displays": {"hall": PANEL, "ipixel": PANEL}})
    with Mosquitto(tmp_path, port=1883), Client(1883) as client, real:
        client.wait_online("hall")
        client.wait_online("ipixel")
        before = retained(1883)

        def demo():
            return Process([BINARY, "--demo"], tmp_path / "demo.log", cwd=tmp_path, env=os.environ | env)

        with demo():
            client.wait_online("ipixel-demo")
            assert client.command("idotmatrix", "text", "Hi")["status"] == "confirmed"
            with demo():
                client.wait_online("idotmatrix-demo")
            assert client.command("idotmatrix", "text", "Still here")["status"] == "confirmed"
        assert {topic for topic in retained(1883) if "hall" in topic or "ipixel" in topic} >= {
            topic for topic in before if "hall" in topic or "ipixel" in topic
        }
        assert not [
            topic for topic in retained(1883).keys() - before.keys() if "demo" in topic or "badge" in topic
        ]
        assert client.payloads(f"pixelbridge/bridge/{name}/availability") == [b"online"]
        assert {json.loads(info)["bridge"] for info in client.payloads("pixelbridge/ipixel/info")} == {name}
    assert not (tmp_path / "state").exists()


def test_a_reload_and_a_shell_read_the_environment_file(tmp_path, broker, client):
    config = {"mqtt": {"url": "${URL}"}, "displays": {"a": PANEL | {"name": "${NAME}"}}}
    (tmp_path / "environment").write_text(f"URL={broker.url}\nNAME=Old\n")
    with Bridge(tmp_path, config, env={"NAME": "Old"}) as bridge:
        client.wait_online("a")
        (tmp_path / "environment").write_text(f"URL={broker.url}\nNAME='New name'\n")
        bridge.process.send_signal(signal.SIGHUP)
        client.wait_json("pixelbridge/a/info", lambda info: info["name"] == "New name")
        assert run(bridge, "send", "a", "text", "Hi").stdout == "confirmed\n"


def test_a_backup_moves_a_bridge_by_the_shell_and_by_the_web_page(tmp_path, broker, client):
    port = free_port()
    config = {"mqtt": {"url": broker.url}, "web": {"listen": port}}
    with Bridge(tmp_path, config) as old:
        until(lambda: listening(port), "the web page")
        shop = PANEL | {"id": "shop", "pages": {"pv": {"topic": "home/pv"}}}
        assert call(port, "POST", "/api/displays", shop)[0] == 201
        assert call(port, "PATCH", "/api/settings", {"time_zone": "Asia/Tokyo"})[0] == 200
        (tmp_path / "test.data/media/logo.png").write_bytes(b"picture")
        client.wait_online("shop")
        client.command("shop", "page/bins", {"text": "Paper"})
        status, backup = call(port, "GET", "/api/backup")
        assert status == 200
        assert "stop it first" in run(old, "restore", old.config_file).stderr

        call(port, "DELETE", "/api/displays/shop")
        assert call(port, "POST", "/api/restore", backup[:3000])[0] == 400
        since = client.mark()
        assert call(port, "POST", "/api/restore", backup)[0] == 202
        client.wait_json("pixelbridge/shop/state", lambda state: "bins" in state["pages"], since)
        until(lambda: listening(port), "the web page")
    assert "1 display and 1 media file" in run(old, "backup", tmp_path / "backup.tar").stdout

    new = Bridge(tmp_path, config | {"name": "new"})
    assert run(new, "restore", tmp_path / "backup.tar").returncode == 0
    since = client.mark()
    with new:
        client.wait_online("shop", since)
        client.publish("home/pv", "1840")
        client.wait_json("pixelbridge/shop/state", lambda state: set(state["pages"]) == {"pv", "bins"}, since)
        assert json.loads(call(port, "GET", "/api/settings")[1])["time_zone"] == "Asia/Tokyo"
        assert (tmp_path / "new.data/media/logo.png").read_bytes() == b"picture"


@pytest.mark.parametrize("kind", ["mosquitto", "embedded"])
def test_the_page_is_offered_the_brokers_topics(tmp_path, broker, kind):
    port, mqtt_port = free_port(), broker.port if kind == "mosquitto" else free_port()
    with Bridge(tmp_path, {"mqtt": {"listen": mqtt_port}, "web": {"listen": port}, "displays": {"a": PANEL}}):
        until(lambda: listening(port) and listening(mqtt_port), "the bridge")
        with Client(mqtt_port) as client:
            client.publish("camera/still", b"x" * 200_000, retain=True)
            client.publish("plug", {"ENERGY": {"Power": 1840}, "password": "hunter2"}, retain=True)
            call(port, "GET", "/api/topics")
            client.publish("garden/temperature", "21.5")

            def topics(search=""):
                return json.loads(call(port, "GET", f"/api/topics?search={search}")[1])["topics"]

            until(lambda: len(topics()) == 2, "both topics")
            assert topics()[0] == {"topic": "garden/temperature", "value": "21.5", "fields": []}
            assert topics("power")[0]["fields"] == [{"field": "ENERGY.Power", "value": "1840"}]


@pytest.mark.parametrize(
    "written",
    [None, "mqtt:\n  url: ${MQTT_URL}\n  username: ${MQTT_USERNAME}\n  password: ${MQTT_PASSWORD}\n"],
)
def test_the_add_on_asks_the_supervisor_for_the_broker(tmp_path, written):
    password = 'a "strange" $password: #1'
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "addons", password], check=True)
    if written:
        (tmp_path / "pixelbridge.yaml").write_text(written)
    knows_broker = threading.Event()

    class Supervisor(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            right = self.path == "/services/mqtt" and self.headers["Authorization"] == "Bearer token"
            self.send_response(200 if right and knows_broker.is_set() else 400)
            self.end_headers()
            data = {"host": "127.0.0.1", "port": broker.port, "username": "addons", "password": password}
            self.wfile.write(json.dumps({"result": "ok", "data": data}).encode())

    supervisor = http.server.HTTPServer(("127.0.0.1", 0), Supervisor)
    threading.Thread(target=supervisor.serve_forever, daemon=True).start()
    env = os.environ | {
        "SUPERVISOR_URL": f"http://127.0.0.1:{supervisor.server_port}",
        "SUPERVISOR_TOKEN": "token",
        "ADDON_CONFIG_DIR": str(tmp_path),
        "STATE_DIRECTORY": str(tmp_path / "data"),
        "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={tmp_path}/none",
    }
    # A new add-on starts before Mosquitto's here, and has to ask again.
    if written:
        knows_broker.set()
    with (
        Mosquitto(tmp_path, f"password_file {tmp_path}/users") as broker,
        Client(broker.port, prepare=lambda paho: paho.username_pw_set("addons", password)) as client,
        Process([BINARY], tmp_path / "log", cwd=tmp_path, env=env) as add_on,
    ):
        until(lambda: listening(8099), "the ingress port")
        assert ("the Supervisor knows no broker" in add_on.log()) == (not written)
        knows_broker.set()
        client.wait("pixelbridge/bridge/homeassistant/availability", lambda word: word == b"online")
        assert "strange" not in add_on.log()
    supervisor.shutdown()


def test_settings_apply_without_a_restart_and_the_token_stays_with_its_host(tmp_path, broker, client):
    port = free_port()
    with Bridge(tmp_path, {"mqtt": {"url": broker.url}, "web": {"listen": port}, "displays": {"a": PANEL}}):
        until(lambda: listening(port), "the web page")
        client.wait_online("a")
        client.command("a", "show", {"value": 21.5})
        # A preview follows its picture within a second.
        time.sleep(1.5)
        point = call(port, "GET", "/api/displays/a/preview")
        assert call(port, "PATCH", "/api/settings", {"language": "de"})[0] == 200
        until(lambda: call(port, "GET", "/api/displays/a/preview") != point, "the decimal comma")

        server = {"homeassistant.url": f"http://127.0.0.1:{free_port()}", "homeassistant.token": "hunter2"}
        status, answer = call(port, "PATCH", "/api/settings", server)
        assert status == 200 and b"hunter2" not in answer + call(port, "GET", "/api/backup")[1]
        status, answer = call(port, "PATCH", "/api/settings", {"homeassistant.url": "http://127.0.0.2:1"})
        assert status == 400 and b"token" in answer

        assert call(port, "PATCH", "/api/settings", {"web.password": "sesame"})[0] == 200

        def asks_for_the_password():
            # The page is away for a moment while the setting takes effect.
            with contextlib.suppress(OSError, http.client.HTTPException):
                return call(port, "GET", "/api/state")[0] == 401

        until(asks_for_the_password, "the password")
