#!/usr/bin/env bash
# The web page: its types, lint and format, then the binary in real Chromium, with a real Home Assistant.
# Needs Node.js 20.19.
# SCREENSHOTS=FOLDER keeps pictures of the page.
# shellcheck source=tests/support/env.sh
source "$(dirname "$0")/../support/env.sh"
need_packages chromium fonts-inter mosquitto mosquitto-clients iproute2
cd "$root"
home_assistant=2026.12.2
tests/homeassistant/install.sh "$home_assistant"
export HA_PYTHON=$PIXELBRIDGE_TEST_CACHE/ha-$home_assistant/bin/python
npm install --prefix tests/web --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel error
PATH=$root/tests/web/node_modules/.bin:$PATH
tsc --project tests/web
eslint --config tests/web/eslint.config.js --max-warnings 0 src/web/assets tests/web
prettier --print-width 110 --check 'src/web/assets/*.{js,ts,css,html}' 'tests/web/*.js'
# Arguments go to node, such as one test file.
(($#)) || set -- tests/web/*.test.js
isolated node --test --test-concurrency=1 --test-reporter=spec "$@"
