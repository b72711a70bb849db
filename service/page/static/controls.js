// The settings: each change goes to the service at once, and a refusal appears under its control.

import { ALL_BITS, count, fixed, setText, typedNumber } from "./format.js";
import { notApplied } from "./refusals.js";
import { changeSettings, settingsOf } from "./settings.js";
import { chosenSensor } from "./status.js";
import { applyTyped } from "./typing.js";

// SNR that even the best quantizer takes from a weak signal in Gaussian noise: -10 log10(1 - distortion),
// with the Lloyd-Max distortions 0.3634, 0.1175 and 0.0345. From 4 bits on it is under 0.05 dB.
const LEAST_LOSS_DB = { 1: 1.96, 2: 0.54, 3: 0.15 };

const form = document.querySelector("#controls");
const typing = new Set(); // inputs whose text the service has not accepted yet
const unsent = new Set(); // groups of controls whose change found the service down
let unanswered = 0;

export function showControls() {
  const settings = settingsOf(chosenSensor());
  if (!settings || unanswered) return;
  for (const input of form.querySelectorAll("input")) {
    const text = String(settings[input.name] ?? "");
    if (input.type === "radio") input.checked = input.value === text;
    else if (!typing.has(input) && input.value !== text) input.value = text;
  }
}

/** The service answers again. What was typed meanwhile stays in its field, for Enter to send. */
export function clearOutage() {
  for (const group of unsent) {
    setText(group.querySelector(".refusal"), "");
    for (const input of group.querySelectorAll("input")) input.ariaInvalid = null;
    group.classList.toggle(
      "unsent",
      [...typing].some((input) => group.contains(input)),
    );
  }
  unsent.clear();
}

async function apply(input) {
  const group = input.closest("fieldset");
  // The ends of the gate go together, so that mending one end also applies the other.
  const inputs = input.type === "radio" ? [input] : [...group.querySelectorAll("input")];
  const sent = inputs.map(({ value }) => value);
  const change = Object.fromEntries(inputs.map((each) => [each.name, typedNumber(each.value)]));
  let refusal = "";
  unsent.delete(group);
  group.classList.remove("unsent");
  unanswered++;
  const accepted = await changeSettings(chosenSensor(), () => change).then(
    () => true,
    (error) => {
      refusal = notApplied(error);
      if (error.isOutage) unsent.add(group);
    },
  );
  unanswered--;
  setText(group.querySelector(".refusal"), refusal);
  inputs.forEach((each, index) => {
    each.ariaInvalid = refusal && each === input ? "true" : null;
    if (accepted && each.value === sent[index]) typing.delete(each);
  });
  showControls();
}

applyTyped(form, typing, apply);
form.addEventListener("change", ({ target }) => target.type === "radio" && apply(target));
form.addEventListener("submit", (event) => event.preventDefault());

/** Says beside a control why it has no effect on the chosen sensor. */
export function showEffects({ name, sensor, result }) {
  const { min_range_m, max_range_m } = settingsOf(name) ?? {};
  const reach = `reaches ${fixed(sensor?.max_range_m, 1, "m")}`;
  const [isEmpty, isOpen] = [min_range_m, max_range_m].map((metres) => metres > sensor?.max_range_m);
  setText(
    form.querySelector("#gate-note"),
    isEmpty ? `empty: the sensor ${reach}` : isOpen ? `the sensor ${reach}` : "",
  );
  const own = sensor?.sends_codes && result && `no effect: the sensor sends ${count(result.bits, "bit")}`;
  setText(form.querySelector("#bits-note"), own || "");
  setText(form.querySelector("#thresholds-note"), own ? "no effect" : "");
}

/** Says what the bit depth of the frame on screen saves and costs. */
export function showCost({ name, sensor, result }) {
  const settings = settingsOf(name);
  if (!settings) return;
  const { bits } = result ?? settings;
  const [headline, detail] = document.querySelector("#cost").children;
  if (sensor?.sends_points) {
    setText(headline, "The board's own points.");
    return setText(
      detail,
      "The spectrum, the maps and the bits need ADC samples, which come through a capture card.",
    );
  }
  const share = bits === ALL_BITS ? "all" : `${Math.round((100 * bits) / ALL_BITS)}%`;
  setText(headline, `${count(bits, "bit")} a sample: ${share} of the raw data`);
  const own = "This sensor quantizes for itself: change its own --bits.";
  setText(detail, sensor?.sends_codes ? own : price(bits, settings.thresholds));
}

function price(bits, thresholds) {
  if (bits === ALL_BITS) return "Choose 1 bit, and compare with the FFT.";
  if (!(bits in LEAST_LOSS_DB)) return "Costs next to no sensitivity, except beside very strong echoes.";
  const loss = `Costs at least ${fixed(LEAST_LOSS_DB[bits], 2, "dB")} of sensitivity`;
  if (bits === 1 && thresholds === "fixed") return `${loss}, and gives an FFT false peaks.`;
  return bits === 1 ? `${loss}, more beside strong echoes.` : `${loss}.`;
}
