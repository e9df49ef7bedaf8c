#!/bin/bash
# The binary through ESPHome's own proxy code over a modelled radio: directly, and through real Home
# Assistant with our integration, which is also type-checked here. Arguments go to pytest.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
version=${HA_VERSION:-2026.12.2}
need_packages mosquitto iproute2
need_python
"$root/tests/proxies/install.sh"
"$root/tests/homeassistant/install.sh" "$version" bluetooth esphome zeroconf assist_satellite media_player
export HA_PYTHON=$PIXELBRIDGE_TEST_CACHE/ha-$version/bin/python
if (($# == 0)); then
  # From its own folder, so that homeassistant/ of this repository is not taken for the package.
  (cd "$root/custom_components" && mypy --strict --python-executable "$HA_PYTHON" --python-version 3.14 \
    --follow-imports silent --cache-dir "$PIXELBRIDGE_TEST_CACHE/mypy-integration" pixelbridge)
fi
isolated pytest -q -p no:cacheprovider "$root/tests/proxies" "$@"
