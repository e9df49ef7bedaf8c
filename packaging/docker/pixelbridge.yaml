name: docker
mqtt:
  url: mqtt://127.0.0.1:1883
  username: pixelbridge
  password: ${PIXELBRIDGE_PASSWORD}
web:
  listen: 0.0.0.0:8470
  password: ${PIXELBRIDGE_PASSWORD}
