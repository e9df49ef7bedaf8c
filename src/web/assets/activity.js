// Recent acks, errors and button presses.

import { state } from "./api.js";
import { fill, make, part, say } from "./dom.js";
import { ofEntry } from "./words.js";

/** @param {Display} display */
export function showActivity(display) {
  const entries = state.activity.filter((entry) => entry.display === display.id);
  fill(part("activity"), entries.length ? entries : [null], (entry) => {
    if (!entry) return make("li", { className: "muted" }, "Nothing lately.");
    const { tone, text } = ofEntry(entry);
    const line = make("p", { className: "status" });
    say(line, entry.count > 1 ? `${text} (${entry.count} times)` : text, tone);
    const time = new Date(entry.time);
    const today = time.toDateString() === new Date().toDateString();
    const when = today ? time.toLocaleTimeString() : time.toLocaleDateString();
    return make("li", {}, line, make("time", { dateTime: entry.time }, when));
  });
}
