"""The binary, through a real kernel and bluetoothd. The tests share one guest, and run in order."""

import io
import json
import time

import yaml
from conftest import HELD, STUBBORN
from machine import PATIENCE
from PIL import Image, ImageDraw


def gif(frames):
    frames[0].save(file := io.BytesIO(), "GIF", save_all=True, append_images=frames[1:], duration=200, loop=0)
    return file.getvalue()


def test_scan_lists_each_family_and_its_yaml_is_a_configuration(booted):
    found = {entry["address"]: entry for entry in json.loads(booted.run("$PIXELBRIDGE scan --json"))}
    assert {address: (entry["type"], entry["name"], entry["size"]) for address, entry in found.items()} == {
        "C0:00:00:00:00:01": ("idotmatrix", "IDM-000001", "32x32"),
        "C0:00:00:00:00:02": ("ipixel", "LED_BLE_00000002", "64x16"),
        "C0:00:00:00:00:03": ("badge", "LED Badge Magic", None),
        "C0:00:00:00:00:04": ("badge", "LSLED", None),
    }
    assert {entry["signal"] for entry in found.values()} == {-50}

    # Beside another program's scan, as on a Home Assistant machine.
    booted.run("start other $GUEST/root/usr/bin/bluetoothctl --timeout 600 scan le")
    booted.until(lambda: "00:00:04" in booted.run("sleep 0.3; bluetoothctl devices"), "the other scan")
    output = booted.run("$PIXELBRIDGE scan --seconds 3 --exclude 000104")
    booted.run("stop other KILL")
    pasted = output[output.index("displays:") :]
    addresses = {entry["address"] for entry in yaml.safe_load(pasted)["displays"].values()}
    assert addresses == set(found) - {booted.displays["idm"].address}
    (booted.machine.folder / "pasted.yaml").write_text(pasted)
    booted.run("$PIXELBRIDGE check --config pasted.yaml")


def test_doctor_finds_an_adapter_that_is_off(booted):
    def bluetooth():
        status, output = booted.machine.attempt("$PIXELBRIDGE doctor --json --config bridge.yaml")
        return status, next(check for check in json.loads(output) if check["check"] == "bluetooth")

    status, check = bluetooth()
    assert (status, check["status"]) == (0, "ok") and "00:AA:BB:00:00:01" in check["message"]
    booted.run("adapter Set Powered variant:boolean:false")
    status, check = bluetooth()
    assert (status, check["status"]) == (1, "failed") and "power on" in check["message"]
    booted.run("adapter Set Powered variant:boolean:true")


def test_send_reaches_a_panel_with_no_bridge_and_lets_go(booted):
    panel = booted.displays["ipixel"]
    (booted.machine.folder / "noise.png").write_bytes(booted.noise("ipixel"))
    output = booted.run(f"$PIXELBRIDGE send {panel.address} image --file noise.png --json 2>send.log")
    assert json.loads(output)["status"] == "confirmed" and panel.picture == booted.wanted["ipixel"]
    booted.until(lambda: not panel.connected, "the panel to be free")


def test_three_families_are_connected_at_once(rig):
    rig.show_noise(*HELD)
    info = {id: rig.latest(id, "info") for id in HELD}
    assert {id: (info["firmware"], info["width"], info["height"]) for id, info in info.items()} == {
        "idm": ("4.10", 32, 32),
        "ipixel": ("14.02", 64, 16),
        "open": ("v0.1.7", 44, 11),
    }
    assert "TR2306R007-10" in info["idm"].values() and "7.04" in info["ipixel"].values()
    assert rig.latest("open", "state")["battery"] == 87
    assert rig.displays["idm"].longest_write > 500 and 200 < rig.displays["ipixel"].longest_write <= 244
    assert all(rig.displays[id].connected for id in HELD)
    assert not rig.radio.adapter.le_scan_enable


def test_an_ordinary_gif_arrives_at_the_panels_size(rig):
    frames = [Image.new("RGB", (500, 500), "navy") for _ in range(4)]
    for index, frame in enumerate(frames):
        ImageDraw.Draw(frame).circle((250 + 50 * index, 250), 100, "yellow")
    for id in ("idm", "ipixel"):
        assert rig.client.command(id, "image", gif(frames), PATIENCE)["status"] == "confirmed"
        panel = rig.displays[id]
        red, green, blue = panel.picture.getpixel((panel.size[0] // 2, panel.size[1] // 2))
        assert panel.frames == 4 and min(red, green) > 220 and blue < 40
    rig.show_noise("idm", "ipixel")


def test_a_dropped_link_is_made_again_with_a_small_mtu_and_repainted(rig):
    before, panel = rig.counts(), rig.displays["idm"]
    panel.mtu, panel.hang_up = 23, True
    rig.wait_repainted(before, "idm")
    assert panel.longest_write <= 20
    assert rig.counts() == before | {"idm": before["idm"] + 1}
    panel.mtu = 517


def test_an_att_error_fails_the_command(rig):
    badge = rig.displays["open"]
    badge.refusal = 0x0E
    ack = rig.client.command("open", "image", rig.noise("open"), PATIENCE)
    badge.refusal = None
    assert ack["status"] == "failed" and ack["error"]["code"] in ("refused", "locked"), ack
    rig.show_noise("open")


def test_a_display_that_is_off_or_deaf_delays_no_other(rig):
    before, absent = rig.counts(), rig.displays["idm"]
    since, absent.on = rig.client.mark(), False
    rig.client.wait("pixelbridge/idm/availability", lambda p: p == b"offline", since, PATIENCE)
    rig.show_noise("ipixel")
    # The scan that waits for the absent one must notice another's return.
    rig.displays["open"].hang_up = True
    rig.wait_repainted(before, "open")

    absent.deaf, absent.on = True, True
    rig.until(lambda: absent.ignored_attempts, "an attempt to connect")
    rig.displays["ipixel"].hang_up = True
    rig.show_noise("open")
    rig.wait_repainted(before, "ipixel")
    rig.wait_error("idm", "did not take the connection")
    absent.deaf = False
    rig.wait_repainted(before, "idm")
    assert rig.counts()["open"] == before["open"] + 1


def test_a_stock_badge_gets_the_newest_picture_at_the_press_of_its_button(rig):
    before, badge = rig.counts(), rig.displays["stock"]
    rig.reload(*HELD, "stock")
    rig.until(lambda: rig.latest("stock", "info"), "the reload")
    since = rig.client.mark()
    for _ in range(2):
        rig.client.publish("pixelbridge/stock/set/image", rig.noise("stock"))
    rig.client.wait_json("pixelbridge/stock/ack", lambda ack: ack["status"] == "superseded", since, PATIENCE)
    rig.until(lambda: rig.radio.adapter.le_scan_enable, "the scan")

    badge.on, pressed = True, time.monotonic()
    rig.until(lambda: badge.connections, "the badge to be caught")
    print(f"connected {time.monotonic() - pressed:.1f} s after the press")
    rig.client.wait_json("pixelbridge/stock/ack", lambda ack: ack["status"] == "sent", since, PATIENCE)
    assert (badge.uploads, badge.picture) == (1, rig.wanted["stock"])
    assert rig.counts() == before
    rig.reload(*HELD)
    rig.until(lambda: not rig.radio.adapter.le_scan_enable, "the scan to stop")


def test_a_panel_that_claims_classic_bluetooth_is_reached_all_the_same(rig):
    panel = rig.displays["boastful"]
    panel.on = True
    rig.reload(*HELD, "boastful")
    rig.wait_connected("boastful")
    rig.show_noise("boastful")
    assert rig.radio.adapter.classic_attempts == 1

    panel.hang_up = True
    rig.wait_repainted({"boastful": 1}, "boastful")
    assert rig.radio.adapter.classic_attempts == 1
    rig.reload(*HELD)
    rig.until(lambda: not panel.connected, "the panel to be free")
    panel.on = False


def test_a_panel_that_withholds_acks_and_refuses_writes_with_response_needs_no_setting(rig):
    for id in STUBBORN:
        rig.displays[id].on = True
    rig.reload(*HELD, *STUBBORN)
    rig.wait_connected(*STUBBORN)
    for id in STUBBORN:
        panel = rig.displays[id]
        ack = rig.client.command(id, "text", "Hi", PATIENCE)
        assert ack["status"] == "sent" and ack["warnings"], ack
        rig.until(lambda p=panel: p.picture and p.picture.getbbox(), f"the text on {id}")
        assert {color for _, color in panel.picture.getcolors()} == {(0, 0, 0), (255, 255, 255)}

        frames = [Image.new("RGB", panel.size, color) for color in ("lime", "blue", "white")]
        assert rig.client.command(id, "image", gif(frames), PATIENCE)["status"] == "sent"
        rig.until(lambda p=panel: p.frames == 3, f"the GIF on {id}")
        assert panel.picture.tobytes() == frames[0].tobytes()
        assert (panel.connections, panel.refusals, panel.connected) == (1, 1, True)
        assert rig.latest(id, "state")["radio"] == "hci0"
    rig.reload(*HELD)
    for id in STUBBORN:
        rig.until(lambda id=id: not rig.displays[id].connected, "the panel to be free")
        rig.displays[id].on = False


def test_a_signal_that_bluez_remembers_from_another_scan_leads_to_no_attempt(rig):
    panel, attempts = rig.displays["boastful"], rig.radio.adapter.le_attempts
    rig.run("start other $GUEST/root/usr/bin/bluetoothctl --timeout 600 scan le")

    def remembered():
        return "RSSI: -50" in rig.machine.attempt(f"sleep 0.3; bluetoothctl info {panel.address}")[1]

    panel.on = True
    rig.until(remembered, "the other scan")
    panel.on, classic_attempts = False, rig.radio.adapter.classic_attempts
    rig.until(lambda: not panel.device.is_advertising, "the panel to be off")
    since = rig.client.mark()
    assert remembered()
    rig.reload(*HELD, "boastful")
    rig.client.wait_json("pixelbridge/boastful/state", since=since, timeout=PATIENCE)
    time.sleep(5)
    assert (rig.radio.adapter.le_attempts, rig.radio.adapter.classic_attempts) == (attempts, classic_attempts)
    assert rig.latest("boastful", "state")["error"] is None

    panel.on = True
    rig.wait_connected("boastful")
    rig.run("stop other KILL")
    rig.reload(*HELD)
    rig.until(lambda: not panel.connected, "the panel to be free")
    panel.on = False


def test_a_restarted_bridge_takes_over_the_links_that_bluez_holds(rig):
    before = rig.counts()
    rig.kill_and_restart_bridge()
    assert rig.counts() == before


def test_bluetoothd_killed_mid_upload(rig):
    before, panel = rig.counts(), rig.displays["ipixel"]
    since, panel.stall_at = rig.client.mark(), 1000
    rig.client.publish("pixelbridge/ipixel/set/image", rig.noise("ipixel"))
    rig.until(lambda: panel.stalled, "the upload")
    rig.run("stop bluetoothd KILL")
    rig.wait_error("idm", "BlueZ is not running")

    def final_acks():
        acks = map(json.loads, rig.client.payloads("pixelbridge/ipixel/ack", since))
        return [ack["status"] for ack in acks if ack["status"] != "queued"]

    assert "confirmed" not in final_acks()
    rig.run("start_bluez")
    rig.wait_repainted(before, *HELD)
    assert len(rig.until(final_acks, "the final ack")) == 1


def test_bluetoothd_killed_mid_scan(rig):
    before = rig.counts()
    rig.displays["idm"].on = False
    rig.until(lambda: rig.radio.adapter.le_scan_enable, "the scan")
    rig.run("stop bluetoothd KILL; start_bluez")
    rig.displays["idm"].on = True
    rig.wait_repainted(before, "idm")
    rig.wait_connected(*HELD)
    rig.show_noise(*HELD)


def test_bluetoothd_and_the_bus_restarted(rig):
    rig.kill_and_restart_bridge()
    before = rig.counts()
    rig.run("stop bluetoothd TERM && stop dbus TERM")
    rig.wait_error("idm", "D-Bus")
    rig.run("start_bus; start_bluez")
    rig.wait_repainted(before, *HELD)


def test_the_adapter_powered_off(rig):
    before = rig.counts()
    rig.run("adapter Set Powered variant:boolean:false")
    rig.wait_repainted(before, *HELD)


def test_the_adapter_unplugged(rig):
    rig.kill_and_restart_bridge()
    before = rig.counts()
    rig.run("stop relay KILL")
    rig.wait_error("idm", "no Bluetooth adapter")
    rig.run("start_adapter")
    rig.wait_repainted(before, *HELD)


def test_a_removed_display_and_a_stopped_bridge_let_go(rig):
    rig.reload("ipixel", "open")
    rig.until(lambda: not rig.displays["idm"].connected, "the removed display to be free")
    assert rig.displays["ipixel"].connected
    rig.run("stop bridge TERM")
    rig.until(lambda: not any(rig.displays[id].connected for id in HELD), "the others to be free")
