// Talking to the bridge. Every URL is relative, so that the page works under any path.

import { reason, say } from "./dom.js";
import { ofAck } from "./words.js";

const RETRY_MS = 2000;
const UNREACHABLE = "the bridge cannot be reached; check that pixelbridge is running";

/** The bridge's state, kept up to date by `follow`. */
export const state = /** @type {State} */ ({});

/** @returns {Display | undefined} The display that the address bar names, or else the first. */
export function selected() {
  return state.displays?.find((display) => `#${display.id}` === location.hash) ?? state.displays?.[0];
}

/** @param {string} path */
export const url = (path) => new URL(`api/${path}`, location.href).href;

/**
 * The path of something that belongs to the selected display.
 * @param {string} rest
 */
export const displayPath = (rest) => `displays/${selected()?.id}/${rest}`;

/**
 * @param {string} command
 * @param {string | undefined} id
 */
function commandPath(command, id) {
  const steps = command.split("/").map(encodeURIComponent);
  // A browser would resolve a page called ".." away.
  const separator = steps.some((step) => /^\.\.?$/.test(step)) ? "%2F" : "/";
  return `displays/${id}/${command === "set" ? "set" : `set/${steps.join(separator)}`}`;
}

/**
 * Resolves with the answer's JSON, which may be an ack that says no; throws on any other refusal.
 * @param {string} method
 * @param {string} path
 * @param {string | Blob | object} [body]
 * @param {(share: number) => void} [onProgress]
 * @returns {Promise<any>}
 */
export function call(method, path, body = "", onProgress) {
  return new Promise((resolve, reject) => {
    // Unlike fetch, it reports an upload's progress.
    const request = new XMLHttpRequest();
    request.open(method, url(path));
    request.responseType = "json";
    request.upload.onprogress = (event) => onProgress?.(event.loaded / (event.total || 1));
    request.onerror = () => reject(new Error(UNREACHABLE));
    request.onload = () => {
      const { status, response } = request;
      if (status < 300 || response?.command !== undefined) return resolve(response);
      const message = response?.error?.message ?? `the answer was HTTP ${status}, perhaps from a proxy`;
      reject(new Error(message, { cause: status }));
    };
    request.send(typeof body === "string" || body instanceof Blob ? body : JSON.stringify(body));
  });
}

/** @type {WeakMap<HTMLElement, object>} */
const latest = new WeakMap();

/**
 * Sends a command to a display, the selected one by default, and writes what became of it into `result`.
 * @param {string} command What follows `set/` in the topic, or `set`.
 * @param {string | Blob | object} payload
 * @param {HTMLElement} result
 * @param {{ quiet?: boolean, display?: Display, onProgress?: (share: number) => void }} [options]
 *   `quiet` says nothing of success.
 * @returns {Promise<boolean>} Whether the command was accepted.
 */
export async function send(command, payload, result, { quiet = false, display, onProgress } = {}) {
  const [ticket, id] = [{}, selected()?.id];
  latest.set(result, ticket);
  say(result, quiet ? "" : "Sending…");
  /** @type {Verdict} */
  let verdict;
  try {
    /** @type {Ack} */
    const ack = await call("POST", commandPath(command, display?.id ?? id), payload, onProgress);
    verdict = ofAck(ack);
    if (ack.status === "queued") verdict.text += " The result will be under Recent activity.";
  } catch (error) {
    verdict = { tone: "bad", text: reason(error) };
  }
  if (latest.get(result) === ticket && selected()?.id === id) {
    say(result, quiet && ["good", "plain"].includes(verdict.tone) ? "" : verdict.text, verdict.tone);
  }
  return verdict.tone !== "bad";
}

/**
 * Follows the bridge's events for as long as the page is in view.
 * @param {() => void} onChange
 * @param {(trouble: string) => void} onTrouble Gets "" once it is over.
 */
export function follow(onChange, onTrouble) {
  /** @type {EventSource | undefined} */
  let events;
  let [timer, lockedOut] = [0, false];

  function connect() {
    clearTimeout(timer);
    events?.close();
    // Browsers give all tabs together only six connections.
    if (document.hidden || lockedOut) return;
    const source = (events = new EventSource(url("events")));
    source.onmessage = (event) => {
      Object.assign(state, JSON.parse(event.data));
      onTrouble("");
      onChange();
    };
    source.onerror = async () => {
      source.close();
      const error = await call("GET", "state").then(
        () => null,
        (/** @type {Error} */ error) => error,
      );
      // Trying an old password again and again would lock this address out.
      lockedOut = error?.cause === 401;
      if (error) onTrouble(lockedOut ? "Reload the page to log in again." : `${reason(error)} Trying again…`);
      if (source === events) timer = setTimeout(connect, RETRY_MS);
    };
  }

  document.addEventListener("visibilitychange", connect);
  connect();
}
