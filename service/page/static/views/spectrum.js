// The plain range FFT, with GNOMP's ranges as stems over it and a cross on each peak that only the FFT has.

import { fixed } from "../format.js";
import { createChart } from "./chart.js";
import { circle, colour, label, stroke } from "./paint.js";
import { Peak } from "./scene.js";

const DB_STEP = 5; // the axis ends move by this much or not at all
const HEADROOM_DB = 3; // for the labels
const DEEPEST_DB = 100; // an all-zero frame has no floor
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
  const top = ceiling.add(DB_STEP * Math.ceil((Math.max(...levels) + HEADROOM_DB) / DB_STEP));
  const bottom = -floor.add(-DB_STEP * Math.floor((Math.min(...spectrum.power_db) - 1) / DB_STEP));
  return [Math.max(bottom, top - DEEPEST_DB), top];
}

/** The FFT's peaks, as [range, power], that have neither a range nor a detection beside them. */
function unconfirmedPeaks({ range_m, power_db }, reported, binM) {
  const width = Math.round((PEAK_BINS * binM) / (range_m[1] - range_m[0]));
  const span = range_m.length * (range_m[1] - range_m[0]);
  const isReported = (metres) =>
    reported.some((each) => {
      const apart = Math.abs(each.range_m - metres);
      return Math.min(apart, span - apart) < PEAK_BINS * binM; // the spectrum's ends meet
    });
  return power_db.flatMap((power, index) => {
    const [before, after] = [
      power_db.slice(Math.max(0, index - width), index),
      power_db.slice(index + 1, index + 1 + width),
    ];
    const isPeak = power > Math.max(...before) && power >= Math.max(...after);
    const standsOut = power - Math.max(Math.min(...before), Math.min(...after)) >= PEAK_DB;
    return isPeak && standsOut && !isReported(range_m[index]) ? [[range_m[index], power]] : [];
  });
}

function drawCrosses(context, at) {
  const { spectrum, result, sensor } = shown;
  const { samples, sampling } = sensor.profile;
  const binM = sensor.max_range_m / (sampling === "complex2x" ? samples / 2 : samples);
  for (const peak of unconfirmedPeaks(spectrum, [...result.ranges, ...result.detections], binM)) {
    const [x, y] = at(...peak);
    for (const side of [-3, 3])
      stroke(
        context,
        [
          [x - side, y - 11],
          [x + side, y - 5],
        ],
        colour("away"),
        1.75,
      );
  }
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
