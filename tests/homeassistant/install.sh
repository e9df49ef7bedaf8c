#!/bin/bash
# install.sh VERSION [INTEGRATION...]: installs that Home Assistant into $PIXELBRIDGE_TEST_CACHE/ha-VERSION.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
here=$root/tests/homeassistant
version=${1:?usage: install.sh VERSION [INTEGRATION...]}
venv=$PIXELBRIDGE_TEST_CACHE/ha-$version

python_for_release() {
  local python
  if [[ $version == 2025.* ]]; then
    for python in python3.13 "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.13*/bin/python3.13; do
      "$python" -c 'import sys; print(sys.executable)' 2>/dev/null && return
    done
    echo "Home Assistant $version needs Python 3.13, on PATH or in pyenv" >&2
    return 1
  fi
  python=$PIXELBRIDGE_TEST_CACHE/python3.14/usr/bin/python3.14
  if ! "$python" -V &>/dev/null; then
    need_packages patchelf debian-archive-keyring
    apt-get -qq -o DPkg::Lock::Timeout=300 update
    "$here/python314.sh" "$PIXELBRIDGE_TEST_CACHE/python3.14"
  fi >&2
  echo "$python"
}

integrations=(mqtt automation script network api config "${@:2}")
for name in "${integrations[@]}"; do [ -e "$venv/has-$name" ] || incomplete=1; done
[ "${incomplete:-}" ] || exit 0

# pip takes many minutes over this.
uv=$PIXELBRIDGE_TEST_CACHE/uv/bin/uv
[ -x "$uv" ] || python3 -m pip install -q --root-user-action=ignore --target "$PIXELBRIDGE_TEST_CACHE/uv" uv
add() { "$uv" pip install -q --system-certs -p "$venv/bin/python" "$@"; }
python=$(python_for_release)
"$python" -m venv --without-pip "$venv"
add "homeassistant==$version"
"$venv/bin/python" "$here/requirements_of.py" "${integrations[@]}" >"$venv/requirements.txt"
add -c "$venv"/lib/python*/site-packages/homeassistant/package_constraints.txt -r "$venv/requirements.txt"
for name in "${integrations[@]}"; do touch "$venv/has-$name"; done
