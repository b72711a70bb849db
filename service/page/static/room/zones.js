// Zones, tripwires and ignored areas on the floor. A shape is {kind, name, corners, floor_m, ceiling_m}.

import { shorten } from "../format.js";
import { circle, colour, label, stroke } from "../paint.js";

export const GRIP = 9; // pixels around a handle or a tripwire
const LEAST_WIDTH = 4 * GRIP; // pixels, of a shape that has handles on its edges too
const ARROW = 18; // pixels
const COLOURS = { zones: "zone", tripwires: "accent", ignore: "muted" };

export function drawShape(plane, shape, isOccupied, isSelected) {
  const { context } = plane;
  const [points, paint] = [shape.corners.map((corner) => plane.at(...corner)), colour(COLOURS[shape.kind])];
  if (shape.kind === "tripwires") drawTripwire(context, points, paint);
  else {
    context.setLineDash(shape.kind === "ignore" ? [4, 4] : []);
    stroke(context, [...points, points[0]], paint, isOccupied || isSelected ? 2 : 1);
    const globalAlpha = isOccupied || shape.kind === "ignore" ? 0.2 : 0.06;
    Object.assign(context, { fillStyle: paint, globalAlpha }).fill("evenodd");
    Object.assign(context, { globalAlpha: 1 }).setLineDash([]);
  }
  if (!isSelected) return;
  for (const [places, radius, fill] of [
    [midpoints(plane, shape), 3.5, colour("card")],
    [shape.corners, 5, paint],
  ])
    for (const place of places) {
      circle(context, plane.at(...place), radius);
      Object.assign(context, { fillStyle: fill, lineWidth: 1.5 }).fill();
      context.stroke();
    }
}

/** With an arrow across it, which points the way that counts as "in". */
function drawTripwire(context, [[x, y], [u, v]], paint) {
  const length = Math.hypot(u - x, v - y) || 1;
  const at = (along, left) => [
    (x + u) / 2 + (along * (u - x) + left * (v - y)) / length,
    (y + v) / 2 + (along * (v - y) - left * (u - x)) / length,
  ];
  stroke(context, [at(0, 0), at(0, ARROW)], paint, 1.5);
  stroke(context, [at(-4, ARROW - 5), at(0, ARROW), at(4, ARROW - 5)], paint, 1.5);
  label(context, "in", at(0, ARROW + 9), { paint });
  stroke(context, [at(-length / 2, 0), at(length / 2, 0)], paint, 2.5);
}

/** Above its top left corner. */
export function nameShape(plane, { kind, name, corners }, counted) {
  const [corner] = corners.toSorted((a, b) => b[1] - a[1] || a[0] - b[0]);
  const [x, y] = plane.at(...corner);
  const text = kind === "ignore" ? shorten(name) : `${shorten(name)}: ${counted}`;
  plane.name(text, [x - 4, y], 4, { paint: colour(COLOURS[kind]), weight: 600 });
}

/** Of the edge that follows each corner. A tripwire has none, and a narrow shape no space for them. */
export function midpoints(plane, { kind, corners }) {
  const widths = [0, 1].map((axis) => {
    const values = corners.map((corner) => corner[axis]);
    return (Math.max(...values) - Math.min(...values)) * plane.scale;
  });
  if (kind === "tripwires" || Math.min(...widths) < LEAST_WIDTH) return [];
  return corners.map(([x, y], index) => {
    const [u, v] = corners[(index + 1) % corners.length];
    return [(x + u) / 2, (y + v) / 2];
  });
}

export function contains(plane, { kind, corners }, [x, y]) {
  const [outline, context] = [new Path2D(), new OffscreenCanvas(1, 1).getContext("2d")];
  for (const corner of corners) outline.lineTo(...plane.at(...corner));
  context.lineWidth = 2 * GRIP;
  return kind === "tripwires"
    ? context.isPointInStroke(outline, x, y)
    : context.isPointInPath(outline, x, y, "evenodd");
}
