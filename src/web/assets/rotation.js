// The rotation: its pages, their order and its pace.

import { call, displayPath, selected, send } from "./api.js";
import { attempt, fill, input, make, part, say } from "./dom.js";
import { editPage } from "./editor.js";
import { offerSnippets } from "./snippets.js";

const [paused, duration, result] = [input("paused"), input("page-duration"), part("rotation-result")];

/**
 * @param {string} command
 * @param {string | object} payload
 */
const order = (command, payload) => send(command, payload, result, { quiet: true });

/**
 * @param {string} name
 * @param {number} by
 */
function move(name, by) {
  const names = [...(selected()?.state.pages ?? [])];
  const from = names.indexOf(name);
  if (from < 0 || from + by < 0 || from + by >= names.length) return;
  names.splice(from + by, 0, ...names.splice(from, 1));
  order("settings", { order: names });
}

/** @param {string} name */
async function goTo(name) {
  if (selected()?.state.showing === "content") await order("clear", "");
  await order("goto", { page: name });
}

/** @param {string} name */
async function edit(name) {
  /** @type {Record<string, unknown>} */
  const stored = await call("GET", displayPath(`page?name=${encodeURIComponent(name)}`));
  editPage(stored, name);
  part("tab-page").click();
  part("tab-page").focus();
}

/** @param {{ name: string, current: boolean, first: boolean, last: boolean }} page */
function row({ name, current, first, last }) {
  /** @type {[text: string, label: string, onclick: () => unknown, pointless?: boolean][]} */
  const actions = [
    ["↑", `Move ${name} up`, () => move(name, -1), first],
    ["↓", `Move ${name} down`, () => move(name, 1), last],
    ["Show", `Show ${name}`, () => goTo(name)],
    ["Edit", `Edit ${name}`, () => attempt(null, result, () => edit(name))],
    ["Delete", `Delete ${name}`, () => confirm(`Delete the page ${name}?`) && order(`page/${name}`, "")],
  ];
  const buttons = actions.map(([text, label, onclick, pointless = false]) => {
    // Not `disabled`, which would drop the keyboard's focus when a page reaches the end.
    const button = make("button", { type: "button", className: "quiet", name: label, onclick }, text);
    return Object.assign(button, { ariaLabel: label, ariaDisabled: String(pointless) });
  });
  const title = make("span", { className: "status clip", title: name });
  say(title, name, current ? "good" : "plain");
  return make("li", { ariaCurrent: String(current) }, title, ...buttons);
}

/** @param {Display} display */
export function showRotation({ state }) {
  const pages = state.pages.map((name, index) => ({
    name,
    current: name === state.page,
    first: index === 0,
    last: index === state.pages.length - 1,
  }));
  fill(part("pages"), pages, row);
  part("no-pages").hidden = pages.length > 0;
  part("rotation-tools").hidden = pages.length === 0;
  part("covered").hidden = pages.length === 0 || state.showing !== "content";
  paused.checked = state.paused;
  if (document.activeElement !== duration) duration.value = String(state.page_duration);
}

paused.onchange = () => order("settings", { paused: paused.checked });
duration.onchange = () =>
  duration.reportValidity() && order("settings", { page_duration: duration.valueAsNumber });
part("rotation-copy").onclick = () => {
  const { pages, paused, page_duration } = selected()?.state ?? {};
  offerSnippets({ command: "settings", payload: JSON.stringify({ order: pages, paused, page_duration }) });
};
