// Asks the service for what is on screen, draws it, and only then asks again.
// Nothing is pushed or queued, so a slow tab asks less often and a hidden one not at all.

import { ApiError, get } from "./api.js";
import { refreshControls, showCost } from "./controls.js";
import { chosenSensor, isPaused, showLost, showSensors } from "./status.js";
import { drawHeatMap, heatMapInSight } from "./views/heat-map.js";
import { Scene } from "./views/scene.js";
import { drawSpectrum } from "./views/spectrum.js";
import { drawTargets } from "./views/targets.js";
import { drawTopDown } from "./views/top-down.js";

const FRAME_MS = 80; // smooth to the eye, at half of a usual sensor's rate
const HEAT_MAP_MS = 250; // the only view that the service computes just for the page
const STATUS_MS = 1000;

let sensors = [];
let scene = new Scene();
let heatMapRequest = null;
const lastAsked = { status: -Infinity, result: -Infinity, heatMap: -Infinity };

function isDue(what, intervalMs) {
  if (performance.now() - lastAsked[what] < intervalMs) return false;
  lastAsked[what] = performance.now();
  return true;
}

async function refreshStatus() {
  [sensors] = await Promise.all([get("sensors"), refreshControls()]);
  showSensors(sensors);
}

async function refreshViews(sensor) {
  // Twice a frame misses none of a slow sensor's, without fetching the same one all the time.
  const halfFrameMs = Math.min(500 / sensor.rate_hz, STATUS_MS);
  if (!isDue("result", sensor.stale ? STATUS_MS : halfFrameMs)) return;
  const [result, spectrum] = await Promise.all([get("result", sensor.name), get("spectrum", sensor.name)]);
  if (result.frame === null) return;
  scene.advance(sensor, result, spectrum);
  draw();
  heatMapRequest ??= refreshHeatMap(scene).finally(() => (heatMapRequest = null));
}

/** Runs beside the loop, so that a busy worker holds up only this view. */
async function refreshHeatMap(shown) {
  const { heatMap, result, sensor } = shown;
  const isCurrent = heatMap?.frame === result.frame && heatMap.time === result.time;
  if (isCurrent || !heatMapInSight() || !isDue("heatMap", HEAT_MAP_MS)) return;
  const map = await get("heatmap", sensor.name).catch(() => null); // the loop reports what is wrong
  // The map keeps the detections of its own moment: later ones would run ahead of their echoes.
  shown.heatMap = map && { ...map, detections: result.detections };
  drawHeatMap(scene);
}

function draw() {
  for (const view of [drawTopDown, drawSpectrum, drawHeatMap, drawTargets]) view(scene);
}

async function refresh() {
  if (isDue("status", STATUS_MS)) await refreshStatus();
  const sensor = sensors.find(({ name }) => name === chosenSensor());
  if (sensor?.name !== scene.sensor?.name) {
    scene = new Scene(sensor);
    lastAsked.result = -Infinity;
    draw();
  }
  if (isPaused()) return;
  if (sensor) await refreshViews(sensor);
  showCost(scene.result);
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
document.querySelector("#reach").addEventListener("change", draw);
run();
