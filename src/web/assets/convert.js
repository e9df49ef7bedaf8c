// Pictures that only the browser can read, such as an iPhone's HEIC, become PNG before they are sent.

import { surface } from "./screen.js";

/** Pixels. No display is larger, and a phone's photo would exceed the upload limit as a PNG. */
const MAX_SIDE = 1280;
/** How PNG, JPEG, GIF, WebP, BMP and SVG files begin. The bridge reads those better than a canvas does. */
const READABLE = /^(.PNG|ÿØ|GIF8|RIFF....WEBP|BM|(ï»¿)?\s*<)/s;

/**
 * The file as the bridge can read it. One that the browser cannot read either stays as it is.
 * @param {File} file
 */
export async function readable(file) {
  const start = String.fromCharCode(...new Uint8Array(await file.slice(0, 64).arrayBuffer()));
  const bitmap = READABLE.test(start) ? null : await createImageBitmap(file).catch(() => null);
  if (!bitmap) return file;

  const scale = Math.min(1, MAX_SIDE / Math.max(bitmap.width, bitmap.height));
  const context = surface(Math.ceil(bitmap.width * scale), Math.ceil(bitmap.height * scale));
  Object.assign(context, { imageSmoothingEnabled: true, imageSmoothingQuality: "high" });
  context.drawImage(bitmap, 0, 0, context.canvas.width, context.canvas.height);
  bitmap.close();
  /** @type {Blob | null} */
  const png = await new Promise((resolve) => context.canvas.toBlob(resolve));
  return png ? new File([png], `${file.name.replace(/\.\w+$/, "")}.png`, { type: png.type }) : file;
}
