#!/bin/bash
# The binary against real Mosquitto and mosquitto_pub.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
need_packages mosquitto mosquitto-clients iproute2 openssl
need_python
isolated pytest -q -p no:cacheprovider "$root/tests/mosquitto" "$@"
