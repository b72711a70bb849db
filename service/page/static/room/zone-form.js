// The form above the table of zones while they are edited: what a drag draws, and the selected shape's name
// and heights. Each change is saved at once.

import { setText, typedNumber } from "../format.js";
import { redraw } from "../paint.js";
import { notApplied } from "../refusals.js";
import { changeShape, shapesOf } from "../settings.js";
import { choose } from "../tabs.js";
import { applyTyped } from "../typing.js";

const form = document.querySelector("#zone-form");
const fields = form.querySelector("fieldset");
const toggle = document.querySelector("#edit-zones");
const undoButton = form.querySelector("#undo");
const typing = new Set(); // inputs whose text the service has not accepted yet
let owner = { name: null }; // the sensor or the room whose shapes these are
// {kind, name}. A change of name alters this very object, so changes that wait their turn follow it.
let selected = null;
let deleted = null;
let lastError = null;

export const isEditing = () => !form.hidden;
export const selection = () => selected;
export const lastDeleted = () => deleted;
export const isSelected = ({ kind, name }) => selected?.kind === kind && selected.name === name;
export const kindToDraw = () => form.elements.kind.value;

export function showForm(scene) {
  if (scene.owner.name !== owner.name) selected = deleted = null;
  owner = scene.owner;
  const shape = shapesOf(owner.name).find(isSelected);
  fields.disabled = !shape;
  undoButton.hidden = !deleted;
  setText(undoButton, deleted ? `Undo deleting “${deleted.name}”` : "");
  for (const input of fields.querySelectorAll("input")) {
    const text = String(shape?.[input.name] ?? "");
    if (!typing.has(input) && input.value !== text) input.value = text;
    input.parentElement.hidden = input.name !== "name" && shape?.kind === "tripwires";
  }
  const isLevel = scene.feeds.length > 0 && scene.feeds.every(({ sensor }) => !sensor.measures_elevation);
  form.querySelector("#no-heights").hidden = !isLevel || (shape?.floor_m ?? shape?.ceiling_m) == null;
}

export function select(shape) {
  if (shape && isSelected(shape)) return;
  selected = shape && { kind: shape.kind, name: shape.name };
  typing.clear();
  showError(null);
}

export function startEditing(shape) {
  if (!isEditing()) toggle.click();
  select(shape);
  form.scrollIntoView({ block: "nearest" });
  redraw();
}

/** `chosen` is {kind, name}. False if the change was refused; the form then says why. */
export async function save(chosen, edit) {
  const error = await changeShape(owner, chosen, edit).then(
    () => null,
    (error) => error,
  );
  showError(error);
  return !error;
}

function showError(error) {
  lastError = error;
  setText(form.querySelector(".refusal"), error ? notApplied(error) : "");
}

export const clearFormOutage = () => lastError?.isOutage && showError(null);

export async function deleteSelected() {
  let shape;
  const remove = (stored) => {
    shape = stored;
    return null;
  };
  if (selected && (await save(selected, remove))) {
    deleted = shape;
    select(null);
  }
  redraw();
}

undoButton.addEventListener("click", async () => {
  const shape = deleted;
  if (await save({ kind: shape.kind, name: null }, () => shape)) {
    deleted = null;
    select(shape);
  }
  redraw();
});
toggle.addEventListener("click", () => {
  form.hidden = isEditing();
  if (isEditing()) choose("zones");
  toggle.ariaPressed = String(isEditing());
  select(null);
  redraw();
});
form.addEventListener("submit", (event) => event.preventDefault());
fields.querySelector("button").addEventListener("click", deleteSelected);
applyTyped(fields, typing, apply);

async function apply(target) {
  // Heights that are both being typed go together, so that mending one also applies the other.
  const inputs = [...typing].filter((input) => (input.name === "name") === (target.name === "name"));
  const sent = inputs.map(({ value }) => value);
  const change = Object.fromEntries(
    inputs.map(({ name, value }) => [name, name === "name" ? value.trim() : typedNumber(value)]),
  );
  if (selected && (await save(selected, (shape) => shape.corners && { ...shape, ...change })))
    inputs.forEach((input, index) => input.value === sent[index] && typing.delete(input));
  redraw();
}
