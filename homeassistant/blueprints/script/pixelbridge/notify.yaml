blueprint:
  name: "pixelbridge: notify"
  description: Makes an action that shows a notification with an icon, a colour and a duration.
  domain: script
  homeassistant:
    min_version: 2025.4.0
  input:
    displays:
      name: Displays
      selector:
        device:
          filter: { integration: mqtt, model_id: pixelbridge }
          multiple: true

fields:
  message:
    name: Message
    required: true
    selector:
      text:
        multiline: true
  title:
    name: Title
    description: A line above the message.
    selector:
      text:
  icon:
    name: Icon
    selector:
      icon:
  color:
    name: Colour
    selector:
      color_rgb:
  duration:
    name: Duration
    selector:
      number: { min: 1, max: 600, unit_of_measurement: s, mode: box }

mode: queued

sequence:
  - repeat:
      for_each: !input displays
      sequence:
        - action: mqtt.publish
          data:
            qos: 1
            topic: >-
              {{ device_attr(repeat.item, 'identifiers') | selectattr(0, 'eq', 'mqtt') | map('last') | first
              }}/set/notify
            payload: >-
              {{ {'text': (title ~ '\n' if title | default(none) not in (none, '') else '') ~ message,
                  'icon': icon | default(none, true), 'color': color | default(none, true),
                  'duration': duration | default(none, true)} | to_json }}
