"""What a user finds on first looking."""

import re

from conftest import FAMILIES
from harness import until
from hass import SHIPPED

EVERYDAY = ["light.{}", "notify.{}", "text.{}_text", "image.{}_preview", "select.{}_page", "button.{}_next"]


def test_every_family_is_a_device_with_nothing_unavailable(home):
    devices, states = home.hass.devices(), home.states()
    assert devices.keys() == {*FAMILIES, "hall", "bridge/test"}
    assert devices["bridge/test"]["sw_version"]
    assert devices["hall"]["name"] == "Hall {{ 1 + 1 }}"
    for family in FAMILIES:
        device, info = (
            devices[family],
            home.client.wait_json(f"pixelbridge/{family}/info", lambda i: i["width"]),
        )
        assert device["manufacturer"] == info["manufacturer"] and device["model"]
        assert device["via_device_id"] == devices["bridge/test"]["id"]
        assert {entity.format(family.replace("-", "_")) for entity in EVERYDAY} <= states.keys()
    assert "unavailable" not in states.values()
    assert home.hass.complaints() == []


def test_every_announced_component_became_an_entity(home):
    entities = {entity: entry["unique_id"] for entity, entry in home.hass.entities().items()}
    assert entities == home.announced([*home.config["displays"], "bridge/test"])


def test_firmware_is_the_software_version(home):
    info = home.client.wait_json("pixelbridge/ipixel/info", lambda info: info["firmware"])
    until(lambda: home.hass.devices()["ipixel"]["sw_version"] == info["firmware"], "the version")


def test_the_device_page_is_tidy(home):
    entities = home.hass.entities().values()
    for device in home.hass.devices().values():
        own = [entry for entry in entities if entry["device_id"] == device["id"]]
        assert (
            len([entry for entry in own if not entry["disabled_by"] and not entry["entity_category"]]) <= 12
        )


def test_the_dashboard_card_names_real_entities(home):
    card = (SHIPPED / "dashboard-card.yaml").read_text().replace("kitchen", "hall")
    named = re.findall(r"entity: ([a-z_]+\.\w+)", card)
    assert len(named) == 8 and set(named) <= home.states().keys()
