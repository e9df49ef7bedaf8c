// The gallery of page kinds, each drawn at the selected display's size.

import { call, displayPath, selected } from "./api.js";
import { dialog, make, openDialog, part } from "./dom.js";
import { KINDS } from "./kinds.js";
import { Screen } from "./screen.js";

/** @type {((kind: Kind) => void) | undefined} */
let onChoice;
let openings = 0;

const tiles = KINDS.map((kind) => {
  const box = make("span", { className: "screen" });
  const onclick = () => {
    dialog("kinds").close();
    onChoice?.(kind);
  };
  part("kind-list").append(make("li", {}, make("button", { type: "button", onclick }, box, kind.title)));
  return { kind, box, screen: new Screen(box) };
});

/** @param {(kind: Kind) => void} callback */
export async function chooseKind(callback) {
  onChoice = callback;
  const opening = ++openings;
  const { width, height } = selected()?.info ?? {};
  for (const { box } of tiles) box.style.aspectRatio = `${Math.min((width ?? 2) / (height ?? 1), 3)}`;
  openDialog("kinds");
  // The bridge draws one draft at a time. A tile whose drawing fails keeps its title.
  for (const { kind, screen } of tiles) {
    if (opening !== openings || !dialog("kinds").open) return;
    await call("POST", displayPath("render"), kind.sample()).then(
      (drawing) => screen.play(drawing),
      () => {},
    );
  }
}
