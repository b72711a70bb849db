// The header's sensor picker and figures, and the notice that says what to do when nothing is live.

import { get } from "./api.js";
import { byteRate, duration, fixed, setText } from "./format.js";

const picker = document.querySelector("#sensor");
const pause = document.querySelector("#pause");
const notice = document.querySelector("#notice");

// The address holds the choice, so that it survives a reload, a restart and being sent to a colleague.
let wanted = new URLSearchParams(location.search).get("sensor");
let sensors = [];
let paused = false;
let ingest = null; // the address for frames, as this browser would reach it

export const chosenSensor = () => wanted;
export const isPaused = () => paused;

picker.addEventListener("change", () => {
  wanted = picker.value;
  history.replaceState(null, "", `?${new URLSearchParams({ sensor: wanted })}`);
  setPaused(false);
});
document.querySelector("#sub-frame").addEventListener("change", () => setPaused(false));
pause.addEventListener("click", () => setPaused(!paused));

function setPaused(value) {
  paused = value;
  pause.textContent = paused ? "Resume" : "Pause";
  if (document.body.dataset.state !== "lost") showSensors(sensors);
}

export function showSensors(listed) {
  sensors = listed;
  const names = sensors.map(({ name }) => name);
  const askedFor = new URLSearchParams(location.search).has("sensor");
  const room = sensors.find((each) => each.sensors && each.processed > 0);
  if (!askedFor && !paused && (room || !names.includes(wanted)))
    wanted = (room ?? sensors.find((each) => !each.sensors))?.name ?? null;
  fillPicker(wanted === null || names.includes(wanted) ? names : [...names, wanted]);

  const sensor = sensors.find(({ name }) => name === wanted);
  showFigures(sensor);
  if (paused) show("paused", "Paused");
  else if (!sensor || (sensor.sensors && sensor.processed === 0)) showWaiting();
  else if (sensor.processed === 0) showUnprocessed(sensor);
  else if (sensor.stale) showStale(sensor);
  else show("live", "Live");
}

export function showLost(reason) {
  ingest = null;
  showFigures(undefined);
  show("lost", "Disconnected", {
    title: "Connection lost",
    advice: `${reason} Check that it is running and that ${location.host} can be reached. This page keeps trying.`,
  });
}

/** Call before `showSensors`. An address that listens everywhere is reached by this page's own host. */
export async function refreshIngest() {
  ingest ??= (await get("page/service")).ingest.replace(
    /\/\/(0\.0\.0\.0|\[::\]):/,
    `//${location.hostname}:`,
  );
}

function showWaiting() {
  show("waiting", "Waiting", {
    title: wanted === null ? "Waiting for a sensor" : `Waiting for the sensor “${wanted}”`,
    advice:
      "The service is running. Send it a board's points, a capture card's samples or a recording. " +
      "With none of these, stop it and run “gnomp-radar demo”.",
    command: [
      "listen PORT --profile FILE",
      "capture --profile FILE",
      "replay RECORDING --profile FILE --loop",
    ]
      .map((command) => `gnomp-radar ${command} --to ${ingest}`)
      .join("\n"),
  });
}

function showUnprocessed({ failed }) {
  show("waiting", "Waiting", {
    title: "Waiting for the first result",
    advice: failed
      ? "Frames arrive, but processing them fails. The service's log says why."
      : "Frames arrive, and the workers are starting.",
  });
}

function showStale({ name, age_s }) {
  show("stale", "Stale", {
    title: "No new data",
    advice:
      `The last result from “${name}” is ${duration(age_s)} old. Check that its capture or replay is still ` +
      "running, then the service's log. The page goes on by itself when frames come back.",
  });
}

function show(state, label, { title = "", advice = "", command = "" } = {}) {
  document.body.dataset.state = state;
  setText(document.querySelector("#state"), label);
  notice.hidden = !title;
  [title, advice, command].forEach((text, index) => setText(notice.children[index], text));
}

function showFigures(sensor) {
  const live = sensor?.stale ? undefined : sensor;
  const figures = {
    rate: fixed(live?.rate_hz, 1, "Hz"),
    latency: fixed(live?.latency_s == null ? null : live.latency_s * 1e3, 0, "ms"),
    drops: fixed(sensor?.dropped, 0),
    link: byteRate(sensor?.sensors ? null : sensor?.link_bytes_per_s),
  };
  for (const [id, text] of Object.entries(figures)) setText(document.getElementById(id), text);
  document.querySelector("#drops").title = sensor
    ? `${sensor.received} frames received, ${sensor.dropped} dropped to keep up, ${sensor.failed} failed; ` +
      `${sensor.skipped} never arrived`
    : "";
}

function fillPicker(names) {
  // Rebuilding an unchanged list would close it under the pointer.
  if (JSON.stringify(names) !== JSON.stringify([...picker.options].map(({ value }) => value))) {
    picker.replaceChildren(...names.map((name) => new Option(name, name)));
  }
  if (picker.value !== wanted) picker.value = wanted;
  picker.disabled = names.length === 0;
}
