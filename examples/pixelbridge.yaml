## pixelbridge's settings. Every key is optional, and docs/configuration.md has them all.
## Remove the single # from the lines that you need, then run `pixelbridge check`.

# name: attic                          # this bridge, in its topics; the host name by default
# time_zone: UTC                       # such as Europe/Berlin; the system's by default
# data_dir: /var/lib/pixelbridge       # saved pages, adopted displays and counters

## Without `url`, the bridge uses the broker on 127.0.0.1:1883, or starts its own there.
# mqtt:
#   url: mqtt://192.168.1.10:1883      # mqtts:// for TLS
#   username: pixel
#   password: ${MQTT_PASSWORD}         # from the environment; or use password_file

## The web page is on http://127.0.0.1:8470. To open it from other machines, give it a password.
# web:
#   listen: 0.0.0.0:8470
#   password: choose-your-own

# homeassistant: false                 # switches discovery off

# media:
#   dir: ./media                       # your pictures, icons and fonts; relative to this file
#   allow_hosts: [homeassistant.local] # where a picture's `url` may point

displays:
  ## This one needs no hardware: watch it on the web page.
  trial:
    type: ipixel
    size: 64x16
    simulated: true
    pages:
      hello: { text: Hello, color: orange }
      ## Appears after: mosquitto_pub -t garden/weather -m '{"temperature": 21.46}'
      outside:
        icon: mdi:thermometer
        topic: garden/weather
        field: temperature
        round: 1
        unit: °C
        lifetime: 1800

  ## `pixelbridge scan` prints entries for the Bluetooth displays near you.
  # kitchen:
  #   type: idotmatrix
  #   address: "AA:BB:CC:00:00:01"
  #   name: Kitchen panel
  #   brightness: 40
  #   quiet_hours: { from: "22:30", to: "7:00" }
  # shop: { type: ipixel, address: "AA:BB:CC:00:00:02" }
  # tag: { type: badge, address: "AA:BB:CC:00:00:03", size: 48x12 }

  ## A matrix is sent datagrams, or dials the bridge.
  # hall: { type: matrix-v4, udp: "192.0.2.7:5555", strip_leds: 16 }
  # mask:
  #   type: matrix-v4
  #   websocket: { listen: "0.0.0.0:8000", peer: 192.0.2.8 }
  #   buttons: { 0: next, 1: dismiss }

  # die: { type: spi-screen, device: /dev/spidev0.0, screen: 1 }

  ## A WLED matrix. `ddp_in` lets LedFx stream to a display of any type.
  # lamp: { type: wled, host: "192.0.2.20", ddp_in: "127.0.0.1:4048" }
