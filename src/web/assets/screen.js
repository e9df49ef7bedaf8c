// Draws pictures the way a panel of LEDs shows them.

/** Device pixels; smaller LEDs are drawn without gaps. */
const SMALLEST_DOT = 4;
const SMALLEST_ROUND_DOT = 6;
const UNLIT = "#16181d";
const SHORTEST_FRAME_MS = 16;

/** @param {string} url */
export async function loadImage(url) {
  const image = new Image();
  image.src = url;
  await image.decode();
  return image;
}

/**
 * @param {number} width
 * @param {number} height
 * @param {HTMLCanvasElement} canvas
 */
export function surface(width, height, canvas = document.createElement("canvas")) {
  Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  if (!context) throw new Error("this browser cannot draw");
  context.imageSmoothingEnabled = false;
  return context;
}

export class Screen {
  #box;
  #canvas;
  /** One pixel for each LED. */
  #frame = surface(1, 1);
  #timer = 0;
  #wanted = "";

  /** @param {HTMLElement} box It has padding, and holds a canvas. */
  constructor(box) {
    this.#box = box;
    this.#canvas = box.querySelector("canvas") ?? box.appendChild(document.createElement("canvas"));
    new ResizeObserver(() => this.#paint()).observe(box);
  }

  /**
   * Shows a display's preview, which may be enlarged; with no URL, an unlit panel.
   * @param {string | null} url
   * @param {number} width
   * @param {number} height
   */
  async show(url, width, height) {
    const wanted = `${url} ${width} ${height}`;
    if (wanted === this.#wanted) return;
    this.#wanted = wanted;
    const image = url === null ? null : await loadImage(url).catch(() => null);
    if (wanted !== this.#wanted) return;
    if (url && !image) this.#wanted = "";
    const scale = image ? Math.max(image.width, image.height) / Math.max(width, height) : 1;
    this.#frame = image ? surface(image.width / scale, image.height / scale) : surface(width, height);
    if (image) this.#frame.drawImage(image, 0, 0, image.width / scale, image.height / scale);
    this.#paint();
  }

  /**
   * Plays a sheet's frames in a loop, until it is out of sight.
   * @param {Sheet & { delays: number[] }} drawing
   */
  async play({ sheet, width, height, delays }) {
    const image = await loadImage(sheet);
    const still = delays.length < 2 || matchMedia("(prefers-reduced-motion: reduce)").matches;
    clearTimeout(this.#timer);
    const step = (/** @type {number} */ index) => {
      this.#frame = surface(width, height, this.#frame.canvas);
      this.#frame.drawImage(image, 0, -index * height);
      this.#paint();
      if (still || !this.#box.offsetParent) return;
      this.#timer = setTimeout(
        step,
        Math.max(delays[index] * 1000, SHORTEST_FRAME_MS),
        (index + 1) % delays.length,
      );
    };
    step(0);
  }

  #paint() {
    const frame = this.#frame.canvas;
    const margin = 2 * parseFloat(getComputedStyle(this.#box).paddingLeft);
    const room = Math.min(
      (this.#box.clientWidth - margin) / frame.width,
      (this.#box.clientHeight - margin) / frame.height,
    );
    if (!(room > 0)) return;
    // Whole device pixels for each LED, or the gaps would make a moiré pattern.
    const dotted = room * devicePixelRatio >= SMALLEST_DOT;
    const pitch = dotted ? Math.floor(room * devicePixelRatio) : room * devicePixelRatio;
    const [width, height] = [Math.ceil(frame.width * pitch), Math.ceil(frame.height * pitch)];
    this.#canvas.style.width = `${width / devicePixelRatio}px`;
    const context = surface(width, height, this.#canvas);
    Object.assign(context, { imageSmoothingEnabled: pitch < 2, imageSmoothingQuality: "high" });
    context.drawImage(frame, 0, 0, width, height);
    if (!dotted) return;

    context.globalCompositeOperation = "lighten";
    context.fillStyle = UNLIT;
    context.fillRect(0, 0, width, height);
    context.globalCompositeOperation = "destination-in";
    context.fillStyle = context.createPattern(dot(pitch), "repeat") ?? UNLIT;
    context.fillRect(0, 0, width, height);
    // Smooth enlargement blurs the frame into a glow.
    Object.assign(context, {
      globalCompositeOperation: "destination-over",
      globalAlpha: pitch < SMALLEST_ROUND_DOT ? 0.6 : 0.4,
      imageSmoothingQuality: "low",
      imageSmoothingEnabled: true,
    });
    context.drawImage(frame, 0, 0, width, height);
  }
}

/** @param {number} pitch */
function dot(pitch) {
  const context = surface(pitch, pitch);
  if (pitch < SMALLEST_ROUND_DOT) context.rect(0, 0, pitch - 1, pitch - 1);
  else context.arc(pitch / 2, pitch / 2, pitch * 0.43, 0, 2 * Math.PI);
  context.fill();
  return context.canvas;
}
