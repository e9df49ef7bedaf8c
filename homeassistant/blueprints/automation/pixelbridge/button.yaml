blueprint:
  name: "pixelbridge: a button press"
  description: >-
    Runs actions when a button on the display is pressed.
  domain: automation
  homeassistant:
    min_version: 2025.4.0
  input:
    display:
      name: Display
      selector:
        device:
          filter: { integration: mqtt, model_id: pixelbridge }
    button:
      name: Button
      default: button_1
      selector:
        select:
          options:
            - { label: First, value: button_1 }
            - { label: Second, value: button_2 }
            - { label: Third, value: button_3 }
    actions:
      name: Actions
      selector:
        action:

triggers:
  - trigger: device
    domain: mqtt
    device_id: !input display
    type: button_short_press
    subtype: !input button

mode: queued

actions: !input actions
