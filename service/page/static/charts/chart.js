// A uPlot chart in the page's colours that fills its card.

import { fixed } from "../format.js";
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { colour, font } from "../paint.js";

const STEPS = [-3, -2, -1, 0, 1, 2].flatMap((power) => [1, 2, 5].map((step) => Number(`${step}e${power}`)));

function axis(quantity, size, space) {
  const line = { stroke: () => colour("line"), width: 1 };
  return {
    label: () => `${quantity().title} (${quantity().unit})`,
    incrs: () => quantity().steps ?? STEPS,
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
 * `overlay(context, at, clipped)` draws over the chart in CSS pixels. `at(x, y)` places a value, and
 * `clipped(draw)` keeps a drawing within the axes. Whatever else lies on an axis shows whole.
 */
export function createChart(holder, { series = {}, overlay, onZoom }) {
  let quantities = Array(2).fill({ title: "", unit: "" });
  let limits = Array(2).fill([0, 1]);
  let drawn = {};
  let tapped = null;

  function drawOverlay({ ctx, bbox }) {
    const ratio = uPlot.pxRatio;
    function clipped(draw) {
      ctx.save();
      ctx.beginPath();
      ctx.rect(...[bbox.left, bbox.top, bbox.width, bbox.height].map((pixels) => pixels / ratio));
      ctx.clip();
      draw();
      ctx.restore();
    }
    ctx.save();
    ctx.scale(ratio, ratio);
    overlay(
      ctx,
      (x, y) => [plot.valToPos(x, "x", true) / ratio, plot.valToPos(y, "y", true) / ratio],
      clipped,
    );
    ctx.restore();
  }

  function describe({ left, top }) {
    const values = left >= 0 ? [plot.posToVal(left, "x"), plot.posToVal(top, "y")] : [];
    const texts = values.map((value, index) =>
      fixed(value, quantities[index].digits, quantities[index].unit),
    );
    holder.querySelector("output").textContent = texts.join(", ");
  }

  function zoom({ select: { left, width } }) {
    if (width > 0) onZoom([left, left + width].map((pixel) => plot.posToVal(pixel, "x")));
    plot.setSelect({ left: 0, width: 0 }, false);
  }

  const plot = new uPlot(
    {
      width: holder.clientWidth,
      height: holder.clientHeight,
      padding: [8, 10, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: Boolean(onZoom), setScale: false } },
      scales: { x: { time: false, range: () => limits[0] }, y: { range: () => limits[1] } },
      axes: [axis(() => quantities[0], 22, 50), axis(() => quantities[1], 38, 26)],
      series: [{}, { points: { show: false }, ...series }],
      hooks: {
        draw: [drawOverlay],
        setCursor: [({ cursor }) => describe(cursor.left < 0 && tapped ? tapped : cursor)],
        setSelect: onZoom ? [zoom] : [],
      },
    },
    [[], []],
    holder,
  );
  // uPlot follows only a mouse.
  plot.over.addEventListener("pointerup", ({ pointerType, offsetX, offsetY }) => {
    if (pointerType === "touch") describe((tapped = { left: offsetX, top: offsetY }));
  });
  if (onZoom) plot.over.addEventListener("dblclick", () => onZoom(null));

  /**
   * `axes` and `ends` are pairs, for x and y. An axis is {title, unit, digits, steps}.
   * `content` is what is drawn: while it and all else stay the same, the chart is left alone.
   */
  return function update(axes, ends, content, data = [ends[0], [null, null]]) {
    const { clientWidth: width, clientHeight: height } = holder;
    const look = JSON.stringify([axes, ends, width, height, colour("text")]);
    if (look === drawn.look && content === drawn.content) return;
    [quantities, limits, drawn] = [axes, ends, { look, content }];
    if (width !== plot.width || height !== plot.height) plot.setSize({ width, height });
    plot.setData(data);
  };
}
