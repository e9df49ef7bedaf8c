// Puts the page together.

import { showActivity } from "./activity.js";
import { follow, selected, state } from "./api.js";
import { showHomeAssistant } from "./bridge-settings.js";
import { showBroker } from "./broker.js";
import { forgetPicture, sendPicture } from "./compose.js";
import { showDetail, showDisplays } from "./displays.js";
import { dialog, part, say } from "./dom.js";
import { redraw } from "./editor.js";
import { showFaults } from "./faults.js";
import { showFeatures } from "./features.js";
import { upload } from "./library.js";
import { showPlaylist } from "./playlist.js";
import { showNearby } from "./setup.js";

const TABS = ["text", "picture", "page", "playlist", "device"];
/** The display, and its size, that results and drafts belong to. */
let shown = { id: "", size: "" };

function show() {
  if (!state.bridge) return;
  const display = selected();
  const title = state.bridge.title ?? state.bridge.name;
  document.title = `pixelbridge · ${title}`;
  say(part("bridge-name"), title);
  part("bridge-name").title = `Version ${state.bridge.version}`;
  part("app").hidden = false;
  part("app").classList.toggle("empty", !display);
  part("gallery").hidden = part("detail").hidden = !display;
  part("welcome").hidden = Boolean(display);
  showBroker();
  showHomeAssistant();
  showFaults();
  showNearby();
  showDisplays();
  if (!display) return;

  const size = `${display.info.width}x${display.info.height}`;
  if (display.id !== shown.id) {
    for (const result of part("detail").querySelectorAll(".result")) result.replaceChildren();
    forgetPicture();
  }
  if (display.id !== shown.id || size !== shown.size) redraw();
  shown = { id: display.id, size };
  showDetail(display);
  showPlaylist(display);
  showFeatures(display);
  showActivity(display);
}

/** @param {string} chosen */
function openTab(chosen) {
  for (const name of TABS) {
    part(`tab-${name}`).setAttribute("aria-selected", String(name === chosen));
    part(`tab-${name}`).tabIndex = name === chosen ? 0 : -1;
    part(`panel-${name}`).hidden = name !== chosen;
  }
  redraw();
}

for (const [index, name] of TABS.entries()) {
  part(`tab-${name}`).onclick = () => openTab(name);
  part(`tab-${name}`).onkeydown = (event) => {
    const to = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: -1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    const next = TABS[(to + TABS.length) % TABS.length];
    openTab(next);
    part(`tab-${next}`).focus();
  };
}

for (const button of document.querySelectorAll("[data-close]")) {
  button.addEventListener("click", () => button.closest("dialog")?.close());
}

// A picture may be dropped anywhere; a near miss would otherwise make the browser open it.
document.ondragover = document.ondrop = (event) => {
  if (!event.dataTransfer?.types.includes("Files")) return;
  event.preventDefault();
  if (dialog("library").open && event.type === "drop") upload([...event.dataTransfer.files]);
  if (!selected() || document.querySelector("dialog[open]")) return;
  openTab("picture");
  part("drop").classList.toggle("ready", event.type === "dragover");
  if (event.type === "drop") sendPicture(event.dataTransfer.files[0]);
};
document.ondragleave = () => part("drop").classList.remove("ready");

addEventListener("hashchange", show);
openTab(TABS[0]);
follow(show, (trouble) => {
  say(part("offline"), trouble);
  part("offline").hidden = !trouble;
});
