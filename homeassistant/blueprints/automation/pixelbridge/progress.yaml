blueprint:
  name: "pixelbridge: progress of an appliance"
  description: >-
    Shows a page with a progress bar while an appliance runs, and a notification when it reaches 100 %.
  domain: automation
  homeassistant:
    min_version: 2025.4.0
  input:
    display:
      name: Display
      selector:
        device:
          filter: { integration: mqtt, model_id: pixelbridge }
    progress:
      name: Progress
      description: From 0 to 100.
      selector:
        entity:
          filter: { domain: [sensor, number, input_number] }
    icon:
      name: Icon
      default: mdi:washing-machine
      selector:
        icon:
    color:
      name: Colour
      default: [255, 255, 255]
      selector:
        color_rgb:
    done:
      name: Text when done
      description: It may be a template. Leave it empty for no notification.
      default: Done
      selector:
        text:
    wake:
      name: Wake
      description: Lights a display that is off or in its quiet hours, for as long as the notification shows.
      default: false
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
  progress: !input progress
  icon: !input icon
  color: !input color
  done: !input done
  wake: !input wake
  priority: !input priority
  hold: !input hold
  topic: >-
    {{ device_attr(display, 'identifiers') | selectattr(0, 'eq', 'mqtt') | map('last') | first }}

triggers:
  - trigger: state
    entity_id: !input progress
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
      topic: "{{ topic }}/set/page/{{ progress.split('.') | last }}"
      payload: >-
        {% set percent = states(progress) | float(0) %}
        {% if 0 < percent < 100 %}
          {{ {'text': (percent | int) ~ '%', 'icon': icon or none, 'progress': percent, 'progress_color': color,
              'lifetime': 960} | to_json }}
        {% endif %}
  - condition: template
    value_template: >-
      {{ done != '' and trigger.platform == 'state' and trigger.from_state is not none and trigger.to_state is not none
         and trigger.from_state.state | float(100) < 100 <= trigger.to_state.state | float(0) }}
  - action: mqtt.publish
    data:
      qos: 1
      topic: "{{ topic }}/set/notify"
      payload: >-
        {{ {'text': done | string, 'icon': icon or none, 'color': color,
            'wake': wake, 'priority': priority, 'hold': hold} | to_json }}
