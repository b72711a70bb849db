// The plain range-velocity FFT as a picture, with the detections ringed on it.

import { fixed, setText } from "../format.js";
import { createChart } from "./chart.js";
import { circle, ramp } from "./paint.js";

// Lightness rises all the way, so the order of levels survives any colour vision.
const STOPS = ["#10132b", "#2c3a7b", "#23748c", "#2fac86", "#a5d94e", "#fff3a0"];
const TOP_DB = 40; // above the floor. Fixed, so that a colour means the same at every bit depth

const card = document.querySelector("#heat-map");
const picture = document.createElement("canvas");
const shade = ramp(STOPS);
let shown, painted;
let inSight = true;

card.querySelector("#heat-ramp").style.background = `linear-gradient(to right, ${STOPS})`;
setText(card.querySelector("#heat-high"), fixed(TOP_DB, 0, "dB"));
new IntersectionObserver((entries) => (inSight = entries.at(-1).isIntersecting)).observe(card);

export const heatMapInSight = () => inSight;

const update = createChart(card, {
  yTitle: "Velocity (m/s)",
  overlay: drawPicture,
  describe: (_, velocity) => fixed(velocity, 2, "m/s"),
});

const hasMap = (scene) => scene?.heatMap?.velocity_mps.length > 1;

export function drawHeatMap(scene) {
  shown = scene;
  const oneLoop = scene.sensor?.profile?.loops === 1;
  card.querySelector(".empty").hidden = !oneLoop;
  card.querySelector(".plot").style.visibility = oneLoop ? "hidden" : "";
  update([0, scene.reach], hasMap(scene) ? edges(scene.heatMap.velocity_mps) : [-5, 5]);
}

/** Where the first cell of an axis begins and the last one ends. */
function edges(centres) {
  const half = (centres.at(-1) - centres[0]) / (centres.length - 1) / 2;
  return [centres[0] - half, centres.at(-1) + half];
}

function paint({ power_db }) {
  [picture.width, picture.height] = [power_db[0].length, power_db.length];
  const image = new ImageData(picture.width, picture.height);
  power_db.forEach((row, index) => {
    const start = (picture.height - 1 - index) * picture.width; // velocity rises up the screen
    row.forEach((level, column) => image.data.set([...shade(level / TOP_DB), 255], 4 * (start + column)));
  });
  picture.getContext("2d").putImageData(image, 0, 0);
}

function drawPicture(context, at) {
  if (!hasMap(shown)) return;
  const { heatMap } = shown;
  if (heatMap !== painted) paint((painted = heatMap));
  const [near, far] = edges(heatMap.range_m);
  const [closing, leaving] = edges(heatMap.velocity_mps);
  const [left, top] = at(near, leaving);
  const [right, bottom] = at(far, closing);
  context.drawImage(picture, left, top, right - left, bottom - top);
  for (const { range_m, velocity_mps } of heatMap.detections) {
    circle(context, at(range_m, velocity_mps ?? 0), 5);
    Object.assign(context, { strokeStyle: "#000a", lineWidth: 3 }).stroke();
    Object.assign(context, { strokeStyle: "#fff", lineWidth: 1.25 }).stroke();
  }
}
