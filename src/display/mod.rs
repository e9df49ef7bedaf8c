//! One task per display.
