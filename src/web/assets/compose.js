// Sending text and pictures.

import { send, state } from "./api.js";
import { readable } from "./convert.js";
import { attempt, find, input, part, say } from "./dom.js";
import { offerSnippets } from "./snippets.js";

const fit = find("fit", HTMLSelectElement);
const bar = find("picture-bar", HTMLProgressElement);
/** @type {File | undefined} */
let picture;

part("text-form").onsubmit = (event) => {
  event.preventDefault();
  send("text", input("text").value, part("text-result"));
};
part("text-copy").onclick = () => offerSnippets({ command: "text", payload: input("text").value || "Hello" });

/** @param {File | undefined} chosen */
export function sendPicture(chosen) {
  if (!chosen) return;
  picture = chosen;
  say(part("picture-name"), chosen.name);
  attempt(null, part("picture-result"), async () => {
    const file = await readable(chosen);
    if (file.size > state.bridge.max_bytes) {
      throw new Error(
        `the file is over the limit of ${state.bridge.max_bytes} bytes; use a smaller one, or raise media.max_bytes`,
      );
    }
    const payload = fit.value === "contain" ? file : { fit: fit.value, base64: await asDataUrl(file) };
    Object.assign(bar, { value: 0, hidden: false });
    await send("image", payload, part("picture-result"), { onProgress: (share) => (bar.value = share) });
    bar.hidden = true;
  });
}

/** @param {File} file */
function asDataUrl(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result);
    reader.onerror = () => reject(new Error("the file cannot be read; choose it again"));
    reader.readAsDataURL(file);
  });
}

/** So that a change of fit cannot send one display's picture to another. */
export function forgetPicture() {
  picture = undefined;
  say(part("picture-name"), "Any picture or animation that this browser can show");
}

input("picture").onchange = () => {
  sendPicture(input("picture").files?.[0]);
  // Otherwise choosing the same file again is no change.
  input("picture").value = "";
};
fit.onchange = () => sendPicture(picture);
part("picture-copy").onclick = () =>
  offerSnippets({ command: "image", file: picture?.name ?? "picture.png", fit: fit.value });
