name: Büro
time_zone: UTC
mqtt: { url: "mqtt://me:${PASSWORD}@192.0.2.1:1883" }
web: { listen: "127.0.0.1:8080" }
media: { dir: ~/media, allow_hosts: ["*.example.org"], max_bytes: 5000 }
displays:
  hall: &panel
    type: idotmatrix
    address: AA:BB:CC:00:00:01
    size: 32x32
    gamma: 2.2
    quiet_hours: { from: "22:30", to: "7:00", brightness: 5 }
    pages:
      hello: { text: "Hi # there", color: [255, 0, 0], duration: 5 }
      outside:
        topic: home/outside
        text: >
          {{ value }}°
  attic:
    <<: *panel
    address: AA:BB:CC:00:00:02
