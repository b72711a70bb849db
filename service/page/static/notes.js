// What the user should know about the data: the frames' warnings, and doubts about the board.

import { setText } from "./format.js";

const HOLD_MS = 5000; // a warning of one frame stays long enough to be read
const TITLES = {
  interference: "Interference",
  clipping: "Clipping",
  silent_receiver: "Silent receiver",
  zero_filled: "Zero-filled samples",
  not_converged: "Fit not converged",
  coarse_bits: "Too few bits",
  stuck_converter: "Stuck converter",
  clock: "Sensor's clock",
  sensor_moves: "Moving sensor",
};

const list = document.querySelector("#notes");
const template = document.querySelector("#note");
const shown = new Map(); // key -> {item, until, scene}
const dismissed = new Set();

export function drawNotes(scene) {
  const now = performance.now();
  for (const { sensor, result } of scene.feeds) {
    const source = scene.feeds.length > 1 ? ` (${sensor.name})` : "";
    const note = (kind, ...rest) => show(scene, JSON.stringify([sensor.name, kind]), ...rest);
    if (sensor.board_note) note(sensor.board_note, `Board${source}`, sensor.board_note, now, true);
    for (const { code, message } of result?.warnings ?? [])
      note(code, `${TITLES[code] ?? code}${source}`, message, now + HOLD_MS, false);
  }
  const silent = scene.room?.sensor.silent ?? [];
  if (silent.length && scene.room.sensor.processed) {
    const message = `No frames come from ${silent.map((name) => `“${name}”`).join(", ")}.`;
    show(scene, "silent", "Silent sensor", message, now, false);
  }
  for (const [key, note] of shown) {
    if (note.scene === scene && note.until >= now && !dismissed.has(key)) continue;
    note.item.remove();
    shown.delete(key);
  }
}

function show(scene, key, title, message, until, isLasting) {
  if (dismissed.has(key)) return;
  const item = shown.get(key)?.item ?? add(key, isLasting);
  shown.set(key, { item, until, scene });
  setText(item.querySelector("strong"), title);
  setText(item.querySelector("span"), message);
}

function add(key, isLasting) {
  const item = list.appendChild(template.content.firstElementChild.cloneNode(true));
  item.classList.toggle("warning", !isLasting);
  item.querySelector("button").hidden = !isLasting;
  item.querySelector("button").onclick = () => {
    dismissed.add(key);
    item.remove();
  };
  return item;
}
