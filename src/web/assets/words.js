// The bridge's terms in plain words.

import { sentence } from "./dom.js";

/** @type {Record<Ack["status"], [Tone, string]>} */
const OUTCOMES = {
  queued: ["warn", "waiting"],
  confirmed: ["good", "the display confirmed it"],
  sent: ["good", "sent; this display gives no confirmation"],
  applied: ["good", "done, with nothing to send"],
  superseded: ["plain", "a newer command took its place"],
  rejected: ["bad", "not accepted, and nothing changed"],
  failed: ["bad", "it failed"],
};

const COMMANDS = new Map([
  ["set", "Light setting"],
  ["image", "Picture"],
  ["show", "Page"],
  ["page", "Playlist page"],
  ["notify", "Notification"],
  ["goto", "Page change"],
  ["settings", "Playlist setting"],
]);

/** @type {Record<string, string>} */
export const LINKS = {
  bluetooth: "Bluetooth",
  udp: "Network (UDP)",
  websocket: "Network (WebSocket)",
  http: "Network",
  spi: "SPI",
  simulated: "Simulated",
};

/**
 * @param {Ack} ack
 * @returns {Verdict}
 */
export function ofAck({ command, status, error, warnings }) {
  const [tone, outcome] = OUTCOMES[status];
  const subject = COMMANDS.get(command) ?? command.charAt(0).toUpperCase() + command.slice(1);
  const details = [...(error ? [error.message] : []), ...warnings].map(sentence);
  return {
    tone: tone === "good" && warnings.length ? "warn" : tone,
    text: [`${subject}: ${outcome}.`, ...details].join(" "),
  };
}

/**
 * @param {Entry} entry
 * @returns {Verdict}
 */
export function ofEntry({ ack, event, link }) {
  if (ack) return ofAck(ack);
  if (event) return { tone: "plain", text: `Button ${event.button} was pressed.` };
  if (link?.connected) return { tone: "good", text: "Connected." };
  return link?.error
    ? { tone: "bad", text: `Not connected: ${link.error}.` }
    : { tone: "plain", text: "Disconnected." };
}

/**
 * @param {Display} display
 * @returns {Verdict}
 */
export function ofConnection({ available, state }) {
  if (state.connected) return { tone: "good", text: "Connected" };
  if (available) return { tone: "plain", text: "Standing by" };
  return state.error ? { tone: "bad", text: "Not connected" } : { tone: "warn", text: "Connecting…" };
}

/** @param {number} dbm */
export function ofSignal(dbm) {
  return `${dbm >= -65 ? "strong" : dbm >= -80 ? "fair" : "weak"} (${dbm}\u00a0dBm)`;
}
