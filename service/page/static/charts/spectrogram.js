// The micro-Doppler picture: the service sends the newest columns, and this keeps the last few seconds of them.

import { MISSING } from "./picture.js";

export const SPAN_S = 10;
const STEP_S = 0.025;
// A column also stands for the time since the one before, up to a few usual steps. A longer time is a gap.
const GAP = { steps: 2.5, leastS: 0.3, mostS: 1 };

export class Spectrogram {
  #columns = []; // {time, levels}, oldest first
  #rows = [];

  get newest() {
    return this.#columns.at(-1)?.time ?? 0;
  }

  /** Returns the picture of all that it holds, with the newest column at 0 s; null while there is none. */
  add({ rows, columns, levels }) {
    if (columns.length) this.#rows = rows;
    if (columns[0] < this.newest) this.#columns = [];
    const added = columns.map((time, column) => ({
      time,
      levels: rows.map((_, row) => levels[row * columns.length + column]),
    }));
    this.#columns = [...this.#columns, ...added].filter(
      ({ time }, _, all) => time > all.at(-1).time - SPAN_S,
    );
    return this.#columns.length ? this.#picture() : null;
  }

  #picture() {
    const steps = this.#columns.slice(1).map(({ time }, index) => time - this.#columns[index].time);
    const usual = steps.sort((a, b) => a - b)[Math.floor(steps.length / 2)] ?? 0;
    const longest = Math.min(Math.max(GAP.steps * usual, GAP.leastS), GAP.mostS);
    const times = Array.from({ length: SPAN_S / STEP_S }, (_, index) => (index + 0.5) * STEP_S - SPAN_S);
    const levels = new Uint8Array(this.#rows.length * times.length).fill(MISSING);
    times.forEach((ago, place) => {
      const index = this.#columns.findIndex(({ time }) => time >= this.newest + ago);
      const { time, levels: column } = this.#columns[index];
      const isJoined = index > 0 && time - this.#columns[index - 1].time <= longest;
      if (isJoined || time - (this.newest + ago) < 2 * STEP_S)
        column.forEach((level, row) => (levels[row * times.length + place] = level));
    });
    return { rows: this.#rows, columns: times, levels };
  }
}
