#!/bin/bash
# Installs ESPHome into $PIXELBRIDGE_TEST_CACHE/esphome, and builds its proxy code there for this computer.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
version=2026.10.0
here=$root/tests/proxies/proxy
venv=$PIXELBRIDGE_TEST_CACHE/esphome-$version
wanted=$(cat "$here/build.py" "$here/firmware.h" | cksum)
ln -sfn "$venv" "$PIXELBRIDGE_TEST_CACHE/esphome"
[ "$(cat "$venv/proxy/built" 2>/dev/null)" != "$wanted" ] || exit 0

need_packages g++ iproute2
python=$PIXELBRIDGE_TEST_CACHE/python3.14/usr/bin/python3.14
if ! "$python" -V &>/dev/null; then
  need_packages patchelf debian-archive-keyring
  apt-get -qq -o DPkg::Lock::Timeout=300 update
  "$root/tests/homeassistant/python314.sh" "$PIXELBRIDGE_TEST_CACHE/python3.14"
fi
uv=$PIXELBRIDGE_TEST_CACHE/uv/bin/uv
[ -x "$uv" ] || python3 -m pip install -q --root-user-action=ignore --target "$PIXELBRIDGE_TEST_CACHE/uv" uv
"$python" -m venv --without-pip "$venv"
"$uv" pip install -q --system-certs -p "$venv/bin/python" "esphome==$version"
isolated "$venv/bin/python" "$here/build.py" "$venv/proxy"
echo "$wanted" >"$venv/proxy/built"
