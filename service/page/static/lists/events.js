// The recent events of the chosen sensor or room, the last stored first. Choosing one shows its target's path.

import { get } from "../api.js";
import { clock, setText } from "../format.js";
import { redraw } from "../paint.js";
import { whileInSight } from "../poll.js";

const SHOWN = 50;
const INTERVAL_MS = 1000;
const VERBS = { appear: "appeared", vanish: "vanished", enter: "entered", leave: "left" };

const panel = document.querySelector("#events");
const body = panel.querySelector("tbody");
const poll = whileInSight(panel, INTERVAL_MS);
let shown;
let rows = new Map(); // by event. A row keeps its event, so the keyboard's focus stays with it

/** Without any sensor, those of all that the history knows. */
export function refreshEvents(scene) {
  const { name } = scene.owner;
  if (name !== shown) body.replaceChildren();
  shown = name;
  // Events also come with no new frame, when a sensor falls silent.
  poll([name, scene.isPaused || performance.now()], async () => {
    const { events } = await get("events", { sensor: name ?? "", order: "last_stored", limit: SHOWN });
    if (name !== shown) return;
    rows = new Map(
      events.map((event) => {
        const key = JSON.stringify(event);
        return [key, rows.get(key) ?? rowOf(event)];
      }),
    );
    const wanted = [...rows.values()];
    for (const row of [...body.rows]) if (!wanted.includes(row)) row.remove();
    wanted.forEach(
      (row, index) => row === body.rows[index] || body.insertBefore(row, body.rows[index] ?? null),
    );
    panel.querySelector(".empty").hidden = events.length > 0;
    body.onclick = ({ target }) => showPath(scene, events[target.closest("tr").sectionRowIndex]);
  });
}

/** Says which path is on the floor, on the button that takes it away. */
export function drawPastPathNote(scene) {
  const { target, path } = scene.pastPath ?? {};
  const button = document.querySelector("#past-path");
  button.hidden = !path;
  if (!path) return;
  const isPlaced = path.some(({ x_m }) => x_m !== null);
  setText(
    button,
    isPlaced ? `Path of #${target}, from ${clock(path[0].time)}` : `No path of #${target} is stored`,
  );
  button.onclick = () => {
    scene.pastPath = null;
    redraw();
  };
}

function rowOf({ time, sensor, target, kind, zone, direction }) {
  const row = document.querySelector("#event").content.firstElementChild.cloneNode(true);
  const verb = kind === "cross" ? `crossed ${direction}` : (VERBS[kind] ?? kind);
  [clock(time), `${shown === null ? `${sensor} ` : ""}#${target}`, verb, zone ?? ""].forEach((text, index) =>
    setText(row.cells[index], text),
  );
  return row;
}

async function showPath(scene, { track, target }) {
  const { tracks } = track === null ? {} : await get("history", { track }).catch(() => ({}));
  scene.pastPath = tracks?.[0] ?? { target, path: [] };
  redraw();
}
