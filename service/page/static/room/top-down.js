// The scene from above: a polar grid around a lone sensor, or the room's own grid once sensors have poses.

import { count, fixed, setText, shorten } from "../format.js";
import { colour } from "../paint.js";
import { ahead, drawArc, drawField, drawPolarGrid, outline, radians } from "./field.js";
import {
  drawDetections,
  drawPastPath,
  drawSensor,
  drawTrail,
  markMovers,
  radiusOf,
  velocityPaint,
} from "./marks.js";
import { Plane } from "./plane.js";
import { drawTarget } from "./targets.js";
import { drawShapes, frozenBounds } from "./zone-editor.js";
import { nameShape } from "./zones.js";

const NO_POSE = { x_m: 0, y_m: 0, yaw_deg: 0, pitch_deg: 0 };
const MARGIN = { polar: 26, room: 34 }; // pixels, for the labels
const LEAST_ROOM_M = 2;
const POINTER_REACH = 12; // pixels

const card = document.querySelector("#top-down");
const canvas = card.querySelector("canvas");
let pointer = null;
let describePointer = () => {};

for (const event of ["pointermove", "pointerdown"])
  canvas.addEventListener(event, ({ offsetX, offsetY }) => describePointer((pointer = [offsetX, offsetY])));
// A finger leaves at the end of every tap, and its figures should stay.
canvas.addEventListener(
  "pointerleave",
  ({ pointerType }) => pointerType === "touch" || describePointer((pointer = null)),
);

const isPlaced = ({ x_m }) => x_m !== null;

export function drawTopDown(scene) {
  const { feeds, trackers, isPosed, reach, scales } = scene;
  const plane = new Plane(canvas, ...frozenBounds(boundsOf(scene)), isPosed ? MARGIN.room : MARGIN.polar);
  const place = ({ x_m, y_m }) => plane.at(x_m, y_m);
  const poses = feeds.length ? feeds.map(({ sensor }) => sensor.pose) : [NO_POSE];
  plane.viewpoint = [poses[0].x_m, poses[0].y_m];

  poses.forEach((pose, index) => drawField(plane, pose, isPosed ? feeds[index].sensor.max_range_m : reach));
  if (isPosed) plane.drawGrid("x (m)", "y (m)");
  else drawPolarGrid(plane, NO_POSE, reach);
  const { min_range_m, max_range_m } = feeds[0]?.settings ?? {};
  for (const metres of [min_range_m, max_range_m].filter(Boolean))
    drawArc(plane, poses[0], metres, colour("muted"), 1, [2, 4]);
  const shapes = drawShapes(plane, scene);

  const detections = feeds.flatMap((feed) => scene.pointsOf(feed)).filter(isPlaced);
  let beyond = 0;
  for (const feed of feeds) beyond += drawRanges(plane, scene, feed);
  for (const { trails } of trackers) for (const trail of trails.values()) drawTrail(plane, place, trail);
  for (const shape of shapes) nameShape(plane, shape, scene.countOf(shape));
  markMovers(plane, place, detections, scales.speed);
  beyond += drawDetections(plane, place, detections, scales.speed);
  if (scene.pastPath) drawPastPath(plane, place, scene.pastPath, isPlaced);
  poses.forEach((pose, index) =>
    drawSensor(
      plane,
      place(pose),
      radians(pose.yaw_deg),
      isPosed ? shorten(feeds[index].sensor.name) + (feeds[index].sensor.stale ? " (silent)" : "") : "sensor",
    ),
  );
  for (const { sensor, targets } of trackers)
    for (const target of targets) drawOnFloor(plane, scene, sensor, target);
  plane.writeNames();

  setText(card.querySelector("#velocity-low"), fixed(-scales.speed, 0));
  setText(card.querySelector("#velocity-high"), `+${fixed(scales.speed, 0, "m/s")}`);
  setText(card.querySelector("#beyond"), beyond ? `${count(beyond, "detection")} beyond the edge` : "");
  describePointer = () =>
    setText(card.querySelector("output"), pointer ? describe(plane, place, detections) : "");
  describePointer();
}

/** [[least x, most x], [least y, most y]] */
function boundsOf({ feeds, isPosed, isAutomatic, reach, scales }) {
  const poses = feeds.length ? feeds.map(({ sensor }) => sensor.pose) : [NO_POSE];
  const { x_m, y_m } = scales.room;
  const fitsRoom = isPosed && isAutomatic && feeds.every(({ sensor }) => sensor.measures_azimuth);
  const places = poses.flatMap((pose) => outline(pose, fitsRoom && x_m ? LEAST_ROOM_M / 2 : reach));
  if (fitsRoom && x_m) places.push([x_m[0], y_m[0]], [x_m[1], y_m[1]]);
  return [0, 1].map((axis) => {
    const values = places.map((place) => place[axis]);
    return [Math.min(...values), Math.max(...values)];
  });
}

/** Without an azimuth a detection could be anywhere on its arc. Returns how many are out of reach. */
function drawRanges(plane, scene, feed) {
  const points = scene.pointsOf(feed).filter((point) => !isPlaced(point));
  const shown = points.filter(({ range_m }) => range_m <= scene.reach);
  const paint = velocityPaint(scene.scales.speed);
  for (const point of shown.reverse())
    drawArc(plane, feed.sensor.pose, point.range_m, paint(point), radiusOf(point) - 2);
  return points.length - shown.length;
}

function drawOnFloor(plane, scene, sensor, target) {
  const name = scene.nameOf(sensor, target);
  if (isPlaced(target)) {
    const velocity = [target.vx_mps ?? 0, target.vy_mps ?? 0];
    return drawTarget(plane, plane.at(target.x_m, target.y_m), target, name, velocity);
  }
  const isCoasting = target.state === "coasting";
  const paint = colour(isCoasting ? "muted" : "text");
  drawArc(plane, sensor.pose, target.range_m, paint, 2, isCoasting ? [2, 5] : []);
  const [x, y] = plane.at(...ahead(sensor.pose, target.range_m));
  plane.name(`${name} ${target.state}`, [x, y], 2, { paint, weight: 700 });
}

/** The detection under the pointer, or else its place. */
function describe(plane, place, detections) {
  const distance = (point) => Math.hypot(...place(point).map((pixel, axis) => pixel - pointer[axis]));
  const [nearest] = detections
    .filter((point) => distance(point) < POINTER_REACH)
    .sort((a, b) => distance(a) - distance(b));
  if (!nearest) {
    const [x, y] = plane.metres(pointer);
    return `x ${fixed(x, 2, "m")}, y ${fixed(y, 2, "m")}`;
  }
  const { range_m, velocity_mps, azimuth_deg, snr_db } = nearest;
  return `${fixed(range_m, 2, "m")}, ${fixed(velocity_mps, 2, "m/s")}, ${fixed(azimuth_deg, 0)}°, ${fixed(snr_db, 0, "dB")}`;
}
