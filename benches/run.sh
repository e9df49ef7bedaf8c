#!/bin/bash
# Measures pixelbridge beside its peers, and prints the tables of docs/performance.md.
# run.sh [text] [photos] [palette] [stills] [time] [latency] [pages] [rest] [scale] [entities] [limits] [proxy]
# [wall] runs only those parts; `bytes` stands for the first four. PIXELBRIDGE names a binary to use in place of a
# new build.
build=${PIXELBRIDGE:+no}
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../tests/support/env.sh"
venv=$PIXELBRIDGE_TEST_CACHE/benches

# One peer needs Python 3.12 or later, which Debian 12 lacks.
recent_python() {
  python3 -c 'import sys; assert sys.version_info >= (3, 12); print(sys.executable)' 2>/dev/null && return
  local folder=$PIXELBRIDGE_TEST_CACHE/python3.14
  if ! "$folder/usr/bin/python3.14" -V &>/dev/null; then
    need_packages patchelf debian-archive-keyring
    apt-get -qq -o DPkg::Lock::Timeout=300 update
    "$root/tests/homeassistant/python314.sh" "$folder"
  fi >&2
  echo "$folder/usr/bin/python3.14"
}

need_packages mosquitto iproute2
"$root/tests/proxies/install.sh" >&2
if ! cmp -s "$root/benches/requirements.txt" "$venv/requirements.txt"; then
  need_python
  python=$(recent_python)
  export PYTHONWARNINGS=ignore
  "$python" -m venv --clear --without-pip "$venv"
  pip -q --python "$venv/bin/python" install -r "$root/benches/requirements.txt"
  # Only for its photographs.
  pip -q --python "$venv/bin/python" install --no-deps scikit-image==0.26.0
  cp "$root/benches/requirements.txt" "$venv/"
fi
if [ -z "$build" ]; then
  PIXELBRIDGE=$("$root/packaging/cross-build.sh" "$(uname -m | sed s/armv7l/armv7/)")
fi
if [[ $# == 0 || " $* " == *" entities "* ]]; then
  "$root/tests/homeassistant/install.sh" 2026.12.2
  export HA_PYTHON=$PIXELBRIDGE_TEST_CACHE/ha-2026.12.2/bin/python
fi
isolated "$venv/bin/python" "$root/benches/main.py" "$@"
