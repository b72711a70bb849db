// The table of zones, tripwires and ignored areas, with their counts. A name selects its shape for editing.

import { get } from "../api.js";
import { fixed, setText } from "../format.js";
import { redraw } from "../paint.js";
import { whileInSight } from "../poll.js";
import { isSelected, startEditing } from "../room/zone-form.js";
import { membersOf } from "../scene/scene.js";
import { fillTable } from "./table.js";

const INTERVAL_MS = 500;
const RECOUNT_MS = 10_000; // old crossings expire without any news
const SETTLE_MS = 2000; // the history stores a crossing a moment after its result

const panel = document.querySelector("#zones");
const poll = whileInSight(document.querySelector("main"), INTERVAL_MS);
let [news, newsAt] = ["", 0];

export function drawZoneTable(scene) {
  const names = (zone) =>
    scene.trackers.flatMap(({ sensor, result }) =>
      membersOf(result, zone).map((id) => scene.nameOf(sensor, { id })),
    );
  const { shapes } = scene;
  const rows = fillTable(
    panel,
    shapes.map((shape) => [
      null,
      scene.countOf(shape),
      fixed(shape.floor_m, 2),
      fixed(shape.ceiling_m, 2),
      shape.kind === "zones" ? names(shape.name).join(", ") : "",
    ]),
  );
  shapes.forEach((shape, index) => {
    const [cell] = rows[index].cells;
    const button = cell.firstChild ?? cell.appendChild(document.createElement("button"));
    setText(button, shape.name);
    button.ariaPressed = String(isSelected(shape));
    rows[index].onclick = () => startEditing(shape);
  });
}

/** Crossings are counted from the history, so that they outlast a restart. */
export function refreshCrossings(scene) {
  if (!scene.shapes.some(({ kind }) => kind === "tripwires")) return;
  const [{ name }, now] = [scene.owner, performance.now()];
  const latest = JSON.stringify([name, scene.trackers[0]?.result?.tripwires]);
  if (latest !== news) [news, newsAt] = [latest, now];
  poll([latest, Math.floor(now - newsAt < SETTLE_MS ? now : now / RECOUNT_MS)], async () => {
    scene.crossings = (await get("counts", { sensor: name })).counts;
    redraw();
  });
}
