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
      description: >-
        With "auto", the bridge fetches the picture from the Home Assistant that it is connected to.
        Any other address needs its host in the bridge's media.allow_hosts.
      default: auto
      selector:
        text:
    wake:
      name: Wake
      description: Lights a display that is off or in its quiet hours, for as long as the notification shows.
      default: true
      selector:
        boolean:
    priority:
      name: Priority
      description: The notification interrupts those with a lower number.
      default: 0
      selector:
        number: { min: -100, max: 100, mode: box }
    hold:
      name: Hold
      description: Keeps the notification on the display until it is dismissed.
      default: false
      selector:
        boolean:

variables:
  display: !input display
  camera: !input camera
  duration: !input duration
  address: !input address
  wake: !input wake
  priority: !input priority
  hold: !input hold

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
        {% set start = '' if address == 'auto' else address.rstrip('/') %}
        {{ {'image': {'url': start ~ state_attr(camera, 'entity_picture')}, 'fit': 'cover',
            'duration': duration, 'wake': wake, 'priority': priority, 'hold': hold} | to_json }}
