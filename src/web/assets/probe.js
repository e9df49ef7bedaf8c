// The dialog that finds the settings that work on a display. The bridge chooses the questions.

import { call, url } from "./api.js";
import { attempt, make, say } from "./dom.js";

/**
 * @typedef {object} ProbeStep
 * @property {number} step
 * @property {string | null} note
 * @property {string | null} picture
 * @property {ProbeQuestion | null} question
 * @property {ProbeFindings | null} findings
 */
/** @typedef {{ text: string, choices: { value: string, label: string }[], takes_size: boolean }} ProbeQuestion */
/** @typedef {{ works: boolean, summary: string, yaml: string, can_save: boolean }} ProbeFindings */

/**
 * Opens the dialog. Closing it gives the display its own settings and content back.
 * @param {Display} display
 */
export function openProbe({ id, info }) {
  const path = `displays/${id}/probe`;
  const title = make("h2", { id: "probe-title", dir: "auto" }, `Test ${info.name}`);
  const content = make("div", { className: "stack" });
  const result = make("p", { className: "result", role: "status" });
  const close = make("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const buttons = make("div", { className: "row buttons" });
  const dialog = make(
    "dialog",
    { id: "probe" },
    make("div", { className: "stack" }, title, content, result, buttons),
  );
  let started = false;

  /**
   * @param {(Node | string)[]} nodes
   * @param {HTMLElement[]} [actions]
   */
  function show(nodes, actions = []) {
    content.replaceChildren(...nodes);
    buttons.replaceChildren(close, ...actions);
    // Focus goes to the text, so that it is read out and a second Enter answers nothing.
    (content.querySelector("h3") ?? actions[0] ?? close).focus();
  }

  /**
   * @param {HTMLElement | null} button
   * @param {string} route
   * @param {object} [body]
   */
  function advance(button, route, body) {
    if (dialog.querySelector("[aria-busy]")) return;
    started = true;
    attempt(button, result, async () => {
      say(result, "One moment. A Bluetooth display connects anew for each picture.");
      /** @type {ProbeStep} */
      const step = await call("POST", route, body);
      say(result, "");
      if (step.question) ask(step, step.question);
      else if (step.findings) conclude(step.findings);
    });
  }

  /**
   * @param {ProbeStep} step
   * @param {ProbeQuestion} question
   */
  function ask({ step, note, picture }, { text, choices, takes_size }) {
    const answer = (/** @type {HTMLElement | null} */ button, /** @type {string} */ answer) =>
      advance(button, `${path}/answer`, { step, answer });
    const answers = choices.map(({ value, label }) => {
      const button = make("button", { type: "button" }, label);
      button.onclick = () => answer(button, value);
      return button;
    });
    show([
      ...(picture ? [expected(picture)] : []),
      ...(note ? [make("p", { className: "muted" }, note)] : []),
      make("h3", { tabIndex: -1 }, text),
      make("div", { className: choices.length > 3 ? "probe-answers many" : "probe-answers" }, ...answers),
      ...(takes_size ? [sizeForm(answer)] : []),
    ]);
  }

  /** @param {ProbeFindings} findings */
  function conclude({ works, summary, yaml, can_save }) {
    close.textContent = "Close";
    const heading = make("h3", { tabIndex: -1 }, summary);
    if (!works)
      return show([
        heading,
        make("a", { className: "button", href: url("report"), download: "" }, "Download a report"),
      ]);
    if (!yaml) return show([heading]);
    const advice = can_save
      ? "These settings make it work:"
      : "Put these lines under the display in the configuration file, and reload the bridge:";
    const save = make("button", { type: "button", className: "primary" }, "Save");
    save.onclick = () => attempt(save, result, () => call("POST", `${path}/save`).then(() => dialog.close()));
    show([heading, make("p", { className: "muted" }, advice), make("pre", {}, yaml)], can_save ? [save] : []);
  }

  const stop = () => started && fetch(url(path), { method: "DELETE", keepalive: true }).catch(() => {});
  addEventListener("pagehide", stop);
  dialog.onclose = () => {
    removeEventListener("pagehide", stop);
    dialog.remove();
    stop();
  };
  dialog.setAttribute("aria-labelledby", title.id);
  document.body.append(dialog);
  dialog.showModal();
  const start = make("button", { type: "button", className: "primary" }, "Start");
  start.onclick = () => advance(start, path);
  const introduction =
    "The display shows a few numbered test pictures, and you say what you see. " +
    "Stand where you can see it. Its pages and settings stay as they are.";
  show([make("p", {}, introduction)], [start]);
}

/** @param {string} picture */
function expected(picture) {
  const image = make("img", { src: picture, alt: "The test picture" });
  const caption = make("figcaption", { className: "muted" }, "It should look like this.");
  return make("figure", { className: "probe-picture" }, image, caption);
}

/** @param {(button: HTMLElement | null, size: string) => void} answer */
function sizeForm(answer) {
  const size = make("input", { placeholder: "width x height", required: true, autocomplete: "off" });
  const label = make("label", { className: "grow" }, "Another size", size);
  const form = make("form", { className: "row end" }, label, make("button", {}, "Try it"));
  form.onsubmit = (event) => {
    event.preventDefault();
    answer(event.submitter, size.value);
  };
  return form;
}
