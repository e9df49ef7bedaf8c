"""The binary as the only client of ESPHome's own proxy code."""

import base64
import json
import signal
import socket

import pytest
import rig
from rig import DISPLAYS, KEY, NAMES, Proxy, doctor, run, show_gif, wait_error, wait_radio


@pytest.fixture
def proxy(tmp_path):
    with Proxy(tmp_path) as proxy:
        yield proxy


def test_both_panels_get_a_gif_and_recover_from_a_reboot_and_a_drop(tmp_path, broker, client, proxy):
    with rig.bridge(tmp_path, broker, {"proxies": {"garage": proxy.encrypted}}) as bridge:
        wait_radio(client, "proxy garage")
        for seed, id in enumerate(DISPLAYS):
            show_gif(client, proxy, id, seed)
        info = client.wait_json("pixelbridge/idm/info", lambda info: info["firmware"])
        assert info["firmware"] == "4.10" and "RIG-1" in info.values()

        # Neither of these may take the proxy from the bridge.
        check = doctor(bridge, "bluetooth.proxies.garage")
        assert check["status"] == "ok" and "ESPHome 2026.10.0, and 1 of its 3" in check["message"]
        assert doctor(bridge, "displays.idm")["message"] == "connected through proxy garage"
        assert "in use by another pixelbridge" in run(bridge, "scan").stderr
        assert not proxy.find("disconnected")

        rig.reboot_in_mid_upload(client, proxy, "ipixel", 2)
        rig.drop_panel(client, proxy, "idm", "proxy garage", 3)
        report = run(bridge, "report").stdout
        assert "garage" in report
    published = b"".join(message.payload for message in client.messages)
    assert KEY[:20] not in bridge.log() + report and KEY[:20].encode() not in published


def test_scan_and_send_need_no_bridge(tmp_path, broker, proxy):
    idle = rig.bridge(tmp_path, broker, {"proxies": {"garage": proxy.plain}}, {})
    found = json.loads(run(idle, "scan", "--json", "--seconds", "2").stdout)
    assert {entry["name"]: (entry["address"], entry["type"], entry["size"]) for entry in found} == {
        NAMES[id]: (display["address"], display["type"], "32x32") for id, display in DISPLAYS.items()
    }
    file, frames = rig.animation(4)
    (tmp_path / "noise.gif").write_bytes(file)
    sent = run(idle, "send", DISPLAYS["idm"]["address"], "image", "--file", tmp_path / "noise.gif")
    assert sent.stdout == "confirmed\n", sent.stderr
    proxy.wait_for_gif("idm", frames, 0)
    proxy.wait("disconnected")


def test_each_mistake_names_its_fix_and_a_reload_cures_it(tmp_path, broker, client, proxy):
    wrong_key = proxy.encrypted | {"key": base64.b64encode(bytes(32)).decode()}
    for settings, fix in [
        ({"host": proxy.encrypted["host"]}, "needs its encryption key"),
        (proxy.plain | {"key": KEY}, "remove its `key`"),
        ({"host": "127.0.0.1:6099"}, "check that it is on"),
        (wrong_key, "refused the key; copy `api: encryption: key`"),
    ]:
        bridge = rig.bridge(tmp_path, broker, {"proxies": {"garage": settings}})
        check = doctor(bridge, "bluetooth.proxies.garage")
        assert check["status"] == "failed" and fix in check["message"]
    with bridge:
        wait_error(client, "idm", "the proxy garage refused the key")
        rig.bridge(tmp_path, broker, {"proxies": {"garage": proxy.encrypted}})
        bridge.process.send_signal(signal.SIGHUP)
        wait_radio(client, "proxy garage")


def test_a_proxy_that_is_taken_is_reported_and_its_display_moves(tmp_path, broker, client, proxy):
    shed, one = Proxy(tmp_path, 6063), {"ipixel": DISPLAYS["ipixel"]}
    with rig.bridge(tmp_path, broker, {"proxies": {"garage": proxy.plain, "shed": shed.plain}}, one):
        wait_radio(client, "proxy garage", ids=one)
        with socket.create_connection(("127.0.0.1", proxy.port)) as other:
            # A hello for API 1.14, and a subscription.
            other.sendall(bytes.fromhex("000401 1001180e 000242 0801"))
            assert "cannot be shared" in wait_error(
                client, "ipixel", "garage has been taken by another client"
            )
            proxy.wait("disconnected")
            with shed:
                wait_radio(client, "proxy shed", ids=one)
                show_gif(client, shed, "ipixel", 5)
        assert len(proxy.find("connected")) == 1


def test_a_proxy_without_active_connections_names_its_fix(tmp_path, broker, client):
    with (
        Proxy(tmp_path, arguments=["IDM-000001", "--passive"]) as proxy,
        rig.bridge(tmp_path, broker, {"proxies": {"garage": proxy.plain}}),
    ):
        assert "`active: true`" in wait_error(client, "idm", "makes no connections")


def test_a_fourth_display_is_told_of_the_slots_and_takes_the_next_free_one(tmp_path, broker, client):
    four = {f"p{n}": {"type": "ipixel", "address": f"C0:00:00:00:00:0{n}"} for n in range(1, 5)}
    three = dict(list(four.items())[:3])
    with Proxy(tmp_path, arguments=[f"LED_BLE_{n}" for n in range(1, 5)]) as proxy:
        radios = {"proxies": {"garage": proxy.plain}}
        with rig.bridge(tmp_path, broker, radios, three) as bridge:
            wait_radio(client, "proxy garage", ids=three)
            rig.bridge(tmp_path, broker, radios, four)
            bridge.process.send_signal(signal.SIGHUP)
            assert "connection_slots" in wait_error(client, "p4", "no free connection slot")
            client.command("p1", "release")
            wait_radio(client, "proxy garage", ids=["p4"])
