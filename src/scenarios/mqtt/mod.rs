//! Scenarios for mqtt.
