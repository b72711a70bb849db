// Levels as a coloured picture. Its cells keep their sharp edges: smoothing would suggest a finer resolution.

import { ramp } from "../paint.js";

// Lightness rises all the way, so the order of levels survives any colour vision.
export const STOPS = ["#10132b", "#2c3a7b", "#23748c", "#2fac86", "#a5d94e", "#fff3a0"];
const LEVELS_PER_DB = 2;
export const MISSING = 255; // in place of a level. It is left unpainted, since dark would mean stillness

const shade = ramp(STOPS);

/** `rows` and `columns` are the cells' centres, and `levels` their bytes, row by row. */
export function decode({ levels, ...rest }) {
  const text = atob(levels);
  return { ...rest, levels: new Uint8Array(text.length).map((_, index) => text.charCodeAt(index)) };
}

export const highestDb = ({ levels }) =>
  levels.reduce((most, level) => (level === MISSING ? most : Math.max(most, level)), 0) / LEVELS_PER_DB;

/** Where the first cell of an axis begins and the last one ends. The last may be narrower than the rest. */
function edges(centres) {
  const step =
    centres.length > 2 ? (centres.at(-2) - centres[0]) / (centres.length - 2) : centres[1] - centres[0];
  return [centres[0] - step / 2, centres[0] + (centres.length - 0.5) * step];
}

export function paint({ rows, columns, levels }, topDb) {
  const image = new ImageData(columns.length, rows.length);
  const colours = Array.from({ length: 256 }, (_, level) => [...shade(level / LEVELS_PER_DB / topDb), 255]);
  colours[MISSING] = [0, 0, 0, 0];
  const palette = new Uint32Array(Uint8Array.from(colours.flat()).buffer);
  new Uint32Array(image.data.buffer).set(Array.from(levels, (level) => palette[level]));
  const canvas = new OffscreenCanvas(image.width, image.height);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return { canvas, across: edges(columns), up: edges(rows) };
}

/** `shift` moves it up its own axis. */
export function drawPicture(context, at, { canvas, across, up }, shift = 0) {
  const [left, bottom] = at(across[0], up[0] + shift);
  const [right, top] = at(across[1], up[1] + shift);
  // Only along an axis whose cells are smaller than pixels are they blended: some would be skipped.
  const fitted = (cells, pixels) => Math.min(cells, Math.ceil(Math.abs(pixels) * devicePixelRatio) || 1);
  const blended = new OffscreenCanvas(
    fitted(canvas.width, right - left),
    fitted(canvas.height, top - bottom),
  );
  blended.getContext("2d").drawImage(canvas, 0, 0, blended.width, blended.height);
  context.save();
  context.imageSmoothingEnabled = false;
  context.translate(left, bottom);
  context.scale(1, -1);
  context.drawImage(blended, 0, 0, right - left, bottom - top);
  context.restore();
}
