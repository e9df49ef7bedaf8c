import http.server
import json
import os
import shutil
import subprocess
import threading
import tomllib
from pathlib import Path

import pytest
import yaml
from harness import BINARY, Client, Mosquitto, Process, listening, until

ROOT = Path(__file__).parents[2]
INSTALLED = Path(os.environ["INSTALLED"])
FAMILIES = ["idotmatrix", "ipixel", "badge", "matrix-v4", "spi-screen"]


def runs_the_demo(folder, *command):
    env = os.environ | {"HOME": str(folder), "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/none"}
    with Process([*command, "--demo"], folder / "log", cwd=folder, env=env) as demo:
        until(lambda: "mosquitto_pub" in demo.log(), "the demo")
        with Client(1883) as client:
            for family in FAMILIES:
                client.wait_online(family)
                ack = client.command(family, "show", {"icon": "mdi:home", "text": "Hi"})
                assert ack["status"] in ("confirmed", "sent") and not ack["warnings"], ack
        assert demo.stop() == 0


@pytest.fixture(scope="module")
def deb(tmp_path_factory):
    """The package, unpacked into a folder of its own."""
    root = tmp_path_factory.mktemp("deb")
    (package,) = INSTALLED.glob("*.deb")
    subprocess.run(["dpkg-deb", "-x", package, root], check=True)
    return root


@pytest.mark.parametrize("way", ["archive", "git"])
def test_cargo_install(tmp_path, way):
    runs_the_demo(tmp_path, INSTALLED / way / "bin/pixelbridge")


def test_the_deb_runs_and_has_its_manual(tmp_path, deb):
    runs_the_demo(tmp_path, deb / "usr/bin/pixelbridge")
    subprocess.run(
        [deb / "usr/bin/pixelbridge", "check", "-c", deb / "etc/pixelbridge/pixelbridge.yaml"], check=True
    )
    assert "doctor" in subprocess.check_output(
        ["man", "-l", deb / "usr/share/man/man1/pixelbridge.1.gz"], text=True
    )
    assert "doctor" in (deb / "usr/share/bash-completion/completions/pixelbridge").read_text()
    assert "OPEN FONT LICENSE" in (deb / "usr/share/doc/pixelbridge/copyright").read_text().upper()


def test_systemd_finds_no_fault_in_the_unit(tmp_path, deb):
    unit = (deb / "lib/systemd/system/pixelbridge.service").read_text()
    (tmp_path / "pixelbridge.service").write_text(unit.replace("/usr/bin/", f"{deb}/usr/bin/"))
    command = ["systemd-analyze", "verify", "--recursive-errors=no", tmp_path / "pixelbridge.service"]
    result = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"MANPATH": f"{deb}/usr/share/man"}
    )
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.skipif(not os.environ.get("ARM"), reason="set ARM=1 to cross-build")
def test_the_arm_build_runs_under_qemu(tmp_path):
    binary = ROOT / "target/aarch64-unknown-linux-gnu/debug/pixelbridge"
    runs_the_demo(tmp_path, "qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", binary)


def test_the_compose_files_configuration_is_valid():
    docker = ROOT / "packaging/docker"
    for service in yaml.safe_load((docker / "compose.yaml").read_text())["services"].values():
        mounted = [volume.split(":")[0] for volume in service["volumes"] if volume.startswith("./")]
        assert mounted and all((docker / name).exists() for name in mounted)
    env = os.environ | {"PIXELBRIDGE_PASSWORD": "a long secret"}
    subprocess.run([BINARY, "check", "--config", docker / "pixelbridge.yaml"], env=env, check=True)


def test_the_addon_takes_its_broker_from_the_supervisor(tmp_path):
    password = 'a "strange" $password: #1'
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "passwords", "addons", password], check=True)
    subprocess.run([ROOT / "packaging/addon/assemble.sh", tmp_path / "addon"], check=True)
    manifest = yaml.safe_load((tmp_path / "addon/config.yaml").read_text())
    crate = tomllib.loads((tmp_path / "addon/source/Cargo.toml").read_text())
    assert manifest["version"] == crate["package"]["version"]

    class Supervisor(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            right = self.path == "/services/mqtt" and self.headers["Authorization"] == "Bearer token"
            self.send_response(200 if right else 403)
            self.end_headers()
            data = {
                "host": "127.0.0.1",
                "port": broker.port,
                "ssl": False,
                "username": "addons",
                "password": password,
            }
            self.wfile.write(json.dumps({"result": "ok", "data": data}).encode())

    supervisor = http.server.HTTPServer(("127.0.0.1", 0), Supervisor)
    threading.Thread(target=supervisor.serve_forever, daemon=True).start()
    env = os.environ | {
        "PATH": f"{INSTALLED}/git/bin:{os.environ['PATH']}",
        "SUPERVISOR_URL": f"http://127.0.0.1:{supervisor.server_port}",
        "SUPERVISOR_TOKEN": "token",
        "ADDON_CONFIG_DIR": str(tmp_path),
        "STATE_DIRECTORY": str(tmp_path / "data"),
        "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={tmp_path}/none",
        "no_proxy": "127.0.0.1",
    }
    with (
        Mosquitto(tmp_path, f"password_file {tmp_path}/passwords") as broker,
        Client(broker.port, prepare=lambda paho: paho.username_pw_set("addons", password)) as client,
        Process([shutil.which("bash"), tmp_path / "addon/start.sh"], tmp_path / "log", env=env),
    ):
        client.wait("pixelbridge/bridge/homeassistant/availability", lambda payload: payload == b"online")
        until(lambda: listening(manifest["ingress_port"]), "the ingress port")
    supervisor.shutdown()
