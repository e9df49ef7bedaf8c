#!/bin/bash
# The example flows in real Node-RED, and the shell recipes, against Mosquitto and the binary.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
need_packages mosquitto mosquitto-clients iproute2 jq
command -v npm >/dev/null || need_packages nodejs npm
need_python
version=4.1.18
prefix=$PIXELBRIDGE_TEST_CACHE/node-red-$version
export NODE_RED=$prefix/node_modules/node-red/red.js
if [ ! -e "$prefix/installed" ]; then
  npm install --silent --no-audit --no-fund --prefix "$prefix" "node-red@$version"
  touch "$prefix/installed"
fi
isolated pytest -q -p no:cacheprovider "$root/tests/node-red" "$@"
