# shellcheck shell=bash
# Sourced by each tests/*/run.sh: where things are, and how to install what a suite needs.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
export PIXELBRIDGE=${PIXELBRIDGE:-$root/target/debug/pixelbridge}
export PIXELBRIDGE_TEST_CACHE=${PIXELBRIDGE_TEST_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/pixelbridge-tests}
export PYTHONPATH=$root/tests/support PYTHONDONTWRITEBYTECODE=1 PATH=$PATH:/usr/sbin
mkdir -p "$PIXELBRIDGE_TEST_CACHE"

# need_packages NAME...: installs the Debian packages that are missing, which takes root.
need_packages() {
  local missing=() package
  for package; do
    [ "$(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  apt-get -qq -o DPkg::Lock::Timeout=300 update
  DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 install -y \
    --no-install-recommends "${missing[@]}" >/dev/null
}

# need_python: puts the tools of requirements.txt first on PATH.
need_python() {
  local venv=$PIXELBRIDGE_TEST_CACHE/venv wanted=$root/tests/support/requirements.txt
  if ! cmp -s "$wanted" "$venv/requirements.txt"; then
    python3 -m venv "$venv"
    "$venv/bin/pip" -q install -r "$wanted"
    cp "$wanted" "$venv/requirements.txt"
  fi
  PATH=$venv/bin:$PATH
}

# isolated COMMAND...: runs it in a new network namespace that holds only loopback.
isolated() {
  unshare --map-root-user --net bash -c 'ip link set lo up && exec "$@"' - "$@"
}
