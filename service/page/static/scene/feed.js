// One sensor's latest result, with the trails behind its targets.

import { settingsOf } from "../settings.js";

const TRAIL_S = 4;
export const WAVEFORM_S = 30;
const LONGEST_STEP_S = 0.6; // of a waveform. A longer one is a gap
const CONFIRM_FRAMES = 3; // a false alarm lasts one frame
export const CLEAR_SNR_DB = 20; // noise alone never reaches this
const NEAR = 0.1; // of the range: echoes this close together may come from one object

export class Feed {
  sensor = null; // its entries in /v1/sensors and /v1/page/sensors, merged
  result = null;
  askedAt = -Infinity;
  trails = new Map(); // target id -> [{x_m, y_m, z_m, time}], oldest first
  waveforms = new Map(); // the id of a target that has been at rest -> [{time, mm}], with a null for a gap
  #recent = []; // the detections of the last few frames

  get settings() {
    return settingsOf(this.sensor.name);
  }

  get targets() {
    return this.result?.targets ?? [];
  }

  get isSettled() {
    return this.#recent.length === CONFIRM_FRAMES;
  }

  /** False if the result holds nothing new. */
  advance(result) {
    const previous = this.result;
    this.result = result;
    if (previous?.frame === result.frame && previous.time === result.time && !result.stale) return false;
    // After a restart the same ids belong to other targets.
    if (result.frame < previous?.frame || result.time < previous?.time)
      for (const each of [this.trails, this.waveforms]) each.clear();
    const waveforms = result.targets.map((target) => [target.id, this.#extendWaveform(target)]);
    this.waveforms = new Map(waveforms.filter(([, waveform]) => waveform.some(({ mm }) => mm !== null)));
    this.trails = new Map(result.targets.map((target) => [target.id, this.#extendTrail(target)]));
    this.#recent = [...this.#recent, result.detections].slice(-CONFIRM_FRAMES);
    return true;
  }

  /** Leaves out the detections that come and go, and those that are both weak and alone. */
  withoutFalseAlarms(detections) {
    const isNear = (a, b) =>
      Math.abs(a.range_m - b.range_m) <= NEAR * a.range_m + this.sensor.range_resolution_m;
    const lasting = detections.filter((point) =>
      this.#recent.every((frame) => frame.some((other) => isNear(point, other))),
    );
    const clear = lasting.filter(
      (point) =>
        point.snr_db >= CLEAR_SNR_DB || lasting.some((other) => other !== point && isNear(point, other)),
    );
    return clear.length ? clear : lasting;
  }

  #extendWaveform({ id, displacement_mm: mm }) {
    const { time } = this.result;
    const kept = (this.waveforms.get(id) ?? []).filter((each) => time - each.time < WAVEFORM_S);
    if (time - kept.at(-1)?.time > LONGEST_STEP_S) kept.push({ time: time - LONGEST_STEP_S, mm: null });
    return [...kept, { time, mm }];
  }

  #extendTrail({ id, x_m, y_m, z_m }) {
    const { time } = this.result;
    const kept = (this.trails.get(id) ?? []).filter((point) => time - point.time < TRAIL_S);
    return x_m === null ? kept : [...kept, { x_m, y_m, z_m, time }];
  }
}
