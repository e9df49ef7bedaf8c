"""Prints the packages that Home Assistant would install at run time for the named integrations."""

import json
import sys
from pathlib import Path

import homeassistant

components = Path(homeassistant.__path__[0], "components")
wanted, seen = sys.argv[1:], set()
# MQTT imports every platform that it supports, and these others are imported without being set up.
wanted += [
    p.stem for p in (components / "mqtt").iterdir() if (components / p.stem / "manifest.json").exists()
]
wanted += ["hassio", "backup", "conversation", "tts", "stream", "assist_pipeline"]
while wanted:
    name = wanted.pop()
    if name in seen or (name == "frontend" and name not in sys.argv):
        continue
    seen.add(name)
    manifest = json.loads((components / name / "manifest.json").read_text())
    print(*manifest.get("requirements", []), sep="\n")
    wanted += manifest.get("dependencies", [])
