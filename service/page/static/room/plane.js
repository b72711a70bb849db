// A canvas that shows a plane of the room at one scale in both directions.

import { fixed } from "../format.js";
import { colour, font, label, stroke } from "../paint.js";

const STEPS_M = [0.1, 0.25, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500];
const GRID_GAP = 44; // pixels: the closest that grid lines may lie
const LINE = 14; // pixels that a line of text takes
const RIM = 8; // pixels from the canvas's edge, where whatever lies beyond it is marked

export class Plane {
  #taken = []; // boxes that names keep clear of
  #names = [];
  #captions = [];
  viewpoint = [0, 0]; // in metres. What lies beyond the edge is marked on its bearing from here

  /** Clears the canvas, and fits `across` and `up`, each [least, most] in metres, within `margin` pixels. */
  constructor(canvas, across, up, margin) {
    const { clientWidth: width, clientHeight: height } = canvas;
    const size = [width, height].map((pixels) => Math.round(pixels * devicePixelRatio));
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    const context = canvas.getContext("2d");
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, width, height);
    context.lineJoin = context.lineCap = "round";

    const space = [width, height].map((pixels) => Math.max(1, pixels - 2 * margin));
    const scale = Math.min(space[0] / (across[1] - across[0]), space[1] / (up[1] - up[0]));
    const origin = [(width - scale * (across[0] + across[1])) / 2, (height + scale * (up[0] + up[1])) / 2];
    Object.assign(this, { context, width, height, scale, origin });
  }

  /** From metres to pixels. */
  at(u, v) {
    return [this.origin[0] + u * this.scale, this.origin[1] - v * this.scale];
  }

  /** From pixels to metres. */
  metres([x, y]) {
    return [(x - this.origin[0]) / this.scale, (this.origin[1] - y) / this.scale];
  }

  /** The nearest pixel at which a mark shows whole. */
  within([x, y]) {
    return [Math.min(Math.max(x, RIM), this.width - RIM), Math.min(Math.max(y, RIM), this.height - RIM)];
  }

  /** For a pixel beyond the edge, the {pixel, angle} at which its bearing leaves the canvas. Else null. */
  exit(pixel) {
    const [nearest, from] = [pixel, this.at(...this.viewpoint)].map((each) => this.within(each));
    if (nearest.every((value, axis) => value === pixel[axis])) return null;
    const way = pixel.map((value, axis) => value - from[axis]);
    const share = Math.min(...way.map((step, axis) => (step ? (nearest[axis] - from[axis]) / step : 1)));
    return { pixel: from.map((start, axis) => start + share * way[axis]), angle: Math.atan2(way[1], way[0]) };
  }

  /** Keeps names off a mark. */
  reserve([x, y], radius) {
    this.#taken.push({ left: x - radius, right: x + radius, middle: y });
  }

  /** Finds a name a free place `gap` pixels from a mark, on one of its `sides` (-1 is above). Or it is left out. */
  name(text, [x, y], gap, options, sides = [-1, 1]) {
    this.context.font = font(12, options.weight);
    const { width } = this.context.measureText(text);
    const places = sides.flatMap((side) =>
      [x + gap, x - gap - width].map((left) => [left, y + side * (gap + LINE / 2)]),
    );
    const place = places.find((each) => this.#isFree(each, width));
    if (!place) return;
    this.#taken.push({ left: place[0] - 3, right: place[0] + width + 3, middle: place[1] });
    this.#names.push([text, place, { ...options, align: "left" }]);
  }

  /** A grid's label, which gives way to any name. */
  caption(text, pixel) {
    this.#captions.push([text, pixel]);
  }

  #isFree([left, middle], width) {
    const isClearOf = (box) =>
      Math.abs(box.middle - middle) >= LINE || left > box.right || left + width < box.left;
    const isInside =
      left >= 0 && left + width <= this.width && middle >= LINE / 2 && middle <= this.height - LINE / 2;
    return isInside && this.#taken.every(isClearOf);
  }

  /** Last of all, so that no mark covers them. */
  writeNames() {
    this.context.font = font(12);
    for (const [text, [x, y]] of this.#captions) {
      const { width } = this.context.measureText(text);
      if (this.#isFree([x - width / 2, y], width)) label(this.context, text, [x, y]);
    }
    for (const name of this.#names) label(this.context, ...name);
  }

  /** The multiples of a round step between two values. */
  ticks(least, most) {
    const step =
      STEPS_M.find((metres) => metres * this.scale >= GRID_GAP) ?? Math.ceil(GRID_GAP / this.scale);
    const first = Math.ceil(least / step);
    const length = Math.floor(most / step + 1e-6) - first + 1;
    return Array.from({ length }, (_, index) => Number(((first + index) * step).toFixed(2)));
  }

  drawGrid(acrossTitle, upTitle) {
    const { context, width, height } = this;
    const [[left, bottom], [right, top]] = [this.metres([36, height - 24]), this.metres([width - 8, 8])];
    const text = (metres) => fixed(metres, String(metres).split(".")[1]?.length ?? 0);
    for (const u of this.ticks(left, right)) {
      const [x] = this.at(u, 0);
      stroke(
        context,
        [
          [x, 0],
          [x, height - 18],
        ],
        colour("line"),
      );
      if (x < width - 60) label(context, text(u), [x, height - 8]);
    }
    for (const v of this.ticks(bottom, top)) {
      const [, y] = this.at(0, v);
      stroke(
        context,
        [
          [30, y],
          [width, y],
        ],
        colour("line"),
      );
      if (y > 22) label(context, text(v), [0, y], { align: "left" });
    }
    label(context, acrossTitle, [width, height - 8], { align: "right" });
    label(context, upTitle, [0, 8], { align: "left" });
  }
}
