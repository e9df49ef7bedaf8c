#!/usr/bin/env bash
# The command line, signals and crashes, with the binary and Mosquitto.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
need_packages mosquitto iproute2 python3-venv
need_python
isolated pytest -q -p no:cacheprovider "$root/tests/cli" "$@"
