// Detections, paths and sensors. Each is given `place(point)`, its pixel, so that any view can draw them.

import { fixed } from "../format.js";
import { circle, colour, label, ramp, stroke } from "../paint.js";
import { CLEAR_SNR_DB } from "../scene/feed.js";

const LEAST_TINT = 0.6; // of the slowest mover, so that a walker differs from a wall beside a car too
const HALO = 15; // pixels. What it covers is one group
const GROUP_M = 2; // and so are those this close that go the same way, as a bicycle's wheels do
const BEAM = 0.25; // radians, of a row of eight antennas. Far away, a group is this wide
const MOST_GROUPS = 6;
const MANY = 30; // static echoes; more than this are drawn smaller, behind what moves

/** A function from a detection to its colour. */
export function velocityPaint(speed) {
  const shade = ramp(["closer", "still", "away"].map(colour));
  return (point) => {
    if (point.static || !point.velocity_mps) return colour("still");
    const tint = LEAST_TINT + (1 - LEAST_TINT) * Math.min(Math.abs(point.velocity_mps) / speed, 1);
    return `rgb(${shade((1 + Math.sign(point.velocity_mps) * tint) / 2)})`;
  };
}

export const radiusOf = ({ snr_db }) => Math.min(Math.max(1 + snr_db / 8, 2.5), 6.5);

/** Returns how many lie beyond the canvas. Those are arrowheads on its edge. */
export function drawDetections(plane, place, detections, speed) {
  const { context } = plane;
  const paint = velocityPaint(speed);
  const [movers, statics] = [false, true].map((kind) => detections.filter((point) => !point.static !== kind));
  let beyond = 0;
  // The strongest come last, and movers on top of the static scene.
  for (const point of [...movers, ...statics].reverse()) {
    const exit = plane.exit(place(point));
    const radius = radiusOf(point) / (point.static && statics.length > MANY ? 2 : 1);
    if (exit) {
      traceArrowhead(context, exit.pixel, exit.angle, 2 + radius);
      beyond++;
    } else circle(context, place(point), radius);
    Object.assign(context, { fillStyle: paint(point) }).fill();
  }
  return beyond;
}

/** A halo and a velocity for the strongest groups of movers: among many detections, these are what matters. */
export function markMovers(plane, place, detections, speed) {
  const { context } = plane;
  const paint = velocityPaint(speed);
  const movers = detections.filter((point) => point.static === false && point.snr_db >= CLEAR_SNR_DB);
  const leaders = [];
  for (const point of movers.sort((a, b) => b.snr_db - a.snr_db)) {
    const [x, y] = place(point);
    const isApart = (leader) => {
      const pixels = Math.hypot(place(leader)[0] - x, place(leader)[1] - y);
      const isAlike = leader.velocity_mps * point.velocity_mps > 0;
      return pixels >= Math.max(HALO, isAlike ? Math.max(GROUP_M, BEAM * leader.range_m) * plane.scale : 0);
    };
    if (leaders.length < MOST_GROUPS && leaders.every(isApart)) leaders.push(point);
  }
  for (const point of leaders) {
    circle(context, place(point), HALO);
    Object.assign(context, { fillStyle: paint(point), globalAlpha: 0.25 }).fill();
    context.globalAlpha = 1;
    plane.reserve(place(point), HALO / 2);
  }
  for (const point of leaders) {
    const text = `${point.velocity_mps > 0 ? "+" : ""}${fixed(point.velocity_mps, 1, "m/s")}`;
    plane.name(text, place(point), HALO + 2, { paint: paint(point), weight: 700 }, [0, 1, -1]);
  }
}

export function traceArrowhead(context, [x, y], angle, size) {
  context.beginPath();
  for (const turn of [0, 2.4, -2.4])
    context.lineTo(x + size * Math.cos(angle + turn), y + size * Math.sin(angle + turn));
}

export function drawTrail({ context }, place, trail) {
  const points = trail.map(place);
  context.lineCap = "butt"; // round ends would overlap, and show as beads
  for (let index = 1; index < points.length; index++) {
    context.globalAlpha = (0.6 * index) / points.length;
    stroke(context, points.slice(index - 1, index + 1), colour("text"), 2);
  }
  Object.assign(context, { globalAlpha: 1, lineCap: "round" });
}

/** From a dot where it began to an arrowhead where it ended. */
export function drawPastPath(plane, place, { target, path }, isPlaced) {
  const { context } = plane;
  const points = path.filter(isPlaced).map(place);
  if (points.length === 0) return;
  const [paint, [x, y]] = [colour("path"), points.at(-1)];
  const before = points.findLast(([u, v]) => Math.hypot(x - u, y - v) > 6) ?? points[0];
  stroke(context, points, paint, 2.5);
  circle(context, points[0], 4);
  Object.assign(context, { fillStyle: paint }).fill();
  traceArrowhead(context, [x, y], Math.atan2(y - before[1], x - before[0]), 8);
  context.fill();
  plane.name(`#${target}`, points[0], 4, { paint, weight: 700 });
}

/** A bar with its face toward `angle`, which is clockwise from the top of the screen. */
export function drawSensor({ context }, [x, y], angle, name) {
  context.save();
  context.translate(x, y);
  context.rotate(angle);
  context.beginPath();
  context.roundRect(-9, 0, 18, 6, 2);
  Object.assign(context, { fillStyle: colour("accent") }).fill();
  context.restore();
  label(context, name, [x, y + (Math.cos(angle) > -0.1 ? 18 : -18)]);
}
