// The scene from above: the sensor at the bottom, looking up the screen.

import { fixed, setText } from "../format.js";
import { circle, colour, label, ramp, stroke } from "./paint.js";
import { HALF_VIEW } from "./scene.js";

const MARGIN = { side: 6, top: 20, bottom: 26 }; // pixels, for the labels
const RING_STEPS_M = [0.25, 0.5, 1, 2, 5, 10, 20, 50, 100, 200];
const RING_GAP = 44; // pixels: the closest that rings may lie
const TARGET_RADIUS = 11;
const HEADING_S = 0.6; // the arrow is as long as the way a target goes in this time
const SLOWEST_HEADING_MPS = 0.15; // below this the direction is mostly noise
const LONGEST_ZONE_NAME = 28;

const canvas = document.querySelector("#top-down canvas");
const context = canvas.getContext("2d");

export function drawTopDown(scene) {
  const view = prepare(scene.reach);
  drawGrid(view);
  context.setLineDash([2, 4]);
  for (const metres of scene.gate) arc(view, metres, colour("muted"));
  context.setLineDash([]);
  for (const [name, corners] of scene.zones)
    drawZone(view, name, corners, scene.result?.zones[name]?.length > 0);
  const { detections = [], targets = [] } = scene.result ?? {};
  for (const trail of scene.trails.values()) drawTrail(view, trail);
  drawDetections(view, detections, scene.speed);
  for (const target of targets) drawTarget(view, target);
  setText(document.querySelector("#velocity-low"), fixed(-scene.speed, 0));
  setText(document.querySelector("#velocity-high"), `+${fixed(scene.speed, 0, "m/s")}`);
}

/** Clears the canvas, and returns the mapping from metres to pixels. */
function prepare(reach) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const size = [width, height].map((pixels) => Math.round(pixels * devicePixelRatio));
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  context.lineJoin = context.lineCap = "round";

  const room = height - MARGIN.top - MARGIN.bottom;
  const radius = Math.max(1, Math.min(room, (width / 2 - MARGIN.side) / Math.sin(HALF_VIEW)));
  const origin = [width / 2, MARGIN.top + (room + radius) / 2];
  const scale = radius / reach;
  const at = (x, y) => [origin[0] + x * scale, origin[1] - y * scale];
  const polar = (range, azimuth) => at(range * Math.sin(azimuth), range * Math.cos(azimuth));
  return { reach, scale, origin, width, at, polar };
}

function traceArc({ origin, scale }, metres, half = HALF_VIEW) {
  context.beginPath();
  context.arc(...origin, metres * scale, -Math.PI / 2 - half, -Math.PI / 2 + half);
}

function arc(view, metres, paint, width = 1, half = HALF_VIEW) {
  traceArc(view, metres, half);
  Object.assign(context, { strokeStyle: paint, lineWidth: width }).stroke();
}

function drawGrid(view) {
  const { reach, scale, origin, polar } = view;
  traceArc(view, reach);
  context.lineTo(...origin);
  Object.assign(context, { fillStyle: colour("well") }).fill();
  arc(view, reach, colour("line"));

  for (const degrees of [-60, -30, 0, 30, 60]) {
    const azimuth = (degrees * Math.PI) / 180;
    stroke(context, [origin, polar(reach, azimuth)], colour("line"));
    const [x, y] = polar(reach + 11 / scale, azimuth);
    const inside = Math.min(Math.max(x, 14), view.width - 14);
    label(context, `${fixed(degrees, 0)}°`, [inside, y - (degrees / 20) ** 2 - 1.5 * Math.abs(x - inside)]);
  }

  const step = RING_STEPS_M.find((metres) => metres * scale >= RING_GAP) ?? reach;
  for (let metres = step; metres <= reach * 1.01; metres += step) {
    arc(view, metres, colour("line"));
    const [x, y] = polar(metres, HALF_VIEW);
    label(context, `${metres} m`, [Math.min(x + 8, view.width - 16), y + 14]);
  }

  context.beginPath();
  context.roundRect(origin[0] - 9, origin[1], 18, 6, 2);
  Object.assign(context, { fillStyle: colour("accent") }).fill();
  label(context, "sensor", [origin[0], origin[1] + 17]);
}

function drawZone({ at }, name, corners, occupied) {
  const points = corners.map(([x, y]) => at(x, y));
  stroke(context, [...points, points[0]], colour("zone"), occupied ? 2 : 1);
  Object.assign(context, { fillStyle: colour("zone"), globalAlpha: occupied ? 0.2 : 0.06 }).fill();
  context.globalAlpha = 1;
  const [x, y] = points.reduce((best, point) =>
    (point[1] - best[1] || point[0] - best[0]) < 0 ? point : best,
  );
  const letters = [...name];
  const short =
    letters.length > LONGEST_ZONE_NAME ? `${letters.slice(0, LONGEST_ZONE_NAME).join("")}…` : name;
  label(context, short, [x, y - 9], { paint: colour("zone"), align: "left", weight: 600, rim: "well" });
}

function drawDetections(view, detections, speed) {
  const shade = ramp(["closer", "still", "away"].map(colour));
  const pace = ({ velocity_mps }) => Math.abs(velocity_mps ?? 0);
  // Movers go last, on top of the static scene.
  for (const detection of [...detections].sort((a, b) => pace(a) - pace(b))) {
    const { range_m, velocity_mps, x_m, y_m, snr_db } = detection;
    // By the square root, so that a slow walker already differs from a wall.
    const tint = Math.sign(velocity_mps) * Math.sqrt(pace(detection) / speed);
    const paint = `rgb(${shade((1 + tint) / 2)})`;
    if (x_m === null) {
      arc(view, range_m, paint, 2); // without an azimuth it could be anywhere on its ring
      continue;
    }
    circle(context, view.at(x_m, y_m), Math.min(Math.max(2 + snr_db / 10, 3), 6.5));
    Object.assign(context, { fillStyle: paint }).fill();
  }
}

function drawTrail({ at }, trail) {
  const points = trail.map(({ x_m, y_m }) => at(x_m, y_m));
  context.lineCap = "butt"; // round ends would overlap, and show as beads
  for (let index = 1; index < points.length; index++) {
    context.globalAlpha = (0.6 * index) / points.length;
    stroke(context, points.slice(index - 1, index + 1), colour("text"), 2);
  }
  Object.assign(context, { globalAlpha: 1, lineCap: "round" });
}

function drawTarget(view, { id, range_m, x_m, y_m, vx_mps, vy_mps }) {
  const paint = colour("text");
  const [x, y] = view.at(x_m ?? 0, y_m ?? range_m);
  if (x_m === null) {
    arc(view, range_m, paint, 1.5);
    label(context, `#${id}`, [x, y - 10], { paint, weight: 700, rim: "well" });
    return;
  }
  circle(context, [x, y], TARGET_RADIUS);
  Object.assign(context, { strokeStyle: paint, lineWidth: 2 }).stroke();

  const speed = Math.hypot(vx_mps ?? 0, vy_mps ?? 0);
  if (speed >= SLOWEST_HEADING_MPS) {
    const tip = TARGET_RADIUS + Math.min(Math.max(speed * HEADING_S * view.scale, 12), 70);
    context.save();
    context.translate(x, y);
    context.rotate(Math.atan2(-vy_mps, vx_mps));
    stroke(
      context,
      [
        [TARGET_RADIUS, 0],
        [tip, 0],
      ],
      paint,
      2,
    );
    stroke(
      context,
      [
        [tip - 6, -4],
        [tip, 0],
        [tip - 6, 4],
      ],
      paint,
      2,
    );
    context.restore();
  }
  // The id keeps out of the arrow's way.
  const above = speed < SLOWEST_HEADING_MPS || vy_mps < Math.abs(vx_mps) / 2;
  const place = [x + TARGET_RADIUS, y + (above ? -1 : 1) * (TARGET_RADIUS + 5)];
  label(context, `#${id}`, place, { paint, align: "left", weight: 700, rim: "well" });
}
