// The table of the chosen sensor's detections: what moves first, and the strongest first, or by any column.

import { fixed } from "../format.js";
import { fillTable } from "./table.js";

const REDRAW_MS = 300; // hundreds of rows can be neither read nor laid out at the frame rate

const panel = document.querySelector("#detections");
const headings = [...panel.querySelectorAll("th")];
let latest, timer;

// A click sorts upward, a second downward, and a third as at first.
for (const heading of headings)
  heading.addEventListener("click", () => {
    const next = { null: "ascending", ascending: "descending" }[heading.ariaSort] ?? null;
    for (const each of headings) each.ariaSort = each === heading ? next : null;
    redraw();
  });

/** What was not measured comes last. */
function byChosenColumn(a, b) {
  const heading = headings.find(({ ariaSort }) => ariaSort);
  if (!heading) return 0;
  const [first, second] = [a, b].map((point) => point[heading.dataset.key]);
  return (
    (first == null) - (second == null) || (heading.ariaSort === "ascending" ? first - second : second - first)
  );
}

export function drawDetectionTable(scene) {
  latest = scene;
  if (!panel.hidden) timer ??= setTimeout(redraw, panel.querySelector("td") ? REDRAW_MS : 0);
}

function redraw() {
  timer = null;
  const points = latest
    .detections(latest.result)
    .sort((a, b) => byChosenColumn(a, b) || !b.static - !a.static || b.snr_db - a.snr_db);
  const rows = fillTable(
    panel,
    points.map((point) => [
      fixed(point.snr_db, 1),
      fixed(point.range_m, 2),
      fixed(point.velocity_mps, 2),
      fixed(point.azimuth_deg, 1),
      fixed(point.elevation_deg, 1),
      ...[point.x_m, point.y_m, point.z_m].map((metres) => fixed(metres, 2)),
      point.static == null ? "–" : point.static ? "static" : "moving",
    ]),
  );
  points.forEach((point, index) => rows[index].classList.toggle("faint", Boolean(point.static)));
}
