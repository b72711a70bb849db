// The settings: each change goes to the service at once, and a refusal appears under its control.

import { get, patchConfig } from "./api.js";
import { count, fixed, setText } from "./format.js";

// SNR that even the best quantizer takes from a weak signal in Gaussian noise: -10 log10(1 - distortion),
// with the Lloyd-Max distortions 0.3634, 0.1175 and 0.0345. From 4 bits on it is under 0.05 dB.
const LEAST_LOSS_DB = { 1: 1.96, 2: 0.54, 3: 0.15 };
const ALL_BITS = 16;
// Longer than a change takes to show in the results.
const SETTLE_MS = 2000;

const form = document.querySelector("#controls");
const typing = new Set(); // inputs whose text the service has not accepted yet
let settings = null;
let settledAt = 0;
// One request at a time, so that an old answer never overwrites a newer choice.
let queue = Promise.resolve();
let unanswered = 0;

function inTurn(task) {
  const done = queue.then(task);
  queue = done.catch(() => {});
  return done;
}

export const currentSettings = () => settings;

export function refreshControls() {
  return inTurn(async () => showSettings(await get("config")));
}

function showSettings(current) {
  if (current.bits !== settings?.bits) settledAt = performance.now() + SETTLE_MS;
  settings = current;
  if (unanswered) return;
  for (const input of form.querySelectorAll("input")) {
    const text = String(settings[input.name] ?? "");
    if (input.type === "radio") input.checked = input.value === text;
    else if (!typing.has(input) && input.value !== text) input.value = text;
  }
}

/** Whatever is not a number goes as typed: the service alone judges a setting. */
function valueOf(input) {
  const text = input.value.trim();
  // "0,5" is a half on most of the world's keyboards, but "1,000" could mean either.
  const number = Number(/^[1-9]\d*,\d{3}$/.test(text) ? NaN : text.replace(",", "."));
  if (text === "") return null;
  return Number.isFinite(number) ? number : text;
}

async function apply(input) {
  const group = input.closest("fieldset");
  // The ends of the gate go together, so that mending one end also applies the other.
  const inputs = input.type === "radio" ? [input] : [...group.querySelectorAll("input")];
  const sent = inputs.map(({ value }) => value);
  const change = Object.fromEntries(inputs.map((each) => [each.name, valueOf(each)]));
  let refusal = "";
  unanswered++;
  const accepted = await inTurn(() => patchConfig(change)).catch((error) => {
    refusal = `Not applied. ${error.message}`;
  });
  unanswered--;
  setText(group.querySelector(".refusal"), refusal);
  inputs.forEach((each, index) => {
    each.ariaInvalid = refusal && each === input ? "true" : null;
    if (accepted && each.value === sent[index]) typing.delete(each);
  });
  if (accepted ?? settings) showSettings(accepted ?? settings);
}

form.addEventListener("input", ({ target }) => target.type === "radio" || typing.add(target));
form.addEventListener("change", ({ target }) => apply(target));
form.addEventListener("submit", (event) => event.preventDefault());

/** Says what the bit depth of the frame on screen saves and costs. */
export function showCost(result) {
  if (!settings) return;
  const { bits } = result ?? settings;
  const [headline, detail] = document.querySelector("#cost").children;
  const share = bits === ALL_BITS ? "all" : `${Math.round((100 * bits) / ALL_BITS)}%`;
  setText(headline, `${count(bits, "bit")} a sample: ${share} of the raw data`);
  // A frame that came well after the last change, and still has other bits, brought them along.
  const fromSensor = bits !== settings.bits && performance.now() - 1000 * result.age_s > settledAt;
  setText(detail, fromSensor ? "This sensor quantizes for itself: change its own --bits." : price(bits));
}

function price(bits) {
  if (bits === ALL_BITS) return "Choose 1 bit, and compare the FFT with GNOMP's ranges.";
  if (!(bits in LEAST_LOSS_DB)) return "Costs next to no sensitivity, except beside very strong echoes.";
  const loss = `Costs at least ${fixed(LEAST_LOSS_DB[bits], 2, "dB")} of sensitivity`;
  if (bits === 1 && settings.thresholds === "fixed") return `${loss}, and gives an FFT false peaks.`;
  return bits === 1 ? `${loss}, more beside strong echoes.` : `${loss}. Try 1 bit, and watch the FFT.`;
}
