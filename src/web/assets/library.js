// The media library: the pictures, icons and fonts that pages can name.

import { call, selected, send, url } from "./api.js";
import { readable } from "./convert.js";
import { attempt, dialog, input, make, openDialog, part, reason, say } from "./dom.js";
import { smallButton } from "./fields.js";

/** @type {Record<string, string>} What each of the three places is for. */
const PLACES = {
  "": "Pictures and animations. The files of a folder can play in turn.",
  icons: "A page names one of these as its icon, without the ending.",
  fonts: "BDF, TrueType or OpenType files. A page names one as its font.",
};

const result = part("library-result");
/** Within the media folder; "" is its top. */
let folder = "";
/** @type {((name: string) => void) | undefined} Set while a picture is being chosen. */
let onChoice;

/** @param {string} name */
const pathOf = (name) => (folder ? `${folder}/${name}` : name);
/** @param {string} path */
const query = (path) => `?name=${encodeURIComponent(path)}`;

/** @param {LibraryEntry} entry */
function tile({ name, is_folder, changed }) {
  const path = pathOf(name);
  const face = is_folder
    ? make("span", { className: "thumbnail folder" })
    : make("img", {
        className: "thumbnail",
        alt: "",
        loading: "lazy",
        src: url(`media/thumbnail${query(path)}&changed=${changed}`),
      });
  const remove = smallButton("Delete", `Delete ${name}`, () => {
    if (confirm(`Delete ${name}?`))
      attempt(null, result, () => call("DELETE", `media${query(path)}`).then(list));
  });
  const choose = () => {
    dialog("library").close();
    onChoice?.(path);
  };
  const actions = [];
  if (is_folder) actions.push(smallButton("Open", `Open ${name}`, () => go(path)));
  else if (onChoice) actions.push(smallButton("Choose", `Choose ${name}`, choose));
  else if (selected() && !path.startsWith("fonts/"))
    actions.push(smallButton("Show", `Show ${name}`, () => send("image", { file: path }, result)));
  const title = make("span", { className: "clip", title: name }, name);
  return make("li", {}, face, title, make("div", { className: "row" }, ...actions, remove));
}

async function list() {
  const asked = folder;
  /** @type {{ entries: LibraryEntry[] }} */
  const { entries } = await call("GET", `media${query(asked)}`);
  if (asked !== folder) return;
  const shown = entries.filter(({ name }) => folder || !Object.hasOwn(PLACES, name));
  part("library-list").replaceChildren(...shown.map(tile));
  part("library-empty").hidden = shown.length > 0;
}

/** @param {string} path */
function go(path) {
  folder = path;
  const top = path.split("/")[0];
  const place = Object.hasOwn(PLACES, top) ? top : "";
  for (const button of part("library-places").querySelectorAll("button")) {
    button.ariaPressed = String(button.value === place);
  }
  say(part("library-about"), path === place ? PLACES[place] : `In the folder ${path}`);
  part("library-up").hidden = path === place;
  part("library-play").hidden = path === place || !selected() || Boolean(onChoice);
  part("library-new").hidden = place !== "";
  part("library-list").replaceChildren();
  attempt(null, result, list);
}

/** @param {File[]} files */
export async function upload(files) {
  const [failures, into] = [/** @type {string[]} */ ([]), folder];
  let added = 0;
  for (const chosen of files) {
    say(result, `Uploading ${chosen.name}…`);
    try {
      const file = await readable(chosen);
      const path = `media${query(into ? `${into}/${file.name}` : file.name)}`;
      await call("POST", path, file).catch((error) => {
        const isTaken = error.cause === 409;
        if (!isTaken || !confirm(`Replace ${file.name}?`)) throw error;
        return call("PUT", path, file);
      });
      added += 1;
    } catch (error) {
      failures.push(`${chosen.name}: ${reason(error)}`);
    }
  }
  await attempt(null, result, list);
  const summary = `${added} ${added === 1 ? "file was" : "files were"} added.`;
  say(result, [summary, ...failures].join("\n"), failures.length ? "bad" : "good");
}

/** @param {(name: string) => void} [callback] Without one, the library opens for browsing. */
export function choosePicture(callback) {
  onChoice = callback;
  openDialog("library");
  go("");
}

part("library-open").onclick = () => choosePicture();
for (const button of part("library-places").querySelectorAll("button"))
  button.onclick = () => go(button.value);
part("library-up").onclick = () => go(folder.split("/").slice(0, -1).join("/"));
part("library-play").onclick = () => send("play", { folder }, result);
part("library-add").onclick = () => input("library-files").click();
// The folder comes into being with its first file.
part("library-new").onclick = () => {
  const name = prompt("What is the new folder called?")?.trim();
  if (name) go(pathOf(name));
};
input("library-files").onchange = () => {
  upload([...(input("library-files").files ?? [])]);
  // Otherwise choosing the same file again is no change.
  input("library-files").value = "";
};
