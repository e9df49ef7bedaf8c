blueprint:
  name: "pixelbridge: now playing"
  description: >-
    Keeps a page with the title, the artist and the album art in the display's playlist while a player plays.
  domain: automation
  homeassistant:
    min_version: 2025.4.0
  input:
    display:
      name: Display
      selector:
        device:
          filter: { integration: mqtt, model_id: pixelbridge }
    player:
      name: Player
      selector:
        entity:
          filter: { domain: media_player }
    address:
      name: Home Assistant's address
      description: >-
        With "auto", the bridge fetches album art from the Home Assistant that it is connected to.
        Any other address needs its host in the bridge's media.allow_hosts. Leave it empty for no album art.
      default: auto
      selector:
        text:

variables:
  display: !input display
  player: !input player
  address: !input address

triggers:
  - trigger: state
    entity_id: !input player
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
        }}/set/page/{{ player.split('.') | last }}
      # The title goes straight into the JSON: a variable would turn one such as "1.50" into a number.
      payload: >-
        {% if is_state(player, 'playing') %}
          {% set words = [state_attr(player, 'media_title'), state_attr(player, 'media_artist')] | select %}
          {% set art = state_attr(player, 'entity_picture_local') or state_attr(player, 'entity_picture') %}
          {% set page = {'text': words | join(' - ') or state_attr(player, 'friendly_name'), 'lifetime': 960} %}
          {% if art and address %}
            {% set start = '' if address == 'auto' else address.rstrip('/') %}
            {{ dict(page, image={'url': start ~ art if art.startswith('/') else art}) | to_json }}
          {% else %}
            {{ dict(page, icon='music') | to_json }}
          {% endif %}
        {% endif %}
