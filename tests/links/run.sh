#!/usr/bin/env bash
# The binary and Mosquitto, through real UDP and WebSocket sockets and the spidev ioctls.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
need_packages mosquitto mosquitto-clients gcc libc6-dev iproute2 python3-venv
need_python
isolated pytest -q -p no:cacheprovider "$root/tests/links" "$@"
