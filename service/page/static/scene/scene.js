// What the views draw: the chosen sensor, the others that share its room, and the scales that fit them.

import { shorten } from "../format.js";
import { zonesOf } from "../settings.js";
import { Feed } from "./feed.js";
import { Scales } from "./scales.js";

const reachPicker = document.querySelector("#reach");
const staticSwitch = document.querySelector("#static");
const roomSwitch = document.querySelector("#all-sensors");
for (const metres of [1, 2, 4, 6, 10, 20, 50, 100]) reachPicker.add(new Option(`To ${metres} m`, metres));
reachPicker.add(new Option("Full range", Infinity));

export class Scene {
  feeds = []; // the chosen sensor's first
  pastPath = null; // {target, path}
  scales = new Scales();
  #fittedTo = "";

  constructor(name) {
    this.name = name;
  }

  get sensor() {
    return this.feeds[0]?.sensor;
  }

  get result() {
    return this.feeds[0]?.result;
  }

  get zones() {
    return zonesOf(this.name);
  }

  get showsStatic() {
    return staticSwitch.checked;
  }

  /** Places are in a room, and no longer in one sensor's own axes. */
  get isPosed() {
    return this.feeds.some(({ sensor }) => Object.values(sensor.pose).some(Boolean));
  }

  get hasSamples() {
    return !this.sensor?.sends_points;
  }

  get hasHeights() {
    return this.feeds.some(
      ({ sensor }) => sensor.measures_elevation || sensor.pose.z_m || sensor.pose.pitch_deg,
    );
  }

  get isAutomatic() {
    return !reachPicker.value;
  }

  /** The range, in metres, up to which the views go. */
  get reach() {
    return Math.min(Number(reachPicker.value) || this.scales.reach, this.sensor?.max_range_m ?? Infinity);
  }

  /** Sensors that stand in one spot have not been given their poses, and would only cover each other. */
  follow(sensors) {
    const chosen = sensors.filter(({ name }) => name === this.name);
    const elsewhere = sensors.filter(({ pose }) =>
      chosen.some((sensor) => JSON.stringify(sensor.pose) !== JSON.stringify(pose)),
    );
    roomSwitch.parentElement.hidden = elsewhere.length === 0;
    const feeds = new Map(this.feeds.map((feed) => [feed.sensor.name, feed]));
    this.feeds = [...chosen, ...(roomSwitch.checked ? elsewhere : [])].map((sensor) =>
      Object.assign(feeds.get(sensor.name) ?? new Feed(), { sensor }),
    );
    // One loop cannot tell what is static.
    staticSwitch.parentElement.hidden =
      chosen.length > 0 && this.feeds.every(({ sensor }) => sensor.profile.loops === 1);
  }

  /** Those of a result that the switch for static echoes lets through. */
  detections(result) {
    return (result?.detections ?? []).filter((point) => this.showsStatic || !point.static);
  }

  /** The chosen sensor's last frame fades with the whole page when it is stale. Another's would look live. */
  pointsOf(feed) {
    return feed !== this.feeds[0] && feed.result?.stale ? [] : this.detections(feed.result);
  }

  /** Each sensor counts its own ids. */
  nameOf(sensor, { id }) {
    return this.feeds.length > 1 ? `${shorten(sensor.name)} #${id}` : `#${id}`;
  }

  /** With several sensors, the most that any one counts: two may see the same person. */
  countIn(zone) {
    return Math.max(0, ...this.feeds.map(({ result }) => membersOf(result, zone).length));
  }

  fit() {
    if (!this.result) return;
    // Strays cannot be told in the first frames, so nothing from them is held.
    const [feed] = this.feeds;
    const subject = JSON.stringify([this.showsStatic, this.feeds.map(({ sensor }) => sensor.pose)]);
    if (subject !== this.#fittedTo) this.scales = new Scales();
    this.#fittedTo = feed.isSettled ? subject : "";

    const points = this.feeds.map((each) => [
      ...each.withoutStrays(this.pointsOf(each)),
      ...each.targets.filter(({ state }) => state !== "coasting"),
    ]);
    const marked = [
      ...this.zones.flatMap(({ corners }) => corners.map(([x_m, y_m]) => ({ x_m, y_m }))),
      ...(this.pastPath?.path ?? []).filter(({ x_m }) => x_m !== null),
    ];
    const { pose } = feed.sensor;
    this.scales.fit(
      [
        ...points[0].map(({ range_m }) => range_m),
        ...marked.map(({ x_m, y_m }) => Math.hypot(x_m - pose.x_m, y_m - pose.y_m)),
      ],
      [...points.flat(), ...marked],
    );
  }
}

export function membersOf(result, zone) {
  return result && Object.hasOwn(result.zones, zone) ? result.zones[zone] : [];
}
