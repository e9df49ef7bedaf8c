"""The package in a fresh Debian 12 that systemd has booted, in a container with a network of its own."""

import base64
import io
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from harness import Process, until
from PIL import Image

pytestmark = pytest.mark.skipif(not os.environ.get("RELEASE"), reason="needs RELEASE=DIR")


class Machine(Process):
    def __init__(self, folder):
        self.root = folder / "root"
        subprocess.run(["cp", "-a", os.environ["DEBIAN_ROOT"], self.root], check=True)
        command = ["systemd-nspawn", "--boot", "--register=no", "--keep-unit", "--private-network"]
        super().__init__([*command, "--console=passive", "--directory", self.root], folder / "log")

    def init(self):
        children = Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text().split()
        return next((pid for pid in children if Path(f"/proc/{pid}/comm").read_text() == "systemd\n"), None)

    def run(self, *command, check=True):
        enter = [
            "nsenter",
            "--all",
            "--target",
            until(self.init, "systemd"),
            "env",
            "-i",
            "PATH=/usr/sbin:/usr/bin",
        ]
        return subprocess.run([*enter, *command], check=check, stdout=subprocess.PIPE).stdout

    def stop(self, how=signal.SIGTERM):
        print(self.run("journalctl", "-u", "pixelbridge", check=False).decode())
        return super().stop(how)

    def install(self, package):
        shutil.copy(package, self.root / "root/package.deb")
        self.run("dpkg", "--force-confold", "-i", "/root/package.deb")
        until(lambda: self.run("curl", "-fs", "127.0.0.1:8470/healthz", check=False), "the service")

    def api(self, path, body=None):
        data = ["--data-binary", json.dumps(body)] if body else []
        return self.run("curl", "-fsS", f"127.0.0.1:8470/api/{path}", *data)

    def display(self):
        (display,) = json.loads(self.api("state"))["displays"]
        return display


def test_an_upgrade_keeps_the_state_whole(tmp_path):
    (old,) = Path(os.environ["PREVIOUS_DEB"]).glob("*.deb")
    (new,) = Path(os.environ["ARTEFACTS"]).glob("*_amd64.deb")
    file = io.BytesIO()
    Image.new("RGB", (64, 16), "lime").save(file, "PNG")

    with Machine(tmp_path) as machine:
        state = ["systemctl", "is-system-running"]
        until(lambda: machine.run(*state, check=False) in (b"running\n", b"degraded\n"), "the boot")
        machine.install(old)
        machine.api("displays", {"id": "hall", "name": "Hall", "type": "ipixel", "simulated": True})
        until(lambda: machine.display()["state"]["connected"], "the display")
        machine.api("displays/hall/set/page/outside", {"icon": "rainy", "text": "12°", "duration": 20})
        machine.api("displays/hall/set/page/time", {"clock": True})
        machine.api("displays/hall/set/settings", {"paused": True, "page_duration": 15})
        machine.api("displays/hall/set/image", {"base64": base64.b64encode(file.getvalue()).decode()})
        machine.api("displays/hall/set", {"brightness": 40})
        keys = ["pages", "paused", "page_duration", "brightness", "showing"]
        before = {key: machine.display()["state"][key] for key in keys}
        page = json.loads(machine.api("displays/hall/page?name=outside"))

        machine.install(new)
        assert (
            json.loads(machine.api("state"))["bridge"]["version"]
            == new.name.split("_")[1]
            != old.name.split("_")[1]
        )
        until(lambda: machine.display()["state"]["connected"] and machine.display()["preview"], "the display")
        assert {key: machine.display()["state"][key] for key in keys} == before
        assert machine.display()["info"]["name"] == "Hall"
        assert json.loads(machine.api("displays/hall/page?name=outside")) == page

        def is_green():
            red, green, blue = (
                Image.open(io.BytesIO(machine.api("displays/hall/preview"))).convert("RGB").getpixel((0, 0))
            )
            return green and not red and not blue

        until(is_green, "the picture")
        assert machine.run("stat", "-c", "%a", "/etc/pixelbridge/environment") in (b"600\n", b"640\n")
        machine.run("systemctl", "reload", "pixelbridge")
        shown = machine.run("systemctl", "show", "pixelbridge", "-p", "ActiveState,NRestarts,User").split()
        assert sorted(shown) == [b"ActiveState=active", b"NRestarts=0", b"User=pixelbridge"]

        machine.run("dpkg", "--purge", "pixelbridge")
        assert not (machine.root / "var/lib/pixelbridge").exists()
