"""The opt-in identity by which blueprints written for AWTRIX find a display."""

SENSOR = "sensor.hall_device_topic"


def test_an_awtrix_blueprint_finds_the_display(home):
    home.bridge.stop()
    home.config["displays"]["hall"]["awtrix"] = {"prefix": "awtrix_hall", "discovery": True}
    home.bridge.configure(home.config)
    since = home.client.mark()
    home.bridge.start()
    home.matrix.plug_in()
    home.client.wait_online("hall", since)
    home.hass.wait(SENSOR, "awtrix_hall")

    def render(expression):
        template = f"{{% set device = device_id('{SENSOR}') %}}{{{{ {expression} }}}}"
        return home.hass.rest("POST", "/api/template", {"template": template}).decode()

    assert render("device_attr(device, 'manufacturer')") == "Blueforcer"
    assert render("device_attr(device, 'model')") == "AWTRIX 3"
    prefix = render("states(device_entities(device) | select('search', 'device_topic') | first)")
    home.hass.call("mqtt.publish", topic=f"{prefix}/notify", payload='{"text": "Hi"}')
    ack = home.client.wait_json("pixelbridge/hall/ack", lambda ack: ack["status"] != "queued", since)
    assert (ack["command"], ack["status"]) == ("notify", "sent")
