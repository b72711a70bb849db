// The switch that sets the plain FFT of the few bits beside GNOMP's result, in the spectrum and in the maps.

import { ALL_BITS } from "../format.js";

const toggle = document.querySelector("#compare");

export const isComparing = ({ result }) => toggle.checked && (result?.bits ?? ALL_BITS) !== ALL_BITS;

export function drawCompareSwitch(scene) {
  document.body.classList.toggle("comparing", isComparing(scene));
  document.querySelector("#compare-note").hidden = !toggle.checked || scene.result?.bits !== ALL_BITS;
}
