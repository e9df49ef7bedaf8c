blueprint:
  name: "pixelbridge: camera snapshot"
  description: >-
    Shows a camera's picture for a while, such as when the doorbell rings.
  domain: automation
  homeassistant:
    min_version: 2025.4.0
  input:
    display:
      name: Display
      selector:
        device:
          filter: { integration: mqtt, model_id: pixelbridge }
    when:
      name: When
      selector:
        trigger:
    camera:
      name: Camera
      selector:
        entity:
          filter: { domain: [camera, image] }
    duration:
      name: Duration
      default: 15
      selector:
        number: { min: 1, max: 600, unit_of_measurement: s, mode: box }
    address:
      name: Home Assistant's address
      description: How the bridge reaches Home Assistant. Its host must be in the bridge's media.allow_hosts.
      default: http://homeassistant.local:8123
      selector:
        text:

variables:
  display: !input display
  camera: !input camera
  duration: !input duration
  address: !input address

triggers: !input when

conditions:
  - condition: template
    value_template: "{{ state_attr(camera, 'entity_picture') is string }}"

actions:
  - action: mqtt.publish
    data:
      qos: 1
      topic: >-
        {{ device_attr(display, 'identifiers') | selectattr(0, 'eq', 'mqtt') | map('last') | first }}/set/notify
      payload: >-
        {{ {'image': {'url': address.rstrip('/') ~ state_attr(camera, 'entity_picture')}, 'fit': 'cover',
            'duration': duration, 'wake': true} | to_json }}
