#!/bin/bash
# The binary with Mosquitto and real Home Assistant: the newest release, and the oldest that we support.
# HA_VERSIONS picks others.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
need_packages mosquitto iproute2
need_python
for version in ${HA_VERSIONS:-2026.12.2 2025.4.4}; do
  "$root/tests/homeassistant/install.sh" "$version"
  HA_PYTHON=$PIXELBRIDGE_TEST_CACHE/ha-$version/bin/python \
    isolated pytest -q -p no:cacheprovider "$root/tests/homeassistant" "$@"
done
