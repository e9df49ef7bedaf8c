#!/bin/bash
# `doctor` and `scan` on a machine where things are missing. Arguments go to pytest.
here=$(cd "$(dirname "$0")" && pwd)
# shellcheck source=tests/support/env.sh
. "$here/../support/env.sh"
need_packages mosquitto dbus-daemon iproute2
need_python
isolated pytest -p no:cacheprovider -q "$here" "$@"
