"""Things going away and coming back. The restart of Home Assistant is in test_2_entities.py."""

import signal

from harness import until


def assert_works(home, text):
    home.wait_until_all_available()
    home.reaches("ipixel", "text", lambda: home.hass.call("text.set_value", "text.ipixel_text", value=text))
    home.hass.wait("text.ipixel_text", text)


def test_an_unplugged_display_and_its_failed_delivery(home):
    device = home.hass.devices()["hall"]["id"]
    trigger = {
        "trigger": "device",
        "domain": "mqtt",
        "device_id": device,
        "type": "delivery",
        "subtype": "failed",
    }
    report = {
        "action": "mqtt.publish",
        "data": {"topic": "report", "payload": "{{ trigger.payload_json.id }}"},
    }
    home.hass.load("automation", [{"triggers": [trigger], "actions": [report]}])
    home.client.command("hall", "dismiss", {})
    home.matrix.unplug()
    home.hass.wait("light.hall", "unavailable")
    home.hass.wait("binary_sensor.hall_connected", "off")
    assert home.states()["light.ipixel"] != "unavailable"

    assert (
        home.client.command("hall", "notify", {"id": "lost", "text": "Hi", "lifetime": 2})["status"]
        == "failed"
    )
    assert home.client.wait("report") == b"lost"
    home.hass.wait("event.hall_delivery_problem", event_type="failed", code="expired")
    home.matrix.plug_in()
    home.wait_until_all_available()


def test_a_broker_that_restarts_empty(home):
    home.broker.stop()
    home.hass.wait("light.ipixel", "unavailable")
    since = home.client.mark()
    home.broker.start()
    home.client.wait_online("ipixel", since)
    assert_works(home, "broker")


def test_a_killed_bridge_keeps_its_ids(home):
    before = {entity: entry["id"] for entity, entry in home.hass.entities().items()}
    home.bridge.stop(signal.SIGKILL)
    home.hass.wait("light.ipixel", "unavailable")
    home.hass.wait("binary_sensor.pixelbridge_test_connected", "off")
    home.bridge.start()
    home.matrix.plug_in()
    assert_works(home, "bridge")
    assert {entity: entry["id"] for entity, entry in home.hass.entities().items()} == before


def test_what_leaves_the_configuration_disappears(home):
    home.bridge.stop()
    home.hass.wait("light.ipixel", "unavailable")
    del home.config["displays"]["idotmatrix"], home.config["displays"]["hall"]["strip_leds"]
    home.bridge.configure(home.config)
    home.bridge.start()
    home.matrix.plug_in()
    until(lambda: "idotmatrix" not in home.hass.devices(), "the device to go")
    until(lambda: "light.hall_strip" not in home.hass.entities(), "the strip to go")
    assert_works(home, "removal")


def test_adoption_and_removal(home):
    adopt = {"display": "new", "type": "matrix-v4", "simulated": True}
    assert home.client.command("bridge/test", "adopt", adopt)["status"] == "applied"
    home.hass.wait("light.new", "on")
    until(lambda: home.announced(["new"]).keys() <= home.hass.entities().keys(), "its entities")
    assert home.client.command("bridge/test", "remove", {"display": "new"})["status"] == "applied"
    until(lambda: "new" not in home.hass.devices(), "the device to go")
    assert_works(home, "adoption")
    topic = "homeassistant/device/pixelbridge_new/config"
    removals = [message for message in home.client.messages if message.topic == topic and not message.payload]
    assert [message.qos for message in removals].count(1) == 1, "Home Assistant's own have QoS 0"
