// The plain range FFT, with GNOMP's ranges as stems over it and a cross on each peak that only the FFT has.

import { fixed } from "../format.js";
import { createChart } from "./chart.js";
import { circle, colour, label, stroke } from "./paint.js";
import { Peak } from "./scene.js";

const DB_STEP = 5; // the axis ends move by this much or not at all
const HEADROOM = 0.15; // of the levels' spread, for the labels
const DEEPEST_DB = 100; // a frame without noise has no floor
const LABEL_GAP = [38, 14]; // pixels that a label takes, across and down
const PEAK_DB = 3; // how far a peak stands out of the bins around it
const PEAK_BINS = 2; // half the width of a windowed peak
const EDGE = 0.01; // of the span, left free so that a line at 0 m shows whole

const decibels = (amplitude) => 20 * Math.log10(amplitude);

let shown, zoomed, ceiling, floor, scaledFor;

const update = createChart(document.querySelector("#spectrum"), {
  yTitle: "Power (dB)",
  series: {
    stroke: () => colour("muted"),
    width: 1.25,
    fill: () => `${colour("muted")}1c`,
    fillTo: (plot) => plot.scales.y.min,
  },
  overlay(context, at) {
    if (!shown?.result) return;
    drawCrosses(context, at);
    drawStems(context, at);
  },
  describe: (_, power) => fixed(power, 0, "dB"),
  onZoom(span) {
    zoomed = span;
    drawSpectrum(shown);
  },
});

export function drawSpectrum(scene) {
  if (scene !== shown) zoomed = null;
  shown = scene;
  const { range_m = [], power_db = [] } = scene.spectrum ?? {};
  if (range_m.length === 0) return update([0, scene.reach], [0, 40]);
  // Harmonics fold back from the far end, so the whole span is shown, whatever the other views' reach.
  const span = scene.sensor.max_range_m;
  update(zoomed ?? [-EDGE * span, span], powerLimits(scene), [range_m, power_db]);
}

function powerLimits({ result, spectrum }) {
  const source = JSON.stringify([result.sensor, result.bits]);
  if (source !== scaledFor) [ceiling, floor, scaledFor] = [new Peak(), new Peak(), source];
  const levels = [...spectrum.power_db, ...result.ranges.map(({ amplitude }) => decibels(amplitude))];
  const high = Math.max(...levels);
  const low = Math.max(Math.min(...spectrum.power_db) - 1, high - DEEPEST_DB);
  const stepUp = (level) => DB_STEP * Math.ceil(level / DB_STEP);
  return [-floor.add(stepUp(-low)), ceiling.add(stepUp(high + HEADROOM * (high - low)))];
}

function drawCrosses(context, at) {
  const { spectrum, result } = shown;
  const { range_m, power_db } = spectrum;
  const binM = range_m[1] - range_m[0];
  const reported = [...result.ranges, ...result.detections].map((each) => (each.range_m - range_m[0]) / binM);
  power_db.forEach((power, bin) => {
    if (!isPeak(power_db, bin) || reported.some((other) => Math.abs(other - bin) < PEAK_BINS)) return;
    const [x, y] = at(range_m[bin], power);
    stroke(
      context,
      [
        [x - 3, y - 11],
        [x + 3, y - 5],
      ],
      colour("away"),
      2,
    );
    stroke(
      context,
      [
        [x + 3, y - 11],
        [x - 3, y - 5],
      ],
      colour("away"),
      2,
    );
  });
}

/** The highest bin of its neighbourhood, with a valley on both sides. The ends of the spectrum never are. */
function isPeak(levels, bin) {
  const sides = (width) => [
    levels.slice(Math.max(0, bin - width), bin),
    levels.slice(bin + 1, bin + 1 + width),
  ];
  return (
    sides(PEAK_BINS).every((side) => levels[bin] >= Math.max(...side)) &&
    sides(2 * PEAK_BINS).every((side) => levels[bin] - Math.min(...side) >= PEAK_DB)
  );
}

function drawStems(context, at) {
  const paint = colour("accent");
  const labelled = [];
  const strongestFirst = [...shown.result.ranges].sort((a, b) => b.amplitude - a.amplitude);
  for (const { range_m, amplitude, support } of strongestFirst) {
    const [x, y] = at(range_m, decibels(amplitude));
    context.globalAlpha = 0.35 + 0.65 * Math.min(support, 1); // faint when few chirps hold the line
    stroke(
      context,
      [
        [x, y],
        [x, context.canvas.height],
      ],
      paint,
      1.5,
    );
    circle(context, [x, y], 3.5);
    Object.assign(context, { fillStyle: paint }).fill();
    context.globalAlpha = 1;
    if (labelled.every(([u, v]) => Math.abs(u - x) > LABEL_GAP[0] || Math.abs(v - y) > LABEL_GAP[1])) {
      labelled.push([x, y, fixed(range_m, 2)]);
    }
  }
  for (const [x, y, text] of labelled)
    label(context, text, [x + 6, y - 5], { paint, align: "left", weight: 600 });
}
