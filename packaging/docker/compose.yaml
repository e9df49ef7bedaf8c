# In this folder: PIXELBRIDGE_PASSWORD=choose-one docker compose up -d
# That is the password of the web page, and of the broker's user pixelbridge.
services:
  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    environment:
      PIXELBRIDGE_PASSWORD: ${PIXELBRIDGE_PASSWORD:?choose a password}
    command:
      - sh
      - -ec
      - |
        rm -f /tmp/passwords
        mosquitto_passwd -c -b /tmp/passwords pixelbridge "$$PIXELBRIDGE_PASSWORD"
        chown mosquitto:mosquitto /tmp/passwords
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    ports: ["1883:1883"]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data

  pixelbridge:
    # docs/install.md says how to get the image.
    image: ${PIXELBRIDGE_IMAGE:-pixelbridge:latest}
    restart: unless-stopped
    depends_on: [mosquitto]
    # A WebSocket matrix is known by its IP address, which Docker's port mapping can hide.
    network_mode: host
    # Root, because that is whom BlueZ's D-Bus policy lets in on every distribution.
    cap_drop: [ALL]
    read_only: true
    # Docker's default AppArmor profile blocks D-Bus.
    security_opt: ["apparmor=unconfined", "no-new-privileges=true"]
    environment:
      PIXELBRIDGE_PASSWORD: ${PIXELBRIDGE_PASSWORD:?choose a password}
      TZ: ${TZ:-UTC}
    volumes:
      - ./pixelbridge.yaml:/etc/pixelbridge/pixelbridge.yaml:ro
      - /run/dbus:/run/dbus:ro
      - pixelbridge:/data
    # devices: [/dev/spidev0.0]

volumes:
  mosquitto:
  pixelbridge:
