// The table of targets, and the count of what the frame holds.

import { count, fixed, setText } from "../format.js";
import { fillTable } from "./table.js";

const panel = document.querySelector("#targets");

export function drawTargets(scene) {
  const rows = scene.trackers.flatMap(({ sensor, result, targets }) =>
    targets
      .toSorted((a, b) => a.id - b.id)
      .map((target) => [
        scene.nameOf(sensor, target),
        fixed(target.range_m, 2),
        fixed(target.velocity_mps, 2),
        fixed(target.azimuth_deg, 1),
        ...[target.x_m, target.y_m, target.z_m].map((metres) => fixed(metres, 2)),
        ...[target.breathing_per_min, target.heart_per_min].map((rate) => fixed(rate, 0)),
        target.state,
        Object.keys(result.zones)
          .filter((name) => result.zones[name].includes(target.id))
          .join(", "),
        target.sensors?.join(", ") ?? "",
      ]),
  );
  fillTable(panel, rows);
  const hasRate = ({ targets }) => targets.some((each) => each.breathing_per_min ?? each.heart_per_min);
  if (scene.trackers.some(hasRate)) panel.classList.add("rates"); // they stay, as rates come and go
  const result = scene.trackers[0]?.result;
  const detections = scene.feeds.flatMap((feed) =>
    feed.result?.stale ? [] : (feed.result?.detections ?? []),
  );
  const isCurrent = result && !result.stale;
  panel.querySelector(".empty").hidden ||= !isCurrent;
  const summary = isCurrent && [
    `Frame ${result.frame}${result.complete ? "" : " (incomplete)"}`,
    count(detections.length, "detection"),
    count(rows.length, "target"),
  ];
  setText(document.querySelector("#summary"), summary ? summary.join(" · ") : "");
}
