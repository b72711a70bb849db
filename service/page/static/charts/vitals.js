// The displacement of one target at rest over the last half minute, and its rates.

import { fixed, setText } from "../format.js";
import { colour } from "../paint.js";
import { WAVEFORM_S } from "../scene/feed.js";
import { createChart } from "./chart.js";

const AXES = [
  { title: "Time", unit: "s", digits: 1 },
  { title: "Displacement", unit: "mm", digits: 2 },
];
const LEAST_SPAN_MM = 0.1;

const panel = document.querySelector("#vitals");
const picker = document.querySelector("#vitals-target");
const update = createChart(panel, { series: { stroke: () => colour("accent"), width: 1.5 }, overlay() {} });

export function drawVitals(scene) {
  if (panel.hidden) return;
  const [feed] = scene.feeds;
  const ids = [...(feed?.waveforms.keys() ?? [])];
  if (String(ids) !== String([...picker.options].map(({ value }) => value))) {
    const chosen = Number(picker.value);
    picker.replaceChildren(...ids.map((id) => new Option(`#${id}`, id, false, id === chosen)));
  }
  picker.disabled = ids.length === 0;
  panel.querySelector(".empty").hidden = ids.length > 0;

  const id = Number(picker.value);
  const target = feed?.targets.find((each) => each.id === id);
  const [breathing, heart] = [target?.breathing_per_min, target?.heart_per_min].map((rate) => fixed(rate, 0));
  setText(document.querySelector("#rates"), `Breathing ${breathing}, heart ${heart} a minute`);

  const waveform = feed?.waveforms.get(id) ?? [];
  const known = waveform.map(({ mm }) => mm).filter((mm) => mm !== null);
  const [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [-1, 1];
  const margin = Math.max(high - low, LEAST_SPAN_MM) / 4;
  const ends = [
    [-WAVEFORM_S, 0],
    [low - margin, high + margin],
  ];
  const data = [waveform.map(({ time }) => time - waveform.at(-1).time), waveform.map(({ mm }) => mm)];
  update(AXES, ends, waveform, waveform.length ? data : undefined);
}
