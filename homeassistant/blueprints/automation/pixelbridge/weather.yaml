blueprint:
  name: "pixelbridge: weather"
  description: >-
    Keeps a page with the weather's icon and the temperature in the display's playlist.
  domain: automation
  homeassistant:
    min_version: 2025.4.0
  input:
    display:
      name: Display
      selector:
        device:
          filter: { integration: mqtt, model_id: pixelbridge }
    weather:
      name: Weather
      selector:
        entity:
          filter: { domain: weather }
    overlay:
      name: Falling rain and snow
      description: Draws them over the page.
      default: false
      selector:
        boolean:

variables:
  display: !input display
  weather: !input weather
  overlay: !input overlay

triggers:
  - trigger: state
    entity_id: !input weather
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
        }}/set/page/{{ weather.split('.') | last }}
      payload: >-
        {% if has_value(weather) %}
          {% set degrees = state_attr(weather, 'temperature') %}
          {% set overlays = {'rainy': 'rain', 'pouring': 'storm', 'lightning-rainy': 'thunder',
                             'snowy': 'snow', 'snowy-rainy': 'snow'} %}
          {{ {'text': (degrees | round | int) ~ '°' if is_number(degrees) else none,
              'icon': states(weather),
              'overlay': overlays.get(states(weather)) if overlay else none,
              'lifetime': 960} | to_json }}
        {% endif %}
