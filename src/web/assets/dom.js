// Building and changing elements. Strings only ever become text nodes.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 */
export function find(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`#${id} is no ${kind.name}`);
  return element;
}

/** @param {string} id */
export const part = (id) => find(id, HTMLElement);
/** @param {string} id */
export const input = (id) => find(id, HTMLInputElement);
/** @param {string} id */
export const dialog = (id) => find(id, HTMLDialogElement);

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {NoInfer<Partial<HTMLElementTagNameMap[K]>>} properties
 * @param {...(Node | string)} children
 * @returns {NoInfer<HTMLElementTagNameMap[K]>}
 */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/**
 * Leaves equal text alone, so that a selection survives and screen readers do not repeat it.
 * @param {HTMLElement} element
 * @param {string} text
 * @param {Tone} [tone]
 */
export function say(element, text, tone = "plain") {
  if (element.textContent !== text) element.textContent = text;
  element.dataset.tone = tone;
}

/** @type {WeakMap<HTMLElement, string>} */
const filledWith = new WeakMap();

/**
 * Rebuilds a list only when its data changes. Focus returns to the control with the same `name`.
 * @template T
 * @param {HTMLElement} list
 * @param {T[]} items
 * @param {(item: T, index: number) => HTMLElement} build
 */
export function fill(list, items, build) {
  const data = JSON.stringify(items);
  if (filledWith.get(list) === data) return;
  filledWith.set(list, data);
  const focused = list.querySelector(":focus")?.getAttribute("name");
  list.replaceChildren(...items.map(build));
  [...list.querySelectorAll("button")].find((button) => button.name === focused)?.focus();
}

/**
 * Runs `work` with `button` marked as busy, and writes its error, if any, into `result`.
 * @param {HTMLElement | null} button
 * @param {HTMLElement} result
 * @param {() => Promise<unknown>} work
 */
export async function attempt(button, result, work) {
  if (button?.getAttribute("aria-busy")) return;
  button?.setAttribute("aria-busy", "true");
  say(result, "");
  try {
    await work();
  } catch (error) {
    say(result, reason(error), "bad");
  } finally {
    button?.removeAttribute("aria-busy");
  }
}

/**
 * Submits the dialog's form, and closes the dialog unless that fails.
 * @param {string} id
 * @param {() => Promise<unknown>} work
 */
export function onDialogSubmit(id, work) {
  part(`${id}-form`).onsubmit = (event) => {
    event.preventDefault();
    attempt(event.submitter, part(`${id}-result`), () => work().then(() => dialog(id).close()));
  };
}

/** @param {string} id */
export function openDialog(id) {
  say(part(`${id}-result`), "");
  dialog(id).showModal();
}

/**
 * Runs `work` one call at a time; calls made meanwhile become one more.
 * @param {() => Promise<unknown>} work
 */
export function oneAtATime(work) {
  let [running, wanted] = [false, false];
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        wanted = false;
        await work();
      }
    } finally {
      running = false;
    }
  };
}

/**
 * One of the bridge's messages as a sentence.
 * @param {string} message
 */
export function sentence(message) {
  // A key or a topic at the start keeps its spelling.
  const text = message.replace(/^[a-z](?=[a-z']*,? )/, (letter) => letter.toUpperCase());
  return /[.?!…]$/.test(text) ? text : `${text}.`;
}

/** @param {unknown} error */
export const reason = (error) => sentence(error instanceof Error ? error.message : String(error));
