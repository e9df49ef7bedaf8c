"""The binary through real Home Assistant, our integration, and ESPHome's proxy. The tests run in order."""

import http.client
import json
import re

import pytest
import rig
from harness import PATIENCE
from rig import DISPLAYS, LOCK, NAMES, HomeAssistant, Proxy, doctor, run, show_gif, wait_error, wait_radio

RADIO = "Home Assistant"
DEVICE_NAME = "00002a00-0000-1000-8000-00805f9b34fb"
WRITE = "0000fa02-0000-1000-8000-00805f9b34fb"


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    with Proxy(tmp_path_factory.mktemp("proxy")) as proxy:
        yield proxy


@pytest.fixture(scope="module")
def hass(tmp_path_factory, proxy):
    with HomeAssistant(tmp_path_factory.mktemp("home"), proxy) as hass:
        yield hass
        complaints = re.findall(r".* (?:ERROR|WARNING) .*pixelbridge.*|File .*/pixelbridge/.*", hass.log())
        assert [line for line in complaints if "has not been tested" not in line] == []


def bridge_for(folder, broker, hass, displays=DISPLAYS, role="admin"):
    login = {"url": hass.url, "token": hass.tokens[role]}
    return rig.bridge(folder, broker, {"home_assistant": True}, displays, homeassistant=login)


def post(hass, path, body):
    connection = http.client.HTTPConnection("127.0.0.1", hass.port, timeout=PATIENCE)
    connection.request("POST", path, json.dumps(body), {"Authorization": f"Bearer {hass.tokens['admin']}"})
    return json.loads(connection.getresponse().read())


def test_both_panels_get_a_gif_once_the_integration_is_added(tmp_path, broker, client, proxy, hass):
    with bridge_for(tmp_path, broker, hass) as bridge:
        wait_error(client, "idm", "install it through HACS")
        assert doctor(bridge, "bluetooth.home_assistant")["status"] == "failed"
        flows = "/api/config/config_entries/flow"
        form = post(hass, flows, {"handler": "pixelbridge"})
        assert post(hass, f"{flows}/{form['flow_id']}", {})["type"] == "create_entry"

        wait_radio(client, RADIO)
        for seed, id in enumerate(DISPLAYS):
            show_gif(client, proxy, id, seed)
        assert "RIG-1" in client.wait_json("pixelbridge/idm/info", lambda info: info["firmware"]).values()
        assert "lends 1 adapter or proxy" in doctor(bridge, "bluetooth.home_assistant")["message"]

        since = proxy.mark()
        bridge.process.kill()
        for name in NAMES.values():
            proxy.wait("disconnected", since, name=name)
    published = b"".join(message.payload for message in client.messages)
    assert hass.tokens["admin"] not in bridge.log() and hass.tokens["admin"].encode() not in published


def test_only_displays_are_lent_and_only_to_administrators(tmp_path, broker, proxy, hass):
    found = json.loads(run(bridge_for(tmp_path, broker, hass, {}), "scan", "--json", "--seconds", "3").stdout)
    assert {entry["name"]: entry["size"] for entry in found} == dict.fromkeys(NAMES.values(), "32x32")

    address = DISPLAYS["idm"]["address"]
    with hass.socket() as socket, hass.socket() as other, hass.socket("user") as user:
        assert socket.ask("pixelbridge/connect", address=LOCK)["success"]
        assert socket.receive()["event"]["error"]["code"] == "not_a_display"
        assert socket.ask("pixelbridge/connect", address=address)["success"]
        assert WRITE in [each["uuid"] for each in socket.receive()["event"]["characteristics"]]
        assert (
            socket.ask("pixelbridge/read", address=address, uuid=DEVICE_NAME)["error"]["code"] == "not_lent"
        )
        # The panel does not allow this read, and its own error code gets through.
        assert socket.ask("pixelbridge/read", address=address, uuid=WRITE)["error"]["code"] == "att_2"
        write = {"address": address, "uuid": WRITE, "data": "", "response": True}
        assert other.ask("pixelbridge/write", **write)["error"]["code"] == "disconnected"
        for command in ("info", "watch", "connect", "write", "read", "notify"):
            assert user.ask(f"pixelbridge/{command}")["error"]["code"] == "unauthorized"
    assert not proxy.find("connected", name="Lock")


def test_everything_recovers_unaided(tmp_path, broker, client, proxy, hass):
    with bridge_for(tmp_path, broker, hass):
        wait_radio(client, RADIO)
        rig.drop_panel(client, proxy, "idm", RADIO, 2)
        rig.reboot_in_mid_upload(client, proxy, "ipixel", 3)

        since = client.mark()
        hass.stop()
        wait_error(client, "idm", "cannot reach Home Assistant", since)
        since = client.mark()
        hass.start()
        wait_radio(client, RADIO, since)
        show_gif(client, proxy, "ipixel", 4)

        since, mark = client.mark(), proxy.mark()
        with hass.socket() as socket:
            (entry,) = socket.ask("config_entries/get", domain="pixelbridge")["result"]
            assert socket.ask("config_entries/disable", entry_id=entry["entry_id"], disabled_by="user")[
                "success"
            ]
        wait_error(client, "idm", "add or enable it", since)
        for name in NAMES.values():
            proxy.wait("disconnected", mark, name=name)
