"""The image is unpacked and started as its own configuration says, with nothing else in its file system."""

import base64
import http.client
import io
import json
import os
import subprocess
import threading
import tomllib
from pathlib import Path

import pytest
import yaml
from harness import Client, Mosquitto, Process, listening, until
from PIL import Image
from websockets.sync.server import serve

ROOT = Path(__file__).parents[2]
LAYOUT = Path(os.environ["ARTEFACTS"], "image")
VERSION = tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]
ADDON = yaml.safe_load((ROOT / "packaging/addon/config.yaml").read_text())
# Home Assistant's fixed address for it. Here it is a second address of this namespace's loopback.
SUPERVISOR = "172.30.32.2"
PASSWORD = 'a "strange" $password: #1'


def unpack(folder, arch):
    copy = ["skopeo", "--insecure-policy", "--override-arch", arch, "copy", "--quiet"]
    subprocess.run([*copy, f"oci:{LAYOUT}:{VERSION}", f"oci:{folder}/one:image"], check=True)
    unpacking = ["umoci", "unpack", "--rootless", "--image", f"{folder}/one:image", folder / "bundle"]
    subprocess.run(unpacking, check=True)
    return folder / "bundle"


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    return unpack(tmp_path_factory.mktemp("image"), "amd64")


def container(bundle, folder, mounts, env):
    process = json.loads((bundle / "config.json").read_text())["process"]
    (folder / "data").mkdir(exist_ok=True)
    command = ["bwrap", "--bind", bundle / "rootfs", "/", "--proc", "/proc", "--dev", "/dev", "--clearenv"]
    for inside, outside in {"/data": folder / "data", **mounts}.items():
        command += ["--bind", outside, inside]
    for name, value in (dict(line.split("=", 1) for line in process["env"]) | env).items():
        command += ["--setenv", name, value]
    command += ["--remount-ro", "/", "--die-with-parent", "--unshare-pid"]
    return Process([*command, *process["args"]], folder / "log")


def ask(port, method, path, body=None, source="127.0.0.1", headers=None):
    connection = http.client.HTTPConnection("127.0.0.1", port, source_address=(source, 0))
    connection.request(method, path, body and json.dumps(body), headers or {})
    answer = connection.getresponse()
    return answer.status, answer.read()


def shows_red_text(client):
    client.wait_online("hall")
    ack = client.command("hall", "show", {"text": "Hi", "color": "red"})
    assert (ack["status"], ack["warnings"]) == ("confirmed", [])

    def is_red(png):
        colors = {color for _, color in Image.open(io.BytesIO(png)).convert("RGB").getcolors()}
        return colors == {(0, 0, 0), (255, 0, 0)}

    client.wait("pixelbridge/hall/preview", lambda png: png and is_red(png))


def broker_with_login(folder, user, port=None):
    subprocess.run(["mosquitto_passwd", "-c", "-b", folder / "passwords", user, PASSWORD], check=True)
    return Mosquitto(folder, f"password_file {folder}/passwords", port)


def test_the_container_shows_a_text(tmp_path, bundle):
    assert "BEGIN CERTIFICATE" in (bundle / "rootfs/etc/ssl/certs/ca-certificates.crt").read_text()
    mounts = {"/etc/pixelbridge/pixelbridge.yaml": ROOT / "packaging/docker/pixelbridge.yaml"}
    login = {"Authorization": "Basic " + base64.b64encode(f":{PASSWORD}".encode()).decode()}
    with (
        broker_with_login(tmp_path, "pixelbridge", 1883),
        Client(1883, prepare=lambda paho: paho.username_pw_set("pixelbridge", PASSWORD)) as client,
        container(bundle, tmp_path, mounts, {"PIXELBRIDGE_PASSWORD": PASSWORD, "TZ": "Asia/Tokyo"}),
    ):
        until(lambda: listening(8470), "the web page")
        display = {"id": "hall", "type": "ipixel", "simulated": True}
        assert ask(8470, "POST", "/api/displays", display, headers=login)[0] == 201
        shows_red_text(client)
        assert json.loads(ask(8470, "GET", "/api/settings", headers=login)[1])["time_zone"] == "Asia/Tokyo"
    assert (tmp_path / "data/adopted.json").exists()


def test_the_addon_needs_no_setting(tmp_path, bundle):
    subprocess.run(["ip", "address", "replace", f"{SUPERVISOR}/32", "dev", "lo"], check=True)
    (tmp_path / "hosts").write_text(f"{SUPERVISOR} supervisor\n127.0.0.1 core-mosquitto\n")
    (tmp_path / "config").mkdir()
    logins = []

    def services(connection, request):
        if request.path == "/core/websocket":
            return None
        if request.path != "/services/mqtt" or request.headers["Authorization"] != "Bearer token":
            return connection.respond(403, "")
        data = {"host": "core-mosquitto", "port": broker.port, "ssl": False}
        data |= {"username": "addons", "password": PASSWORD}
        return connection.respond(200, json.dumps({"result": "ok", "data": data}))

    def home_assistant(connection):
        connection.send(json.dumps({"type": "auth_required"}))
        logins.append(json.loads(connection.recv())["access_token"])

    mounts = {"/etc/hosts": tmp_path / "hosts", "/config": tmp_path / "config"}
    port = ADDON["ingress_port"]
    with serve(home_assistant, SUPERVISOR, 80, process_request=services) as supervisor:
        threading.Thread(target=supervisor.serve_forever, daemon=True).start()
        with (
            broker_with_login(tmp_path, "addons") as broker,
            Client(broker.port, prepare=lambda paho: paho.username_pw_set("addons", PASSWORD)) as client,
            container(bundle, tmp_path, mounts, {"SUPERVISOR_TOKEN": "token"}),
        ):
            client.wait("pixelbridge/bridge/homeassistant/availability", lambda payload: payload == b"online")
            until(lambda: listening(port), "the ingress port")
            assert ask(port, "GET", "/")[0] == 403
            assert b"<title>pixelbridge" in ask(port, "GET", "/", source=SUPERVISOR)[1]
            display = {"id": "hall", "type": "ipixel", "simulated": True}
            assert ask(port, "POST", "/api/displays", display, source=SUPERVISOR)[0] == 201
            shows_red_text(client)
            assert until(lambda: logins, "the login at Home Assistant")[0] == "token"


def test_the_repository_is_a_store_with_one_addon_that_builds_nothing():
    assert yaml.safe_load((ROOT / "repository.yaml").read_text())["name"]
    files = subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines()
    # The Supervisor takes every such file for an add-on.
    found = [name for name in files if Path(name).name in ("config.json", "config.yaml", "config.yml")]
    assert [name for name in found if not name.startswith(".")] == ["packaging/addon/config.yaml"]
    assert ADDON["version"] == VERSION and ADDON["image"] and ADDON["homeassistant_api"]


@pytest.mark.skipif(not os.environ.get("RELEASE"), reason="needs RELEASE=DIR")
def test_the_arm_image_has_all_its_libraries(tmp_path):
    root = unpack(tmp_path, "arm64") / "rootfs"
    command = ["qemu-aarch64", "-L", root, root / "usr/bin/pixelbridge", "--version"]
    assert subprocess.check_output(command, text=True).split() == ["pixelbridge", VERSION]
