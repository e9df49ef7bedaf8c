name: pixelbridge
version: "0.2.0"
slug: pixelbridge
description: Text, pictures and live values on Bluetooth and network pixel displays
# The project's one public address: the image that releases are published as and that the add-on pulls.
# It has none yet. Replace this name, and the release workflow starts to publish.
image: registry.invalid/pixelbridge
arch: [aarch64, amd64]
init: false
startup: application
host_dbus: true
homeassistant_api: true
services: ["mqtt:want"]
ingress: true
ingress_port: 8099
ingress_stream: true
panel_icon: mdi:dots-grid
watchdog: http://[HOST]:8099/healthz
timeout: 20
ports:
  8000/tcp: null
ports_description:
  8000/tcp: For a matrix that dials in over WebSocket
devices: [/dev/spidev0.0, /dev/spidev0.1]
map:
  - type: addon_config
    read_only: false
  - type: media
    read_only: false
options: {}
schema: {}
