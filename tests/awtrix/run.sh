#!/usr/bin/env bash
# The binary and Mosquitto, with AWTRIX payloads that others have published.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
: "${PIXELBRIDGE_REFERENCE:?must name the reference folder}"
need_packages mosquitto iproute2 python3-venv
need_python
isolated pytest -q -p no:cacheprovider "$root/tests/awtrix" "$@"
