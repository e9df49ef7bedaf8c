#!/bin/bash
# Takes docs/images/home-assistant.png: a display's device page, in Chromium.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
need_packages mosquitto iproute2 chromium
need_python
version=2026.12.2
"$root/tests/homeassistant/install.sh" "$version" frontend
HA_PYTHON=$PIXELBRIDGE_TEST_CACHE/ha-$version/bin/python \
  isolated python "$root/tests/homeassistant/screenshot.py" "$root/docs/images/home-assistant.png"
