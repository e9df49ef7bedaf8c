# Add a manual card to a dashboard, paste this, and replace `kitchen` with your display's id.
type: vertical-stack
cards:
  - type: picture-entity
    entity: image.kitchen_preview
    show_name: false
    show_state: false
  - type: tile
    entity: light.kitchen
    features:
      - type: light-brightness
  - type: entities
    entities:
      - { entity: text.kitchen_text, name: Text }
      - { entity: select.kitchen_page, name: Page }
      - { entity: switch.kitchen_cycle_pages, name: Cycle pages }
    footer:
      type: buttons
      entities:
        - { entity: button.kitchen_previous, name: Previous }
        - { entity: button.kitchen_next, name: Next }
        - { entity: button.kitchen_clear, name: Clear }
