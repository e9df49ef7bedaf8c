// The icon search.

import { call } from "./api.js";
import { attempt, dialog, input, make, oneAtATime, openDialog, part, say } from "./dom.js";
import { loadImage, surface } from "./screen.js";

/** @type {((name: string) => void) | undefined} */
let onChoice;

const search = oneAtATime(() =>
  attempt(null, part("icons-result"), async () => {
    /** @type {Sheet & { names: string[] }} */
    const { names, sheet, width, height } = await call(
      "GET",
      `icons?search=${encodeURIComponent(input("icon-search").value)}`,
    );
    if (!names.length) {
      part("icon-list").replaceChildren();
      return say(part("icons-result"), "No icon has such a name. Try one word, in English.");
    }
    const image = await loadImage(sheet);
    const items = names.map((name, index) => {
      const picture = surface(width, height);
      picture.drawImage(image, 0, -index * height);
      const onclick = () => {
        dialog("icons").close();
        onChoice?.(name);
      };
      return make("li", {}, make("button", { type: "button", onclick }, picture.canvas, name));
    });
    part("icon-list").replaceChildren(...items);
  }),
);

/** @param {(name: string) => void} callback */
export function chooseIcon(callback) {
  onChoice = callback;
  openDialog("icons");
  input("icon-search").select();
  search();
}

input("icon-search").oninput = search;
