// Asks the service for what is on screen, draws it, and only then asks again.
// Nothing is pushed or queued, so a slow tab asks less often and a hidden one not at all.

import { ApiError, get } from "./api.js";
import { drawCompareSwitch } from "./charts/compare.js";
import { firstMap } from "./charts/map-kinds.js";
import { drawMap, refreshMap } from "./charts/maps.js";
import { drawSpectrum, refreshSpectrum } from "./charts/spectrum.js";
import { drawVitals } from "./charts/vitals.js";
import { clearOutage, showControls, showCost, showEffects } from "./controls.js";
import { drawDetectionTable } from "./lists/detections.js";
import { drawPastPathNote, refreshEvents } from "./lists/events.js";
import { drawProfile } from "./lists/profile.js";
import { drawTargets } from "./lists/targets.js";
import { drawZoneTable, refreshCrossings } from "./lists/zones.js";
import { drawNotes } from "./notes.js";
import { drawSide } from "./room/side.js";
import { drawTopDown } from "./room/top-down.js";
import { clearFormOutage } from "./room/zone-form.js";
import { Scene } from "./scene/scene.js";
import { refreshSettings } from "./settings.js";
import { chosenSensor, isPaused, refreshIngest, showLost, showSensors } from "./status.js";
import { withSubFrame } from "./sub-frames.js";
import { offer, suggest } from "./tabs.js";

const FRAME_MS = 80; // smooth to the eye, at half of a usual sensor's rate
const STATUS_MS = 1000;
const SENSORS_AT_ONCE = 4; // in a room with more, they take turns
const VIEWS = [
  drawNotes,
  drawCompareSwitch,
  drawTopDown,
  drawSide,
  drawSpectrum,
  drawVitals,
  drawMap,
  drawTargets,
  drawDetectionTable,
  drawZoneTable,
  drawProfile,
  drawPastPathNote,
];

let sensors = [];
let scene = new Scene(null);
let statusAskedAt = -Infinity;

async function refreshStatus() {
  statusAskedAt = performance.now();
  const [statuses, setups] = await Promise.all([
    get("sensors"),
    get("page/sensors"),
    refreshSettings(),
    refreshIngest(),
  ]);
  const listed = statuses.filter(({ name }) => Object.hasOwn(setups, name));
  showSensors(listed);
  clearOutage();
  clearFormOutage();
  if (!scene.isPaused)
    sensors = listed.map((status) =>
      withSubFrame(status, setups[status.name], status.name === chosenSensor()),
    );
  showControls();
}

/** Twice a frame misses none of a slow sensor's, without fetching the same one all the time. */
function isDue({ sensor, askedAt }) {
  return (
    performance.now() - askedAt >= (sensor.stale ? STATUS_MS : Math.min(500 / sensor.rate_hz, STATUS_MS))
  );
}

async function refreshFeed(feed) {
  feed.askedAt = performance.now();
  const { query } = feed.sensor;
  const result = await get("sub_frame" in query ? "page/result" : "result", query);
  return result.frame !== null && feed.advance(result);
}

/** The service holds the frame that is shown, for the views that are opened during the pause. */
async function pause() {
  const [feed] = scene.feeds;
  scene.isPaused = true;
  if (feed?.result && scene.hasSamples) feed.advance(await get("page/hold", feed.sensor.query));
  refit();
}

function draw() {
  document.body.classList.toggle("heights", scene.hasHeights);
  document.body.classList.toggle("points", !scene.hasSamples);
  document.body.classList.toggle("room", scene.room !== null);
  offer("side", scene.hasHeights);
  for (const tab of ["vitals", "spectrum"]) offer(tab, scene.hasSamples);
  suggest(scene.sensor?.measures_elevation || !scene.hasSamples ? "side" : "spectrum");
  suggest(firstMap(scene.sensor));
  for (const view of VIEWS) view(scene);
  showCost(scene);
  showEffects(scene);
}

function refit() {
  scene.follow(sensors);
  scene.fit();
  draw();
}

async function refresh() {
  if (isPaused() && !scene.isPaused) await pause();
  if (!isPaused() && scene.isPaused) [scene.isPaused, statusAskedAt] = [false, -Infinity];
  const hasStatus = performance.now() - statusAskedAt >= STATUS_MS;
  if (hasStatus) await refreshStatus();
  if (scene.name !== chosenSensor()) {
    scene = new Scene(chosenSensor());
    refit();
    showControls();
  }
  if (!scene.isPaused) {
    const due = [...new Set([...scene.trackers, ...scene.feeds])]
      .filter(isDue)
      .sort((a, b) => a.askedAt - b.askedAt || 0);
    const news = await Promise.all(due.slice(0, SENSORS_AT_ONCE).map(refreshFeed));
    if (hasStatus || news.includes(true)) refit();
  }
  refreshEvents(scene);
  refreshCrossings(scene);
  if (!scene.hasSamples) return;
  refreshSpectrum(scene);
  refreshMap(scene);
}

async function run() {
  for (;;) {
    await new Promise(requestAnimationFrame); // never fires in a hidden tab
    const rest = new Promise((resolve) => setTimeout(resolve, FRAME_MS));
    try {
      await refresh();
    } catch (error) {
      // After a 404 the sensor is gone, as the next status will show.
      if (!(error instanceof ApiError)) reportError(error);
      else if (error.status !== 404) showLost(error.message);
      await new Promise((resolve) => setTimeout(resolve, STATUS_MS));
    }
    await rest;
  }
}

const resized = new ResizeObserver(draw);
for (const plot of document.querySelectorAll(".plot")) resized.observe(plot);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
for (const event of ["change", "redraw"]) document.querySelector("main").addEventListener(event, refit);
document.querySelector("header").addEventListener("change", () => (statusAskedAt = -Infinity));
run();
