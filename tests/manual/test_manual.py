"""The families' pages and examples/ have tests of their own, which also check the bytes and the flows."""

import json
import os
import re
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import yaml
from harness import BINARY, Bridge, Client, Mosquitto
from PIL import Image

ROOT = Path(__file__).parents[2]
GENERAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
ALL = [
    *GENERAL,
    ROOT / "CONTRIBUTING.md",
    ROOT / "examples/README.md",
    *sorted(ROOT.glob("docs/devices/*.md")),
]
COMMAND = re.compile(r"^mosquitto_pub .*-t pixelbridge/([\w-]+)/set.*", re.MULTILINE)
LINK = re.compile(r'(!?)\[([^\]]*)\]\(([^) #]*)(?:#([^) ]*))?(?: "[^"]*")?\)')


def named(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def words_of(title):
    """A link may be in the singular, in lower case, or written as the type of a display."""
    return re.findall(r"\w+", title.lower().strip("`").removesuffix("s"))


def headings(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    return re.findall(r"^#+ (.*)", prose, re.MULTILINE)


def make_files(folder, lines):
    """Makes the pictures and the folders that these shell lines name."""
    slides = [f"{name}/1.png" for name in re.findall(r'"folder": ?"([^"]+)"', lines)]
    for name in slides + re.findall(r"[a-z][\w/-]*\.(?:png|gif|jpg)", lines):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        Image.new("RGB", (8, 8), "teal").save(folder / name)
    for name in re.findall(r"\w+\.svg", lines):
        (folder / name).write_bytes((ROOT / "src/web/assets/logo.svg").read_bytes())


@named([page for page in GENERAL if COMMAND.search(page.read_text())])
def test_each_command_is_carried_out(tmp_path, page):
    lines = list(COMMAND.finditer(page.read_text()))
    make_files(tmp_path, "\n".join(line[0] for line in lines))
    display = {
        "type": "matrix-v4",
        "simulated": True,
        "quiet_hours": {"from": "3:00", "to": "3:01", "brightness": 50},
    }
    # The manual's example addresses are served from this folder, on loopback.
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    camera = f"http://127.0.0.1:{server.server_port}"
    config = {
        "media": {"dir": str(tmp_path), "allow_hosts": [f"127.0.0.1:{server.server_port}"]},
        "homeassistant": {"allow_entities": ["*"]},
        "displays": {line[1]: display for line in lines},
    }
    with Mosquitto(tmp_path, port=1883), Client(1883) as client, Bridge(tmp_path, config):
        for line in lines:
            client.wait_online(line[1])
            since = client.mark()
            subprocess.run(
                re.sub(r"http://192\.0\.2\.[\d.:]+", camera, line[0]), shell=True, check=True, cwd=tmp_path
            )
            ack = client.wait_json(f"pixelbridge/{line[1]}/ack", lambda ack: ack["status"] != "queued", since)
            assert ack["status"] in ("sent", "applied"), (line[0], ack)
            assert not [words for words in ack["warnings"] if re.search("unknown|left out", words)], line[0]
            if "/notify" in line[0]:
                client.command(line[1], "dismiss", {})


@named([page for page in ALL if "```yaml" in page.read_text()])
def test_each_configuration_sample_is_valid(tmp_path, page):
    keys = json.loads(subprocess.check_output([BINARY, "schema", "config"]))["properties"].keys()
    for sample in re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL):
        # The other samples are Home Assistant's, and need only be YAML.
        if not set(map(str, yaml.safe_load(sample))) & keys:
            continue
        # The files that a sample names are on the reader's machine.
        (tmp_path / "sample.yaml").write_text(re.sub(r"(?m)^ *\w+_file: .*", "", sample))
        # A proxy's key is 32 bytes in base64, which does for a password too.
        env = os.environ | dict.fromkeys(re.findall(r"\$\{(\w+)\}", sample), "A" * 43 + "=")
        result = subprocess.run(
            [BINARY, "check", "-c", tmp_path / "sample.yaml"], env=env, capture_output=True, text=True
        )
        assert result.returncode == 0, sample + result.stderr


@named(ALL)
def test_each_link_leads_somewhere_and_carries_its_title(page):
    for image, text, path, anchor in LINK.findall(
        re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    ):
        if "://" in path:
            continue
        target = page.parent / path if path else page
        assert target.exists(), path
        if image or target.suffix != ".md":
            continue
        titles = headings(target)
        if anchor:
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles], (
                path,
                anchor,
            )
        else:
            assert words_of(text) == words_of(titles[0]), (text, path)
