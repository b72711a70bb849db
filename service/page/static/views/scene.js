// What the views draw: one sensor's latest frame, the trails behind its targets, and the scales that fit them.

import { currentSettings } from "../controls.js";

/** Half the field of view of the boards' antennas. Echoes from beyond it are drawn too. */
export const HALF_VIEW = Math.PI / 3;

const TRAIL_S = 4;
// A scale grows at once but waits this long before it shrinks, so that the axes keep still.
const HOLD_MS = 20_000;
const REACHES_M = [2, 4, 6, 8, 10, 15, 20, 30, 40, 50, 75, 100, 150, 200, 300, 500];
const SPEEDS_MPS = [1, 2, 3, 5, 10, 20, 30, 50, 100];
// A false alarm lasts one frame, and must not zoom the view out.
const CONFIRM_FRAMES = 3;

const reachPicker = document.querySelector("#reach");
for (const metres of [2, 4, 6, 10, 20, 50, 100]) reachPicker.add(new Option(`To ${metres} m`, metres));
reachPicker.add(new Option("Full range", Infinity));

/** The largest value asked for lately. */
export class Peak {
  #seen = []; // [value, when], falling in value

  add(value) {
    const now = performance.now();
    this.#seen = [...this.#seen.filter(([old, when]) => old > value && now - when < HOLD_MS), [value, now]];
    return this.#seen[0][0];
  }
}

export class Scene {
  result = null;
  spectrum = null;
  heatMap = null;
  trails = new Map(); // target id -> [{x_m, y_m, time}], oldest first
  speed = SPEEDS_MPS[0]; // of the colour scale's ends
  #autoReach = 10;
  #farthest = new Peak();
  #fastest = new Peak();
  #recent = []; // how far and fast the last few frames went

  constructor(sensor) {
    this.sensor = sensor;
  }

  get zones() {
    return Object.entries(currentSettings()?.zones ?? {});
  }

  /** The ends of the range gate that someone has set. */
  get gate() {
    const settings = currentSettings();
    return [settings?.min_range_m, settings?.max_range_m].filter((metres) => metres != null);
  }

  /** The range, in metres, up to which the views go. */
  get reach() {
    const chosen = Number(reachPicker.value) || this.#autoReach;
    return Math.min(chosen, this.sensor?.max_range_m ?? REACHES_M.at(-1));
  }

  advance(sensor, result, spectrum) {
    const previous = this.result;
    Object.assign(this, { sensor, result, spectrum });
    if (previous?.frame === result.frame && previous.time === result.time && !result.stale) return;
    // After a restart the same ids belong to other targets.
    if (result.frame < previous?.frame || result.time < previous?.time) this.trails.clear();
    this.trails = new Map(result.targets.map((target) => [target.id, this.#extendTrail(target)]));
    if (!result.stale) this.#fitScales();
  }

  #extendTrail({ id, x_m, y_m }) {
    const { time } = this.result;
    const kept = (this.trails.get(id) ?? []).filter((point) => time - point.time < TRAIL_S);
    return x_m === null ? kept : [...kept, { x_m, y_m, time }];
  }

  #fitScales() {
    const points = [...this.result.detections, ...this.result.targets];
    const corners = this.zones.flatMap(([, polygon]) => polygon);
    const needed = (range, x) => Math.max(range, Math.abs(x ?? 0) / Math.sin(HALF_VIEW));
    const far = Math.max(
      0,
      ...points.map(({ range_m, x_m }) => needed(range_m, x_m)),
      ...corners.map(([x, y]) => needed(Math.hypot(x, y), x)),
    );
    const fast = Math.max(0, ...points.map(({ velocity_mps }) => Math.abs(velocity_mps ?? 0)));
    this.#recent = [...this.#recent, { far, fast }].slice(-CONFIRM_FRAMES);
    const lasting = (key) => Math.min(...this.#recent.map((frame) => frame[key]));
    const farthest = this.#farthest.add(lasting("far"));
    if (farthest > 0) this.#autoReach = roundUp(farthest * 1.05, REACHES_M); // room for a ring
    this.speed = roundUp(this.#fastest.add(lasting("fast")) * 0.9, SPEEDS_MPS); // 2.1 m/s still fits ±2
  }
}

function roundUp(value, steps) {
  return steps.find((step) => step >= value) ?? Math.ceil(value);
}
