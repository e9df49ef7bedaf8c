#!/usr/bin/env bash
# `pixelbridge send`, through Mosquitto and the running bridge, and directly.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
need_packages mosquitto iproute2 python3-venv
need_python
isolated pytest -q -p no:cacheprovider "$root/tests/send" "$@"
