#!/usr/bin/env bash
# The binary and Mosquitto, through real UDP and WebSocket sockets and the spidev ioctls, and with LedFx.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
need_packages mosquitto mosquitto-clients gcc libc6-dev iproute2 python3-venv libportaudio2
need_python

ledfx=$PIXELBRIDGE_TEST_CACHE/ledfx version=2.2.1
if [ "$(cat "$ledfx/version" 2>/dev/null)" != "$version" ]; then
  python3 -m venv --clear "$ledfx"
  "$ledfx/bin/pip" -q install --no-compile "ledfx==$version"
  echo "$version" >"$ledfx/version"
fi
isolated pytest -q -p no:cacheprovider "$root/tests/links" "$@"
