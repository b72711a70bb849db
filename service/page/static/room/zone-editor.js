// Draws the zones, tripwires and ignored areas, and lets the pointer and the keys make and change them.

import { redraw } from "../paint.js";
import {
  deleteSelected,
  isEditing,
  isSelected,
  kindToDraw,
  lastDeleted,
  save,
  select,
  selection,
  showForm,
} from "./zone-form.js";
import { GRIP, contains, drawShape, midpoints } from "./zones.js";

const LEAST_DRAG = 4; // pixels; anything shorter is a click
const STEPS_A_METRE = 20; // corners snap to these
const NOUNS = { zones: "zone", tripwires: "tripwire", ignore: "ignored" };
const KEYED = "body, #top-down *, #edit-zones, #zones, #zones *"; // elsewhere the keys have other work
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };

const canvas = document.querySelector("#top-down canvas");
let plane, shapes, bounds;
let drag = null; // {chosen, start, cornersAt(place)}, where `chosen` is {kind, name}
let draft = null; // {chosen, corners}, from the first move until the service has answered

const isSame = (a, b) => a.kind === b.kind && a.name === b.name;

/** The view keeps still under a drag. */
export function frozenBounds(wanted) {
  return drag ? bounds : (bounds = wanted);
}

/** Returns the shapes as drawn, with a drag in progress. */
export function drawShapes(shown, scene) {
  [plane, shapes] = [shown, scene.shapes];
  showForm(scene);
  canvas.classList.toggle("editing", isEditing());
  const drawn = shapes.filter((shape) => !draft || !isSame(shape, draft.chosen));
  if (draft) drawn.push({ ...draft.chosen, corners: draft.corners });
  for (const shape of drawn) drawShape(plane, shape, scene.isOccupied(shape), isSelected(shape));
  return drawn;
}

const pixelOf = ({ offsetX, offsetY }) => [offsetX, offsetY];
const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const snap = (place) => place.map((metres) => Math.round(metres * STEPS_A_METRE) / STEPS_A_METRE);
const shifted = (corners, by) =>
  corners.map((corner) => corner.map((metres, axis) => Number((metres + by[axis]).toFixed(6))));

/** The middle of a small shape is for moving it, however near a handle is. */
function gripped(places, pixel, { corners }) {
  const middle = [0, 1].map(
    (axis) => corners.reduce((sum, corner) => sum + corner[axis], 0) / corners.length,
  );
  const reach = Math.min(GRIP, apart(plane.at(...middle), pixel));
  return places.findIndex((place) => apart(plane.at(...place), pixel) < reach);
}

/** What a drag from this pixel does: move a corner, add one, move a shape, or else draw a new one. */
function dragFrom(pixel, isNew) {
  const [x, y] = snap(plane.metres(pixel));
  const current = shapes.find(isSelected);
  if (current && !isNew) {
    const { corners } = current;
    const [corner, edge] = [corners, midpoints(plane, current)].map((each) => gripped(each, pixel, current));
    if (corner >= 0) return { shape: current, cornersAt: (place) => corners.with(corner, place) };
    if (edge >= 0) return { shape: current, cornersAt: (place) => corners.toSpliced(edge + 1, 0, place) };
  }
  // A tripwire is often drawn across a zone, so only shapes of the kind to draw, or the selected one, move.
  const under = shapes.filter((shape) => contains(plane, shape, pixel));
  const movable = under.filter((shape) => shape === current || [shape.kind, "zones"].includes(kindToDraw()));
  if (movable.length && !isNew) {
    const shape = movable.includes(current) ? current : movable.at(-1);
    return { shape, under, cornersAt: ([u, v]) => shifted(shape.corners, [u - x, v - y]) };
  }
  const kind = kindToDraw();
  let number = 1;
  const taken = [...shapes, lastDeleted()].map((shape) => shape?.name); // Undo needs its name back
  while (taken.includes(`${NOUNS[kind]} ${number}`)) number++;
  const cornersAt = ([u, v]) =>
    kind === "tripwires"
      ? [
          [x, y],
          [u, v],
        ]
      : [
          [x, y],
          [u, y],
          [u, v],
          [x, v],
        ];
  return { shape: { kind, name: `${NOUNS[kind]} ${number}` }, isNew: true, cornersAt };
}

function hasSize(kind, corners) {
  const spreads = (axis) => corners.some((corner) => corner[axis] !== corners[0][axis]);
  return kind === "tripwires" ? [0, 1].some(spreads) : [0, 1].every(spreads);
}

canvas.addEventListener("pointerdown", (event) => {
  if (!isEditing() || event.button !== 0) return;
  document.activeElement.blur(); // what was typed for the selected shape is saved before another is selected
  const { shape, ...rest } = dragFrom(pixelOf(event), event.shiftKey);
  const wasSelected = isSelected(shape);
  select(rest.isNew ? null : shape);
  drag = { ...rest, chosen: selection() ?? shape, wasSelected, start: pixelOf(event) };
  canvas.setPointerCapture(event.pointerId);
  redraw();
});

canvas.addEventListener("pointermove", (event) => {
  if (!drag || (!drag.hasMoved && apart(drag.start, pixelOf(event)) < LEAST_DRAG)) return;
  drag.hasMoved = true;
  draft = { chosen: drag.chosen, corners: drag.cornersAt(snap(plane.metres(plane.within(pixelOf(event))))) };
  redraw();
});

canvas.addEventListener("pointerup", async () => {
  const [ended, drawn] = [drag, draft];
  drag = null;
  if (!ended) return;
  if (ended.hasMoved) {
    const { chosen, corners } = drawn;
    // Another client may have renamed or deleted it during the drag.
    const moved = (shape) => (ended.isNew || shape.corners) && { ...shape, corners };
    const isSaved = hasSize(chosen.kind, corners) && (await save(chosen, moved));
    if (isSaved && ended.isNew) select(chosen);
    if (draft === drawn) draft = null;
  } else if (ended.under && ended.wasSelected) {
    // Another click goes to the next shape under the pointer.
    select(ended.under.at(ended.under.findIndex(isSelected) - 1));
  }
  redraw();
});

function cancel() {
  drag = draft = null;
  redraw();
}
canvas.addEventListener("pointercancel", cancel);

addEventListener("keydown", async (event) => {
  const { key, target } = event;
  if (key === "Escape" && drag) return cancel();
  if (!selection() || target.matches("input, select") || !target.matches(KEYED)) return;
  if (key === "Delete") return deleteSelected();
  if (!Object.hasOwn(ARROWS, key)) return;
  event.preventDefault();
  const step = ARROWS[key].map((way) => way / STEPS_A_METRE);
  await save(selection(), (shape) => shape.corners && { ...shape, corners: shifted(shape.corners, step) });
  redraw();
});

canvas.addEventListener("dblclick", async (event) => {
  const shape = shapes.find(isSelected);
  const corner = shape ? gripped(shape.corners, pixelOf(event), shape) : -1;
  if (corner < 0 || shape.corners.length <= 3) return;
  await save(selection(), (stored) => ({ ...stored, corners: shape.corners.toSpliced(corner, 1) }));
  redraw();
});
