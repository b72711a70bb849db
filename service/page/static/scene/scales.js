// Scales that follow the scene. They grow at once but wait before they shrink, so that the axes keep still.

const HOLD_MS = 20_000;
const REACHES_M = [1, 2, 3, 4, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 75, 100, 150, 200, 300, 500];
const SPEEDS_MPS = [1, 2, 3, 5, 7, 10, 20, 30, 50, 100];
const ROOM_STEP_M = 0.5;
export const AXES = ["x_m", "y_m", "z_m"];

/** The largest value asked for lately. */
export class Peak {
  #seen = []; // [value, when], falling in value

  add(value) {
    const now = performance.now();
    this.#seen = [...this.#seen.filter(([old, when]) => old > value && now - when < HOLD_MS), [value, now]];
    return this.#seen[0][0];
  }
}

export class Scales {
  reach = 10; // metres from the sensor
  speed = SPEEDS_MPS[0]; // of the colour scale's ends
  room = {}; // axis -> [least, most]; absent while nothing has a place on it
  #peaks = {};

  /** `ranges` are from the chosen sensor, and `points` from every sensor in the room. */
  fit(ranges, points) {
    const farthest = this.#most("range", ranges);
    if (farthest > 0) this.reach = roundUp(farthest * 1.05, REACHES_M); // so that a target's ring fits
    const speeds = points.map(({ velocity_mps }) => Math.abs(velocity_mps ?? 0));
    this.speed = roundUp(this.#most("speed", speeds) * 0.9, SPEEDS_MPS); // 2.1 m/s still fits ±2
    for (const axis of AXES) {
      const values = points.map((point) => point[axis]).filter((value) => value != null);
      const ends = [-1, 1].map((sign) => {
        const end = this.#most(
          sign + axis,
          values.map((value) => sign * value),
        );
        return sign * ROOM_STEP_M * Math.ceil(end / ROOM_STEP_M);
      });
      if (ends.every(Number.isFinite)) this.room[axis] = ends;
    }
  }

  #most(name, values) {
    return (this.#peaks[name] ??= new Peak()).add(Math.max(...values));
  }
}

function roundUp(value, steps) {
  return steps.find((step) => step >= value) ?? Math.ceil(value);
}
