#!/usr/bin/env python3
"""hot_functions.py BINARY: writes packaging/hot-functions.ld, the functions that an ordinary day runs.

Linux maps a program's file 64 kB at a time. With those functions side by side, far less of it is resident.
BINARY comes from `SYMBOLS=1 packaging/cross-build.sh x86_64`. Needs valgrind, Mosquitto and its clients.
"""

import json
import re
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]
FAMILIES = ["idotmatrix", "ipixel", "badge", "matrix-v4", "spi-screen", "wled"]
COMMANDS = [
    ("text", "21.5 kW"),
    ("show", '{"icon": "mdi:thermometer", "text": "21°"}'),
    ("clear", ""),
    ("page/time", '{"clock": true, "date": true}'),
    ("page/outside", '{"icon": "rainy", "label": "Outside", "value": 12.5, "unit": "°C"}'),
    ("goto", "outside"),
    ("notify", '{"icon": "mdi:bell", "text": "Door", "duration": 1}'),
]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def use_bridge(broker: int, web: int, displays: list[str]) -> None:
    def publish(topic: str, payload: str) -> None:
        subprocess.run(["mosquitto_pub", "-p", str(broker), "-t", topic, "-m", payload], check=True)

    online = ["mosquitto_sub", "-p", str(broker), "-t", "pixelbridge/+/availability", "-W", "300"]
    subprocess.run([*online, "-C", str(len(displays))], check=True, stdout=subprocess.DEVNULL)
    publish("garden", '{"temperature": 15.6}')
    publish("pixelbridge/udp/set/frame", "x" * (128 * 32 * 3))
    for command, payload in COMMANDS:
        for display in displays:
            publish(f"pixelbridge/{display}/set/{command}", payload)
        time.sleep(3)
    urllib.request.urlopen(f"http://127.0.0.1:{web}/api/state").close()


def functions_run(binary: str, folder: Path) -> set[str]:
    broker, web = free_port(), free_port()
    displays: dict[str, object] = {family: {"type": family, "simulated": True} for family in FAMILIES}
    garden = {"topic": "garden", "field": "temperature", "unit": "°C"}
    displays["udp"] = {"type": "matrix-v4", "udp": f"127.0.0.1:{free_port()}", "pages": {"garden": garden}}
    config = {
        "mqtt": {"url": f"mqtt://127.0.0.1:{broker}"},
        "web": {"listen": web},
        "bluetooth": {"discover": False},
        "data_dir": "data",
        "displays": displays,
    }
    (folder / "pixelbridge.yaml").write_text(json.dumps(config))
    callgrind = ["valgrind", "-q", "--tool=callgrind", "--demangle=no", "--compress-strings=no"]
    command = [*callgrind, "--callgrind-out-file=calls", binary, "--config", "pixelbridge.yaml"]
    with (
        subprocess.Popen(["/usr/sbin/mosquitto", "-p", str(broker)], stderr=subprocess.DEVNULL) as mosquitto,
        subprocess.Popen(command, cwd=folder) as bridge,
    ):
        try:
            time.sleep(1)
            use_bridge(broker, web, list(displays))
        finally:
            bridge.terminate()
            bridge.wait()
            mosquitto.terminate()
    return set(re.findall(r"^fn=([\w$.]+)", (folder / "calls").read_text(), re.MULTILINE))


def pattern(symbol: str) -> str:
    """Without the hashes, which change with each build and each processor."""
    symbol = re.sub(r"17h[0-9a-f]{16}E.*", "17h*", symbol)
    return re.sub(r"Cs[0-9A-Za-z]{9,11}_", "Cs*_", symbol)


def main() -> None:
    binary = str(Path(sys.argv[1]).resolve())
    own = set(subprocess.check_output(["nm", "--defined-only", "--just-symbols", binary], text=True).split())
    with TemporaryDirectory() as folder:
        patterns = sorted({pattern(symbol) for symbol in functions_run(binary, Path(folder)) & own})
    if not patterns:
        sys.exit(f"{binary} has no symbols; build it with SYMBOLS=1")
    sections = "".join(f".text.{pattern}\n" for pattern in patterns)
    (ROOT / "packaging/hot-functions.ld").write_text(
        "/* Written by tools/hot_functions.py. A name that no longer exists does no harm. */\n"
        f"SECTIONS {{ .text.hot : {{ *(\n{sections}.text.unlikely.*\n) }} }} INSERT BEFORE .text;\n"
    )


if __name__ == "__main__":
    main()
