blueprint:
  name: "pixelbridge: notify"
  description: Makes an action that shows a notification with an icon, a colour, a duration and a priority.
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
  wake:
    name: Wake
    description: Lights a display that is off or in its quiet hours, for as long as the notification shows.
    selector:
      boolean:
  priority:
    name: Priority
    description: A notification interrupts those with a lower number. It is 0 by default.
    selector:
      number: { min: -100, max: 100, mode: box }
  hold:
    name: Hold
    description: Keeps the notification on the display until it is dismissed.
    selector:
      boolean:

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
                  'duration': duration | default(none, true), 'wake': wake | default(none),
                  'priority': priority | default(none), 'hold': hold | default(none)} | to_json }}
