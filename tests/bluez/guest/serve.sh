#!/bin/bash
# Runs each line that the test sends, and answers with its status and output. The functions are for
# those lines.
# shellcheck disable=SC2317
# shellcheck source=/dev/null
. /run/job/env
export PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/run
cd /run/job || exit

port() {
  local file
  file=$(grep -lx "$1" /sys/class/virtio-ports/*/name)
  echo "/dev/$(basename "${file%/name}")"
}

# start NAME COMMAND...: runs it in the background, with its output in NAME.log.
start() {
  "${@:2}" >>"$1.log" 2>&1 3>&- &
  echo $! >"/run/$1.pid"
}

# stop NAME SIGNAL: waits for its end, and fails unless that was clean or forced.
stop() {
  local pid
  pid=$(<"/run/$1.pid")
  kill "-$2" "$pid" && { wait "$pid" || [ "$2" = KILL ]; }
}

start_bus() {
  rm -f /run/dbus/system_bus_socket
  start dbus dbus-daemon --config-file=bus.conf --nofork
  until [ -S /run/dbus/system_bus_socket ]; do sleep 0.1; done
}
start_adapter() { start relay perl hci-relay.pl "$(port hci)"; }
start_bluez() { start bluetoothd "$GUEST/root/usr/libexec/bluetooth/bluetoothd" -n -f main.conf; }
start_bridge() { start bridge "$PIXELBRIDGE" --config bridge.yaml; }
bluetoothctl() { "$GUEST/root/usr/bin/bluetoothctl" "$@"; }

adapter() {
  dbus-send --system --print-reply --dest=org.bluez /org/bluez/hci0 \
    "org.freedesktop.DBus.Properties.$1" string:org.bluez.Adapter1 "string:$2" "${@:3}"
}

exec 3<>"$(port shell)"
echo "0 " >&3
while read -r line <&3; do
  eval "$line" </dev/null >/run/output 2>&1
  echo "$? $(base64 -w0 /run/output)" >&3
done
