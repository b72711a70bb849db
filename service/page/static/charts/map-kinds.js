// The three maps: their axes, the coordinate by which a detection is marked, and why a sensor may lack one.

import { SPAN_S } from "./spectrogram.js";

const RANGE = { title: "Range", unit: "m", digits: 2 };
const VELOCITY = { title: "Velocity", unit: "m/s", digits: 2 };
const both = (limit) => [-limit, limit];

export const KINDS = {
  "range-doppler": {
    axes: [RANGE, VELOCITY],
    limits: ({ reach, sensor }) => [[0, reach], both(sensor?.max_velocity_mps ?? 5)],
    leastTopDb: 20, // so that noise alone stays dark
    mark: (point) => point.velocity_mps,
    lack: ({ profile }) =>
      profile.loops === 1 && "This sensor sends one loop a frame, so it measures no velocity.",
  },
  "range-azimuth": {
    axes: [RANGE, { title: "Azimuth", unit: "°", digits: 0, steps: [15, 30, 45, 90] }],
    limits: ({ reach }) => [[0, reach], both(90)],
    leastTopDb: 10,
    mark: (point) => point.azimuth_deg,
    lack: (sensor) => !sensor.measures_azimuth && "This sensor measures no azimuth.",
  },
  "micro-doppler": {
    axes: [{ title: "Time", unit: "s", digits: 1 }, VELOCITY],
    limits: ({ sensor }, painted) => [
      [-SPAN_S, 0],
      both(Math.min(sensor?.max_velocity_mps ?? 5, -painted?.up[0] || Infinity)),
    ],
    leastTopDb: 10,
    lack: () => false,
  },
};

/** The first that the sensor can fill. */
export const firstMap = (sensor) => Object.keys(KINDS).find((name) => !sensor || !KINDS[name].lack(sensor));
