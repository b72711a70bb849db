// The scene from the side, along whichever of the room's axes the chosen sensor looks.

import { shorten } from "../format.js";
import { colour, label, stroke } from "../paint.js";
import { radians } from "./field.js";
import { drawDetections, drawPastPath, drawSensor, drawTrail } from "./marks.js";
import { Plane } from "./plane.js";
import { drawTarget } from "./targets.js";

const MARGIN = 28; // pixels, for the labels
const LEAST_M = 1; // around the sensor

const panel = document.querySelector("#side");

export function drawSide(scene) {
  if (panel.hidden || !scene.sensor) return;
  const { feeds, scales } = scene;
  const yaw = radians(scene.sensor.pose.yaw_deg);
  const [axis, column] = Math.abs(Math.sin(yaw)) > Math.abs(Math.cos(yaw)) ? ["x_m", 0] : ["y_m", 1];
  const poses = feeds.map(({ sensor }) => sensor.pose);
  const forward = ({ yaw_deg }) => [Math.sin, Math.cos][column](radians(yaw_deg));
  const reach = scene.isAutomatic ? LEAST_M : scene.reach;
  const along = [
    ...poses.flatMap((pose) => [pose[axis], pose[axis] + reach * Math.sign(forward(pose))]),
    ...((scene.isAutomatic && scales.room[axis]) || []),
  ];
  const heights = [0, LEAST_M, ...poses.map(({ z_m }) => z_m), ...(scales.room.z_m ?? [])];
  const plane = new Plane(panel.querySelector("canvas"), span(along), span(heights), MARGIN);
  plane.viewpoint = [poses[0][axis], poses[0].z_m];
  const place = (point) => plane.at(point[axis], point.z_m);
  const isPlaced = (point) => point.z_m != null && point[axis] != null;

  plane.drawGrid(`${axis[0]} (m)`, "z (m)");
  const [, level] = plane.at(0, 0);
  stroke(
    plane.context,
    [
      [30, level],
      [plane.width, level],
    ],
    colour("muted"),
  );
  for (const zone of scene.zones) drawZone(plane, zone, column);
  for (const { sensor } of feeds) {
    const { pose } = sensor;
    const pitch = radians(pose.pitch_deg);
    const angle = Math.atan2(forward(pose) * Math.cos(pitch), Math.sin(pitch));
    const [x, y] = place(pose);
    plane.context.setLineDash([2, 4]);
    stroke(
      plane.context,
      [
        [x, y],
        [x + plane.width * Math.sin(angle), y - plane.width * Math.cos(angle)],
      ],
      colour("muted"),
    );
    plane.context.setLineDash([]);
    drawSensor(plane, [x, y], angle, feeds.length > 1 ? shorten(sensor.name) : "");
  }
  for (const feed of scene.trackers)
    for (const trail of feed.trails.values()) drawTrail(plane, place, trail.filter(isPlaced));
  drawDetections(plane, place, feeds.flatMap((feed) => scene.pointsOf(feed)).filter(isPlaced), scales.speed);
  if (scene.pastPath) drawPastPath(plane, place, scene.pastPath, isPlaced);
  for (const { sensor, targets } of scene.trackers)
    for (const target of targets.filter(isPlaced))
      drawTarget(plane, place(target), target, scene.nameOf(sensor, target));
  plane.writeNames();
  panel.querySelector(".empty").hidden = feeds.some(({ sensor }) => sensor.measures_elevation);
}

const span = (values) => [Math.min(...values), Math.max(...values)];

/** A zone without a floor or a ceiling is open at that end. */
function drawZone(plane, { name, corners, floor_m, ceiling_m }, column) {
  const { context } = plane;
  const [left, right] = span(corners.map((corner) => corner[column])).map((metres) => plane.at(metres, 0)[0]);
  const top = ceiling_m == null ? -1 : plane.at(0, ceiling_m)[1];
  const bottom = floor_m == null ? plane.height - 18 : plane.at(0, floor_m)[1];
  Object.assign(context, { fillStyle: `${colour("zone")}14`, strokeStyle: colour("zone"), lineWidth: 1 });
  context.fillRect(left, top, right - left, bottom - top);
  context.strokeRect(left, top, right - left, bottom - top);
  label(context, shorten(name), [left + 4, Math.max(top, 0) + 10], { paint: colour("zone"), align: "left" });
}
