// What the bridge could not load, with a way to mend or dismiss each fault.

import { call, state } from "./api.js";
import { openDisplaySettings } from "./display-settings.js";
import { attempt, fill, make, part, sentence } from "./dom.js";
import { smallButton } from "./fields.js";

/** @param {Fault} fault */
function row({ display, message }) {
  const action = (/** @type {string} */ text, /** @type {() => Promise<unknown>} */ work) =>
    smallButton(text, `${text} ${display ?? "this notice"}`, () =>
      attempt(null, part("faults-result"), work),
    );
  const remove = async () => confirm(`Remove ${display}?`) && call("DELETE", `displays/${display}`);
  const actions = display
    ? [action("Mend", () => openDisplaySettings(display)), action("Remove", remove)]
    : [action("Dismiss", () => call("DELETE", "faults"))];
  return make(
    "li",
    { className: "notice row" },
    make("p", { className: "grow" }, sentence(message)),
    ...actions,
  );
}

export function showFaults() {
  const faults = state.bridge.faults ?? [];
  fill(part("fault-list"), faults, row);
  part("faults").hidden = faults.length === 0;
}
