// The table of targets.

import { count, fixed, setText } from "../format.js";

const card = document.querySelector("#targets");
const body = card.querySelector("tbody");

export function drawTargets({ result }) {
  const targets = [...(result?.targets ?? [])].sort((a, b) => a.id - b.id);
  // Rows are reused, so that the scroll position and a screen reader's place stay put.
  while (body.rows.length > targets.length) body.deleteRow(-1);
  targets.forEach((target, index) => {
    const row = body.rows[index] ?? body.insertRow();
    cellsOf(target, result.zones).forEach((text, column) =>
      setText(row.cells[column] ?? row.insertCell(), text),
    );
  });
  const current = result && !result.stale;
  card.querySelector(".empty").hidden = !current || targets.length > 0;
  const summary = current && [
    `Frame ${result.frame}${result.complete ? "" : " (incomplete)"}`,
    count(result.detections.length, "detection"),
    count(targets.length, "target"),
  ];
  setText(card.querySelector("output"), summary ? summary.join(" · ") : "");
}

function cellsOf({ id, range_m, velocity_mps, azimuth_deg, x_m, y_m }, zones) {
  const inside = Object.keys(zones).filter((name) => zones[name].includes(id));
  const figures = [
    fixed(range_m, 2),
    fixed(velocity_mps, 2),
    fixed(azimuth_deg, 1),
    fixed(x_m, 2),
    fixed(y_m, 2),
  ];
  return [`#${id}`, ...figures, inside.join(", ")];
}
