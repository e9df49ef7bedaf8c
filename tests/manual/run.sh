#!/usr/bin/env bash
# The manual against the binary: its shell lines, its configuration samples and its links.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
need_packages mosquitto mosquitto-clients iproute2
need_python
isolated pytest -q -p no:cacheprovider "$root/tests/manual" "$@"
