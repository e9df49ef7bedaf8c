// The playlist: its pages, their order and its pace.

import { call, displayPath, selected, send, state } from "./api.js";
import { attempt, dialog, fill, find, input, make, openDialog, part, say } from "./dom.js";
import { editPage, freeName, newPage } from "./editor.js";
import { smallButton } from "./fields.js";
import { offerSnippets } from "./snippets.js";
import { hasEntities } from "./sources.js";

/** @type {Record<Owner, { word: string, note: string }>} Who made a page, and what editing it here does. */
const OWNERS = {
  web: { word: "made here", note: "" },
  mqtt: {
    word: "from MQTT",
    note: "This page came over MQTT. The next message for it replaces what you save here.",
  },
  config: {
    word: "from the file",
    note: "This page is from the configuration file. What you save here holds until the file's page changes.",
  },
};

const [paused, duration, result] = [input("paused"), input("page-duration"), part("playlist-result")];
const copyTarget = find("copy-target", HTMLSelectElement);
/** The page that the open dialog is about. */
let subject = "";

/**
 * @param {string} command
 * @param {string | object} payload
 */
const order = (command, payload) => send(command, payload, result, { quiet: true });

/**
 * @param {string} name
 * @returns {Promise<Page>}
 */
const stored = (name) => call("GET", displayPath(`page?name=${encodeURIComponent(name)}`));

/**
 * @param {string} name
 * @param {number} by
 */
function move(name, by) {
  const names = (selected()?.playlist ?? []).map((page) => page.name);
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

/** @param {Listed} page */
async function edit({ name, owner }) {
  editPage(await stored(name), name, OWNERS[owner].note);
  part("tab-page").click();
  part("tab-page").focus();
}

/** @param {Listed} page */
function remove({ name, owner }) {
  const returns = {
    web: "",
    mqtt: " It returns if it is sent again.",
    config: " It returns if its entry in the configuration file changes.",
  };
  if (confirm(`Delete the page ${name}?${returns[owner]}`)) order(`page/${name}`, "");
}

/** @param {string} name */
function openCopy(name) {
  subject = name;
  const others = state.displays.filter((display) => display !== selected());
  copyTarget.replaceChildren(...others.map(({ id, info }) => new Option(info.name, id)));
  say(part("copy-title"), `Copy ${name}`);
  openDialog("copy");
}

/** @param {Listed & { current: boolean, first: boolean, last: boolean, alone: boolean }} page */
function row(page) {
  const { name, owner, waiting, current, first, last, alone } = page;
  /** @type {[text: string, label: string, onclick: () => unknown, pointless?: boolean][]} */
  const actions = [
    ["↑", `Move ${name} up`, () => move(name, -1), first],
    ["↓", `Move ${name} down`, () => move(name, 1), last],
    ["Show", `Show ${name}`, () => goTo(name)],
    ["Edit", `Edit ${name}`, () => attempt(null, result, () => edit(page))],
    ["Copy", `Copy ${name} to another display`, () => openCopy(name)],
    ["Delete", `Delete ${name}`, () => remove(page)],
  ];
  const buttons = actions
    .filter(([text]) => text !== "Copy" || !alone)
    // Not `disabled`, which would drop the keyboard's focus when a page reaches the end.
    .map(([text, label, onclick, pointless = false]) =>
      Object.assign(smallButton(text, label, onclick), { ariaDisabled: String(pointless) }),
    );
  const title = make("span", { className: "status clip", title: name });
  say(title, name, current ? "good" : "plain");
  const origin = make(
    "span",
    { className: "hint" },
    `${OWNERS[owner].word}${waiting ? ", not due now" : ""}`,
  );
  const words = make("div", { className: "words" }, title, origin);
  return make(
    "li",
    { ariaCurrent: String(current) },
    words,
    make("div", { className: "actions" }, ...buttons),
  );
}

/** @param {Display} display */
export function showPlaylist({ playlist, state: shown }) {
  const pages = playlist.map((page, index) => ({
    ...page,
    current: page.name === shown.page,
    first: index === 0,
    last: index === playlist.length - 1,
    alone: state.displays.length < 2,
  }));
  fill(part("pages"), pages, row);
  part("no-pages").hidden = pages.length > 0;
  part("playlist-connect").hidden = hasEntities();
  say(
    part("starter"),
    hasEntities() ? "Start with a clock, the weather and some sensors" : "Start with a clock",
  );
  part("playlist-tools").hidden = pages.length === 0;
  part("covered").hidden = pages.length === 0 || shown.showing !== "content";
  paused.checked = shown.paused;
  if (document.activeElement !== duration) duration.value = String(shown.page_duration);
}

part("page-new").onclick = newPage;
part("starter").onclick = () =>
  attempt(part("starter"), result, async () => {
    const display = selected();
    /** @type {{ pages: { name: string, page: Page }[] }} */
    const { pages } = await call("GET", "starter");
    for (const { name, page } of pages) {
      if (!(await send(`page/${freeName(name, display)}`, page, result, { quiet: true, display }))) return;
    }
  });
part("copy-form").onsubmit = (event) => {
  event.preventDefault();
  attempt(event.submitter, part("copy-result"), async () => {
    const display = state.displays.find(({ id }) => id === copyTarget.value);
    const name = freeName(subject, display);
    if (!(await send(`page/${name}`, await stored(subject), part("copy-result"), { display }))) return;
    dialog("copy").close();
    say(result, `${display?.info.name} now has the page ${name}.`, "good");
  });
};
paused.onchange = () => order("settings", { paused: paused.checked });
duration.onchange = () =>
  duration.reportValidity() && order("settings", { page_duration: duration.valueAsNumber });
part("playlist-copy").onclick = () => {
  const { pages, paused, page_duration } = selected()?.state ?? {};
  offerSnippets({ command: "settings", payload: JSON.stringify({ order: pages, paused, page_duration }) });
};
