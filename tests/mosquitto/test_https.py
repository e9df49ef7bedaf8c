"""A `url` picture from a server of our own, over TLS."""

import io
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from harness import Bridge, Client, Mosquitto
from PIL import Image


class RedPicture(BaseHTTPRequestHandler):
    def do_GET(self):
        Image.new("RGB", (8, 8), "red").save(file := io.BytesIO(), "PNG")
        self.send_response(200)
        self.send_header("Content-Length", str(file.tell()))
        self.end_headers()
        self.wfile.write(file.getvalue())


@pytest.fixture
def url(keys):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(keys / "server.crt", keys / "server.key")
    with ThreadingHTTPServer(("127.0.0.1", 0), RedPicture) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever).start()
        yield f"https://127.0.0.1:{server.server_port}/red.png"
        server.shutdown()


@pytest.mark.parametrize(("root", "status"), [("ca.crt", "confirmed"), ("stranger.crt", "rejected")])
def test_the_server_needs_a_certificate_that_the_system_trusts(tmp_path, keys, url, root, status):
    with Mosquitto(tmp_path) as broker, Client(broker.port) as client:
        config = {
            "mqtt": {"url": broker.url},
            "media": {"allow_hosts": ["127.0.0.1"]},
            "displays": {"a": {"type": "ipixel", "simulated": True}},
        }
        with Bridge(tmp_path, config, env={"SSL_CERT_FILE": str(keys / root)}):
            client.wait_online("a")
            ack = client.command("a", "image", {"url": url})
            assert ack["status"] == status, ack
            assert status == "confirmed" or "certificate" in ack["error"]["message"], ack
