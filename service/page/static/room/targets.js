// A target's mark: a ring while it moves, a square while it is only present, a faint dashed ring while it coasts.
// Beyond the edge it is an arrowhead.

import { fixed } from "../format.js";
import { circle, colour, stroke } from "../paint.js";
import { traceArrowhead } from "./marks.js";

const RADIUS_M = 0.5; // about a person's reach
const RADII = [7, 11]; // pixels: the least and the most
const HEADING_S = 0.6; // the arrow is as long as the way a target goes in this time
const SLOWEST_HEADING_MPS = 0.15; // below this the direction is mostly noise

export function drawTarget(plane, [x, y], { state, range_m }, name, [across, up] = [0, 0]) {
  const { context } = plane;
  const radius = Math.min(Math.max(RADIUS_M * plane.scale, RADII[0]), RADII[1]);
  const [paint, width] = [colour(state === "coasting" ? "muted" : "text"), radius / 5.5];
  const exit = plane.exit([x, y]);
  if (exit) {
    traceArrowhead(context, exit.pixel, exit.angle, RADII[0] + 1);
    context.closePath();
    Object.assign(context, { strokeStyle: paint, lineWidth: 2 }).stroke();
    return plane.name(`${name}, ${fixed(range_m, 0, "m")}`, exit.pixel, RADII[0], { paint, weight: 700 });
  }
  context.setLineDash(state === "coasting" ? [width, 2.5 * width] : []);
  if (state === "present") {
    context.beginPath();
    context.roundRect(x - radius, y - radius, 2 * radius, 2 * radius, 3);
  } else circle(context, [x, y], radius);
  Object.assign(context, { strokeStyle: paint, lineWidth: width }).stroke();
  context.setLineDash([]);

  const speed = Math.hypot(across, up);
  const hasHeading = state === "moving" && speed >= SLOWEST_HEADING_MPS;
  if (hasHeading) {
    const length = Math.min(Math.max(speed * HEADING_S * plane.scale, radius), 70);
    const along = (pixels, aside = 0) => [
      x + (pixels * across + aside * up) / speed,
      y - (pixels * up - aside * across) / speed,
    ];
    const tip = radius + length;
    stroke(context, [along(radius), along(tip)], paint, width);
    stroke(
      context,
      [along(tip - 3 * width, -2 * width), along(tip), along(tip - 3 * width, 2 * width)],
      paint,
      width,
    );
  }
  // The name keeps out of the arrow's way.
  const sides = !hasHeading || up < Math.abs(across) / 2 ? [-1, 1] : [1, -1];
  plane.name(name, [x, y], radius, { paint, weight: state === "coasting" ? 400 : 700 }, sides);
}
