"""Payloads as templates make them, on our own topics and on AWTRIX's."""

from harness import Bridge, Client, Mosquitto

PANEL = {"type": "matrix-v4", "simulated": True, "awtrix": {"prefix": "clock"}}
ACKS, PREVIEW = "pixelbridge/panel/ack", "pixelbridge/panel/preview"


def test_sloppy_payloads_show_what_clean_ones_do(tmp_path):
    with (
        Mosquitto(tmp_path) as broker,
        Client(broker.port) as client,
        Bridge(tmp_path, {"mqtt": {"url": broker.url}, "displays": {"panel": PANEL}}),
    ):
        client.wait_online("panel")

        def show(topic, payload):
            """The ack and the picture, after a red fill that makes sure of a new preview."""
            since = client.mark()
            client.command("panel", "set", {"color": "red"})
            client.wait(PREVIEW, since=since)
            since = client.mark()
            client.publish(topic, payload)
            ack = client.wait_json(ACKS, lambda ack: ack["status"] != "queued", since)
            assert ack["status"] == "sent", ack
            picture = client.wait(PREVIEW, since=since)
            client.command("panel", "dismiss", {})
            return ack["warnings"], picture

        ours = "pixelbridge/panel/set/show"
        warnings, picture = show(ours, "{'text': 'Hi', 'progress': 21,5, 'rainbow': False,}")
        assert len(warnings) == 3
        assert show(ours, {"text": "Hi", "progress": 21.5}) == ([], picture)

        def drawn(text, ending=""):
            return show("clock/notify", f'{{"hold": true, "draw": [{{"dt": [1, 1, "{text}"]}}]}}{ending}')

        assert drawn("5mW", "; // shows last") == drawn("5mW") != drawn("5MW")
