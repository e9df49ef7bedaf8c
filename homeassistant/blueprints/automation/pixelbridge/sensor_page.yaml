blueprint:
  name: "pixelbridge: a sensor as a page"
  description: >-
    Keeps a page with an entity's state in the display's playlist. The page leaves while the state is unknown.
  domain: automation
  homeassistant:
    min_version: 2025.4.0
  input:
    display:
      name: Display
      selector:
        device:
          filter: { integration: mqtt, model_id: pixelbridge }
    sensor:
      name: Sensor
      selector:
        entity:
    label:
      name: Label
      description: The entity's name by default. It may be a template.
      default: ""
      selector:
        text:
    icon:
      name: Icon
      description: The entity's own by default.
      default: ""
      selector:
        icon:
    color:
      name: Colour
      default: [255, 255, 255]
      selector:
        color_rgb:

variables:
  display: !input display
  sensor: !input sensor
  label: !input label
  icon: !input icon
  color: !input color

triggers:
  - trigger: state
    entity_id: !input sensor
  # Renews the page, which expires once this automation is gone.
  - trigger: time_pattern
    minutes: /5
  - trigger: homeassistant
    event: start
  - trigger: event
    event_type: automation_reloaded

mode: queued

actions:
  - action: mqtt.publish
    data:
      qos: 1
      topic: >-
        {{ device_attr(display, 'identifiers') | selectattr(0, 'eq', 'mqtt') | map('last') | first
        }}/set/page/{{ sensor.split('.') | last }}
      payload: >-
        {% if has_value(sensor) %}
          {% set by_class = {'temperature': 'thermometer', 'humidity': 'water-percent', 'battery': 'battery',
                             'power': 'flash', 'energy': 'flash', 'carbon_dioxide': 'molecule-co2'} %}
          {% set numeric = is_number(states(sensor)) %}
          {{ {'label': label | string if label != '' else states[sensor].name,
              'value': states(sensor, rounded=true) if numeric else state_translated(sensor),
              'unit': state_attr(sensor, 'unit_of_measurement') if numeric else none,
              'time_zone': now().tzinfo | string,
              'icon': icon or state_attr(sensor, 'icon') or by_class.get(state_attr(sensor, 'device_class')),
              'color': color, 'lifetime': 960} | to_json }}
        {% endif %}
