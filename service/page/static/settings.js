// The service's settings, as they hold for one sensor.

import { get, patchConfig } from "./api.js";

let current = null;
// One request at a time, so that an old answer never overwrites a newer choice.
let queue = Promise.resolve();

function inTurn(task) {
  const done = queue.then(task);
  queue = done.catch(() => {});
  return done;
}

const ownOf = (sensor) => (Object.hasOwn(current.sensors, sensor) && current.sensors[sensor]) || {};

export const settingsOf = (sensor) => current && { ...current, ...ownOf(sensor) };

export function refreshSettings() {
  return inTurn(async () => (current = await get("config")));
}

/**
 * `changesTo(settings)` is given them fresh, so that what someone else has just changed is kept.
 * A key that the sensor has for itself changes there, and any other for all sensors, unless `isOwn`.
 */
export function changeSettings(sensor, changesTo, isOwn = false) {
  return inTurn(() => change(sensor, changesTo, isOwn));
}

async function change(sensor, changesTo, isOwn) {
  current = await get("config");
  const changes = Object.entries(changesTo(settingsOf(sensor)));
  const [own, common] = [true, false].map((wanted) =>
    changes.filter(([key]) => (isOwn || key in ownOf(sensor)) === wanted),
  );
  const sensors = { [sensor]: Object.fromEntries(own) };
  current = await patchConfig({ ...Object.fromEntries(common), ...(own.length && { sensors }) });
}

/** [{kind, name, corners, floor_m, ceiling_m}]. The settings give a shape without heights as its corners alone. */
export function shapesOf(sensor) {
  return ["ignore", "zones", "tripwires"].flatMap((kind) =>
    Object.entries(settingsOf(sensor)?.[kind] ?? {}).map(([name, shape]) =>
      Array.isArray(shape) ? { kind, name, corners: shape } : { ...shape, kind, name },
    ),
  );
}

/**
 * Replaces the shape `chosen`, a {kind, name} that may be new, with `edit(shape)`. Null deletes it.
 * If that renames it, `chosen` has the new name before any later change reads it. A room's shapes are its own.
 */
export function changeShape({ name: sensor, isRoom }, chosen, edit) {
  let result;
  function changes() {
    const shapes = shapesOf(sensor).filter(({ kind }) => kind === chosen.kind);
    if (!shapes.some(({ name }) => name === chosen.name)) shapes.push({ ...chosen });
    const edited = shapes.map((shape) => (shape.name === chosen.name ? (result = edit(shape)) : shape));
    const kept = edited.filter(Boolean);
    if (new Set(kept.map(({ name }) => name)).size < kept.length)
      throw new Error(`Another ${chosen.kind === "tripwires" ? "tripwire" : "zone"} has that name.`);
    const stored = ({ name, corners, floor_m, ceiling_m }) => [
      name,
      (floor_m ?? ceiling_m) == null ? corners : { corners, floor_m, ceiling_m },
    ];
    return { [chosen.kind]: Object.fromEntries(kept.map(stored)) };
  }
  return inTurn(async () => {
    await change(sensor, changes, isRoom);
    chosen.name = result?.name ?? chosen.name;
  });
}
