#!/usr/bin/env bash
# The add-on's entry point: takes the broker from the Supervisor, and starts the bridge.
set -euo pipefail
file=${ADDON_CONFIG_DIR:-/config}/pixelbridge.yaml
export STATE_DIRECTORY=${STATE_DIRECTORY:-/data}

if service=$(curl -fsS --max-time 10 -H "Authorization: Bearer $SUPERVISOR_TOKEN" \
  "${SUPERVISOR_URL:-http://supervisor}/services/mqtt"); then
  MQTT_URL=$(jq -r '.data | "\(if .ssl then "mqtts" else "mqtt" end)://\(.host):\(.port)"' <<<"$service")
  MQTT_USERNAME=$(jq -r '.data.username // ""' <<<"$service")
  MQTT_PASSWORD=$(jq -r '.data.password // ""' <<<"$service")
  export MQTT_URL MQTT_USERNAME MQTT_PASSWORD
elif [ ! -e "$file" ] || grep -q '^ *url: .{MQTT_URL}' "$file"; then
  echo "The Supervisor knows no broker. Start the Mosquitto add-on, or name yours in this add-on's pixelbridge.yaml." >&2
  missing=yes
fi

[ -e "$file" ] || cat >"$file" <<'END'
# Displays can be added on the add-on's page, or here. Restart the add-on after a change.
name: homeassistant
mqtt:
  # From the Supervisor. Replace all three to use another broker.
  url: ${MQTT_URL}
  username: ${MQTT_USERNAME}
  password: ${MQTT_PASSWORD}
web:
  listen: 0.0.0.0:8099
  ingress: true
# media: { dir: /media/pixelbridge }
END
[ -z "${missing:-}" ] || exit 1
exec pixelbridge --config "$file"
