"""screenshot.py OUT.png [PATH]: the device page of a simulated panel; /example-card is the dashboard card."""

import base64
import contextlib
import itertools
import json
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

from harness import PATIENCE, Bridge, Client, Mosquitto, Process, free_port, listening, until
from hass import SHIPPED, HomeAssistant
from websockets.sync.client import connect

DISPLAY = {"type": "idotmatrix", "name": "Kitchen", "simulated": True, "page_duration": 600}
DISPLAY["pages"] = {"weather": {"text": "21°", "icon": "partlycloudy"}, "clock": {"clock": True}}
ONBOARDED = {
    "version": 4,
    "key": "onboarding",
    "data": {"done": ["user", "core_config", "analytics", "integration"]},
}
DASHBOARD = """\
frontend:
lovelace:
  dashboards:
    example-card: { mode: yaml, filename: card.yaml, title: Card, show_in_sidebar: false }
"""


@contextlib.contextmanager
def chromium(folder):
    """Yields a function that sends a DevTools command to its page."""
    port, ids = free_port(), itertools.count()
    flags = (
        "--headless --no-sandbox --disable-gpu --disable-background-networking --hide-scrollbars --lang=en-GB"
    )
    command = [
        "chromium",
        *flags.split(),
        f"--remote-debugging-port={port}",
        f"--user-data-dir={folder}/profile",
    ]
    with Process([*command, "about:blank"], folder / "chromium.log"):
        until(lambda: listening(port), "Chromium")
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def pages():
            return [t for t in json.load(direct.open(f"http://127.0.0.1:{port}/json")) if t["type"] == "page"]

        with connect(until(pages, "a tab")[0]["webSocketDebuggerUrl"], proxy=None, max_size=None) as socket:

            def send(method, **params):
                socket.send(json.dumps({"id": next(ids), "method": method, "params": params}))
                while "id" not in (answer := json.loads(socket.recv(PATIENCE))):
                    pass
                return answer["result"]

            yield send


def photograph(folder, hass, path):
    tokens = {"access_token": hass.token, "hassUrl": hass.url, "expires": (time.time() + 3600) * 1000}
    login = f"localStorage.hassTokens = {json.dumps(json.dumps(tokens))}"
    with chromium(folder) as send:
        send("Page.enable")
        send(
            "Page.addScriptToEvaluateOnNewDocument",
            source=f"{login}; localStorage.dockedSidebar = '\"always_hidden\"'",
        )
        send("Emulation.setDeviceMetricsOverride", width=740, height=1840, deviceScaleFactor=1, mobile=False)
        send("Page.navigate", url=hass.url + path)
        until(
            lambda: "Cycle pages" in json.dumps(send("Accessibility.getFullAXTree")), "the page", 3 * PATIENCE
        )
        time.sleep(5)  # Icons and the preview load last.
        return base64.b64decode(send("Page.captureScreenshot")["data"])


def main(folder, out, path=None):
    with Mosquitto(folder) as broker, Client(broker.port) as client:
        hass = HomeAssistant(folder, broker, DASHBOARD)
        (hass.folder / ".storage").mkdir()
        (hass.folder / ".storage/onboarding").write_text(json.dumps(ONBOARDED))
        (hass.folder / "card.yaml").write_text(
            f"views: [{{cards: [!include {SHIPPED}/dashboard-card.yaml]}}]"
        )
        config = {"name": "attic", "mqtt": {"url": broker.url}, "displays": {"kitchen": DISPLAY}}
        with Bridge(folder, config), hass:
            hass.wait("light.kitchen", "on")
            client.command("kitchen", "set", {"brightness": 80})
            path = path or f"/config/devices/device/{hass.devices()['kitchen']['id']}"
            Path(out).write_bytes(photograph(folder, hass, path))


with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
    main(Path(temporary), *sys.argv[1:])
