// The plain range FFT, with GNOMP's ranges as stems over it and a cross on each harmonic.
// While comparing it has the strongest mover of each range instead: plain, restored and of 16 bits.

import { get, orRefusal } from "../api.js";
import { fixed, setText } from "../format.js";
import { circle, colour, cross, label, stroke } from "../paint.js";
import { whileInSight } from "../poll.js";
import { Peak } from "../scene/scales.js";
import { createChart } from "./chart.js";
import { isComparing } from "./compare.js";

const INTERVAL_MS = 160;
const AXES = [
  { title: "Range", unit: "m", digits: 2 },
  { title: "Power", unit: "dB", digits: 0 },
];
const MOVERS_AXES = [AXES[0], { ...AXES[1], title: "Movers" }];
const DB_STEP = 5; // the axis ends move by this much or not at all
const HEADROOM = 0.15; // of the levels' spread, for the labels
const DEEPEST_DB = 100; // a frame without noise has no floor
const LABEL_GAP = [38, 14]; // pixels that a label takes, across and down
const MOST_LABELS = 8;
const EDGE = 0.01; // of the span, left free so that a line at 0 m shows whole

const decibels = (amplitude) => 20 * Math.log10(amplitude);

const panel = document.querySelector("#spectrum");
const poll = whileInSight(panel, INTERVAL_MS);
let shown, span, spectrum, zoomed, ceiling, floor;

const update = createChart(panel, {
  series: {
    stroke: () => colour("muted"),
    width: 1.25,
    fill: () => `${colour("muted")}1c`,
    fillTo: (plot) => plot.scales.y.min,
  },
  overlay(context, at, clipped) {
    const layers = spectrum?.ghosts ? [drawCurves, drawCrosses] : [drawCrosses, drawStems];
    if (spectrum) clipped(() => layers.forEach((draw) => draw(context, at)));
  },
  onZoom(span) {
    zoomed = span;
    drawSpectrum(shown);
  },
});

export function drawSpectrum(scene) {
  if (scene !== shown || scene.sensor?.max_range_m !== span) spectrum = zoomed = null;
  [shown, span] = [scene, scene.sensor?.max_range_m];
  panel.querySelector("button").hidden = !zoomed;
  if (panel.hidden) return;
  if (!spectrum || !scene.sensor)
    return update(AXES, [
      [0, scene.reach],
      [0, 40],
    ]);
  // Harmonics fold back from the far end, so the whole span is shown, whatever the other views' reach.
  update(spectrum.movers ? MOVERS_AXES : AXES, [zoomed ?? [-EDGE * span, span], powerLimits()], spectrum, [
    spectrum.range_m,
    spectrum.power_db,
  ]);
}

panel.querySelector("button").addEventListener("click", () => {
  zoomed = null;
  drawSpectrum(shown);
});

export function refreshSpectrum(scene) {
  const { result, query } = scene;
  if (!result) return;
  const route = isComparing(scene) ? "comparison" : "spectrum";
  poll([route, scene.sensor.query, result.frame, result.time], async () => {
    const answer = await orRefusal(get(`page/${route}`, query));
    if (scene !== shown) return;
    if (answer.bits !== spectrum?.bits || !answer.ghosts !== !spectrum?.ghosts)
      [ceiling, floor] = [new Peak(), new Peak()];
    setText(panel.querySelector(".empty"), answer.refusal ?? "");
    document.querySelector("#exact-key").hidden = !answer.exact_db;
    spectrum = answer.refusal ? null : { ranges: [], power_db: answer.plain_db, ...answer };
    drawSpectrum(scene);
  });
}

function powerLimits() {
  const levels = [...spectrum.power_db, ...spectrum.ranges.map(({ amplitude }) => decibels(amplitude))];
  const high = Math.max(...levels);
  const low = Math.max(
    Math.min(...spectrum.power_db, ...(spectrum.exact_db ?? []), ...(spectrum.restored_db ?? [])) - 1,
    high - DEEPEST_DB,
  );
  const stepUp = (level) => DB_STEP * Math.ceil(level / DB_STEP);
  return [-floor.add(stepUp(-low)), ceiling.add(stepUp(high + HEADROOM * (high - low)))];
}

function drawCurves(context, at) {
  const points = (levels) => levels.map((level, index) => at(spectrum.range_m[index], level));
  if (spectrum.exact_db) stroke(context, points(spectrum.exact_db), colour("zone"), 1.25);
  stroke(context, points(spectrum.restored_db), colour("accent"), 1.5);
}

/** Of the ghosts in one range, only the strongest can be on the curve. */
function drawCrosses(context, at) {
  const levelAt = (metres) => spectrum.power_db[spectrum.range_m.indexOf(metres)];
  const onCurve = spectrum.ghosts?.filter(({ range_m, power_db }) => power_db >= levelAt(range_m));
  for (const metres of onCurve?.map(({ range_m }) => range_m) ?? spectrum.harmonics_m) {
    const [x, y] = at(metres, levelAt(metres));
    cross(context, [x, y - 8], colour("away"));
  }
}

function drawStems(context, at) {
  const paint = colour("accent");
  const labelled = [];
  const strongestFirst = [...spectrum.ranges].sort((a, b) => b.amplitude - a.amplitude);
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
    if (
      labelled.length < MOST_LABELS &&
      labelled.every(([u, v]) => Math.abs(u - x) > LABEL_GAP[0] || Math.abs(v - y) > LABEL_GAP[1])
    ) {
      labelled.push([x, y, fixed(range_m, 2)]);
    }
  }
  for (const [x, y, text] of labelled)
    label(context, text, [x + 6, y - 5], { paint, align: "left", weight: 600 });
}
