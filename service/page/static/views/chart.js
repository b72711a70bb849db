// A uPlot chart against range, in the page's colours, that fills its card.

import { fixed } from "../format.js";
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { colour, font } from "./paint.js";

function axis(title, size, space) {
  const line = { stroke: () => colour("line"), width: 1 };
  return {
    label: title,
    size,
    space,
    gap: 2,
    labelSize: 16,
    font: font(12),
    labelFont: font(12),
    stroke: () => colour("muted"),
    grid: line,
    ticks: { ...line, size: 4 },
    values: (_, ticks) => ticks.map((tick) => String(tick).replace("-", "−")),
  };
}

/**
 * `overlay(context, at)` draws over the chart in CSS pixels, with `at(x, y)` placing a value.
 * `describe(x, y)` words the place under the pointer, which goes in the card's heading.
 */
export function createChart(card, { yTitle, series = {}, overlay, describe, onZoom }) {
  const holder = card.querySelector(".plot");
  const limits = { x: [0, 1], y: [0, 1] };

  function drawOverlay({ ctx, bbox }) {
    const ratio = uPlot.pxRatio;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    ctx.scale(ratio, ratio);
    overlay(ctx, (x, y) => [plot.valToPos(x, "x", true) / ratio, plot.valToPos(y, "y", true) / ratio]);
    ctx.restore();
  }

  function showPointer({ cursor: { left, top } }) {
    const range = left >= 0 ? plot.posToVal(left, "x") : null;
    card.querySelector("output").textContent =
      range === null ? "" : `${fixed(range, 2, "m")}, ${describe(range, plot.posToVal(top, "y"))}`;
  }

  function zoom({ select: { left, width } }) {
    if (width > 0) onZoom([left, left + width].map((pixel) => plot.posToVal(pixel, "x")));
    plot.setSelect({ left: 0, width: 0 }, false);
  }

  const plot = new uPlot(
    {
      width: holder.clientWidth,
      height: holder.clientHeight,
      padding: [6, 10, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: Boolean(onZoom), setScale: false } },
      scales: { x: { time: false, range: () => limits.x }, y: { range: () => limits.y } },
      axes: [axis("Range (m)", 22, 50), axis(yTitle, 34, 30)],
      series: [{}, { points: { show: false }, ...series }],
      hooks: { draw: [drawOverlay], setCursor: [showPointer], setSelect: onZoom ? [zoom] : [] },
    },
    [[], []],
    holder,
  );
  if (onZoom) plot.over.addEventListener("dblclick", () => onZoom(null));

  return function update(xLimits, yLimits, data = [xLimits, [null, null]]) {
    Object.assign(limits, { x: xLimits, y: yLimits });
    const { clientWidth: width, clientHeight: height } = holder;
    if (width !== plot.width || height !== plot.height) plot.setSize({ width, height });
    plot.setData(data);
  };
}
