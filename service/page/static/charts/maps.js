// The card of maps. It has one pane, or two while comparing. Only the map that shows is asked for.

import { get, orRefusal } from "../api.js";
import { ALL_BITS, count, fixed, setText } from "../format.js";
import { circle, cross } from "../paint.js";
import { whileInSight } from "../poll.js";
import { Peak } from "../scene/scales.js";
import { createChart } from "./chart.js";
import { isComparing } from "./compare.js";
import { KINDS } from "./map-kinds.js";
import { STOPS, decode, drawPicture, highestDb, paint } from "./picture.js";
import { Spectrogram } from "./spectrogram.js";

const INTERVAL_MS = 250;
const DB_STEP = 5; // the colour scale's top moves by this much or not at all
const MANY = 40; // detections; more than this get small rings, which leave the map in sight
const GHOST = "#ff7a3c"; // unlike any colour of the scale
const GHOSTS_TOP_DB = 20; // while comparing, or the strongest echo would leave the ghosts dark

const card = document.querySelector("#maps");
const sourcePicker = card.querySelector("select");
const poll = whileInSight(card, INTERVAL_MS);
const panes = ["#map", "#plain-map"].map((selector, index) => {
  const holder = card.querySelector(selector);
  return { holder, update: createChart(holder, { overlay: (...tools) => overlay(index, ...tools) }) };
});
let shown;
let wantedSource = sourcePicker.value; // outlasts a time in which it is not on offer
// What is drawn: {subject, top, painted: [by pane], detections, ghosts, refusal, spectrograms}. The
// micro-Doppler picture cannot be asked for again, so it has its own, which the other maps leave alone.
let [still, moving] = [{}, {}];

card.querySelector(".ramp").style.background = `linear-gradient(to top, ${STOPS})`;
sourcePicker.addEventListener("input", () => (wantedSource = sourcePicker.value));

const kindName = () => card.querySelector(".tabs :checked").value;
const isOverTime = () => kindName() === "micro-doppler";
const sourcesOf = (scene) => (isComparing(scene) ? ["restored", "codes"] : [sourcePicker.value]);

/** A pause keeps the micro-Doppler picture, but it must not pass for that of another source. */
function current() {
  if (!isOverTime()) return still;
  return moving.sources === String(sourcesOf(shown)) ? moving : { painted: [] };
}

function renewed(map, ...parts) {
  const subject = JSON.stringify(parts);
  if (subject === map.subject) return map;
  return { subject, top: new Peak(), painted: [], spectrograms: panes.map(() => new Spectrogram()) };
}

export function drawMap(scene) {
  shown = scene;
  offerSources(scene);
  const subject = [scene.name, scene.sensor?.profile, sourcesOf(scene)];
  still = renewed(still, subject, kindName(), scene.showsStatic);
  if (!scene.isPaused || !moving.subject) {
    moving = renewed(moving, subject);
    moving.sources = String(sourcesOf(scene));
  }

  const [kind, map] = [KINDS[kindName()], current()];
  const waits =
    isOverTime() &&
    scene.isPaused &&
    !map.painted.length &&
    "This is drawn as frames arrive. Resume to see it.";
  const lack = scene.sensor && (kind.lack(scene.sensor) || map.refusal || waits);
  setText(card.querySelector(".empty"), lack || "");
  setText(card.querySelector("#map-top"), map.topDb ? fixed(map.topDb, 0) : "");
  card.querySelector(".with-scale").style.visibility = lack ? "hidden" : "";
  const bits = count(scene.result?.bits, "bit");
  const captions = [
    `GNOMP on ${bits}`,
    `Plain FFT of ${bits}${map.ghosts ? `: ${count(map.ghosts.length, "ghost")}` : ""}`,
  ];
  panes.forEach(({ holder, update }, index) => {
    setText(holder.querySelector(".caption"), captions[index]);
    if (holder.clientWidth) update(kind.axes, kind.limits(scene, map.painted[0]), map.painted[index]);
  });
}

export function refreshMap(scene) {
  const { result, sensor } = scene;
  const [name, map] = [kindName(), current()];
  if (!result || KINDS[name].lack(sensor) || (isOverTime() && scene.isPaused)) return;
  if (!map.subject) return;
  const after = map.spectrograms[0].newest;
  const asked = isOverTime() ? { after, reach_m: scene.reach } : { static: scene.showsStatic };
  poll([name, map.subject, result.frame, result.time, after], async () => {
    const [source, plain] = sourcesOf(scene);
    const answer = await orRefusal(
      get(`page/${name}`, { ...asked, ...scene.query, source, compare: Boolean(plain) }),
    );
    map.refusal = answer.refusal;
    if (!answer.refusal) take(map, name, answer);
    drawMap(shown);
  });
}

function take(map, name, { plain, detections, ghosts, ...first }) {
  let pictures = [first, plain].filter(Boolean).map(decode);
  if (name === "micro-doppler")
    pictures = pictures.map((picture, index) => map.spectrograms[index].add(picture));
  if (!pictures[0]) return;
  const highest = ghosts ? GHOSTS_TOP_DB : DB_STEP * Math.floor(highestDb(pictures[0]) / DB_STEP);
  const topDb = map.top.add(Math.max(KINDS[name].leastTopDb, highest));
  Object.assign(map, {
    detections,
    ghosts,
    topDb,
    painted: pictures.map((picture) => paint(picture, topDb)),
  });
}

function offerSources({ result, sensor }) {
  const bits = result?.bits ?? ALL_BITS;
  const [arrived, restored, codes] = sourcePicker.options;
  setText(arrived, sensor?.sends_codes ? "Restored" : "16 bits");
  setText(restored, "Restored");
  setText(codes, `${bits}-bit FFT`);
  restored.hidden = bits === ALL_BITS || sensor.sends_codes;
  codes.hidden = bits === ALL_BITS;
  const wanted =
    [...sourcePicker.options].find(({ value, hidden }) => value === wantedSource && !hidden) ?? arrived;
  if (!wanted.selected) wanted.selected = true;
}

function overlay(pane, context, at, clipped) {
  const map = current();
  const painted = map.painted?.[pane];
  if (!painted) return;
  // Velocity wraps around, so the lowest row of an even FFT also ends the axis at the top.
  const period = kindName() !== "range-azimuth" && 2 * shown.sensor.max_velocity_mps;
  clipped(() => {
    if (period) drawPicture(context, at, painted, period);
    drawPicture(context, at, painted);
  });
  const isShown = ({ range_m }) => range_m <= shown.reach;
  if (pane === 1) {
    for (const ghost of map.ghosts?.filter(isShown) ?? [])
      cross(context, at(ghost.range_m, ghost.velocity_mps), GHOST, 1.25);
    return;
  }
  const { mark } = KINDS[kindName()];
  const points = shown.detections(map).filter((point) => mark(point) !== null && isShown(point));
  const radius = points.length > MANY ? 2.5 : 5;
  for (const point of points) {
    circle(context, at(point.range_m, mark(point)), radius);
    Object.assign(context, { strokeStyle: "#000c", lineWidth: 0.7 * radius }).stroke();
    Object.assign(context, { strokeStyle: "#fff", lineWidth: radius / 4 }).stroke();
  }
}
