// The list from which a page's data is picked: Home Assistant's entities, and the topics on the broker.

import { call, state } from "./api.js";
import { dialog, fill, input, make, openDialog, part, reason, say } from "./dom.js";

const MAX_ROWS = 200;
const TOPIC_POLL_MS = 2000;

/** @typedef {{ title: string, detail: string, reading: string, source: Source }} Row */
/** @typedef {{ takes?: (entity: Entity) => boolean, topics?: boolean }} Wanted */

/** @type {{ entities: Row[], topics: Row[] }} */
const rows = { entities: [], topics: [] };
/** @type {((source: Source, name: string) => void) | undefined} */
let onChoice;
let openings = 0;

export const hasEntities = () => state.homeassistant?.state === "connected";

/** @param {Row} row */
function build({ title, detail, reading, source }) {
  const onclick = () => {
    dialog("sources").close();
    onChoice?.(source, title);
  };
  const words = [
    make("strong", { className: "clip" }, title),
    make("span", { className: "clip reading" }, reading),
    make("span", { className: "clip muted" }, detail),
  ];
  return make("li", {}, make("button", { type: "button", name: `${title} ${detail}`, onclick }, ...words));
}

function show() {
  const words = input("source-search").value.toLowerCase().split(/\s+/);
  const found = [...rows.entities, ...rows.topics].filter((row) =>
    words.every((word) => `${row.title} ${row.detail}`.toLowerCase().includes(word)),
  );
  fill(part("source-list"), found.slice(0, MAX_ROWS), build);
  const more = `${found.length - MAX_ROWS} more. Type a word to narrow the list.`;
  say(part("source-count"), found.length > MAX_ROWS ? more : found.length ? "" : "Nothing fits so far.");
}

/** @param {(entity: Entity) => boolean} takes */
async function loadEntities(takes) {
  /** @type {{ entities: Entity[] }} */
  const { entities } = await call("GET", "entities");
  const isMeasured = (/** @type {Entity} */ { suits, numeric }) => Number(suits && numeric);
  const sorted = entities.filter(takes).sort((a, b) => isMeasured(b) - isMeasured(a));
  return sorted.map(({ id, name, area, state }) => ({
    title: name,
    detail: [area, id].filter(Boolean).join(" · "),
    reading: state,
    source: { entity: id },
  }));
}

async function loadTopics() {
  /** @type {{ topics: Topic[], error: string | null }} */
  const { topics, error } = await call(
    "GET",
    `topics?search=${encodeURIComponent(input("source-search").value)}`,
  );
  if (error) throw new Error(error);
  return topics.flatMap(({ topic, value, fields }) =>
    (fields.length ? fields : [{ field: undefined, value }]).map(({ field, value }) => ({
      title: field ?? topic.split("/").at(-1) ?? topic,
      detail: `MQTT · ${topic}`,
      reading: value ?? "",
      source: field === undefined ? { topic } : { topic, field },
    })),
  );
}

/**
 * @param {Wanted} wanted
 * @param {(source: Source, name: string) => void} callback
 */
export async function chooseSource({ takes, topics }, callback) {
  onChoice = callback;
  const opening = ++openings;
  Object.assign(rows, { entities: [], topics: [] });
  input("source-search").value = "";
  part("source-connect").hidden = hasEntities();
  show();
  say(part("source-count"), "Looking…");
  openDialog("sources");

  const isCurrent = () => opening === openings && dialog("sources").open;
  const load = async (/** @type {keyof typeof rows} */ key, /** @type {Promise<Row[]>} */ loading) => {
    const loaded = await loading.catch((error) => void say(part("sources-result"), reason(error), "bad"));
    if (!isCurrent()) return;
    rows[key] = loaded ?? rows[key];
    show();
  };
  await load("entities", takes && hasEntities() ? loadEntities(takes) : Promise.resolve([]));
  // Most topics are not retained, so they appear one by one as their devices report.
  while (topics && isCurrent()) {
    await load("topics", loadTopics());
    await new Promise((resolve) => setTimeout(resolve, TOPIC_POLL_MS));
  }
}

input("source-search").oninput = show;
