// What the views draw: the chosen sensor, the others that share its room, and the scales that fit them.

import { shorten } from "../format.js";
import { shapesOf } from "../settings.js";
import { Feed } from "./feed.js";
import { Scales } from "./scales.js";

const reachPicker = document.querySelector("#reach");
const staticSwitch = document.querySelector("#static");
const roomSwitch = document.querySelector("#all-sensors");
for (const metres of [1, 2, 4, 6, 10, 20, 50, 100]) reachPicker.add(new Option(`To ${metres} m`, metres));
reachPicker.add(new Option("Full range", Infinity));

export class Scene {
  feeds = []; // the chosen sensor's first
  room = null; // the feed of the room that is shown, whose targets then stand for those of its sensors
  crossings = []; // as /v1/counts gives them
  pastPath = null; // {target, path}
  isPaused = false;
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

  /** Asks for a picture of the chosen sensor: of its latest frame, or of the one at which the page is paused. */
  get query() {
    const { frame, time } = this.result ?? {};
    return { ...this.sensor?.query, ...(this.isPaused && { frame, time }) };
  }

  /** The feeds whose targets are shown. */
  get trackers() {
    return this.room ? [this.room] : this.feeds;
  }

  /** Whose zones, tripwires and events are shown. */
  get owner() {
    return { name: this.room?.sensor.name ?? this.name, isRoom: this.room !== null };
  }

  get shapes() {
    return shapesOf(this.owner.name);
  }

  get zones() {
    return this.shapes.filter(({ kind }) => kind === "zones");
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

  /** Without a room, sensors that stand in one spot have not been given their poses, and would cover each other. */
  follow(listed) {
    const sensors = listed.filter(({ sensors }) => !sensors);
    const room = listed.find(
      ({ name, sensors }) => sensors && (name === this.name || sensors.includes(this.name)),
    );
    const members = sensors.filter(({ name }) => room?.sensors.includes(name));
    const isRoom = room?.name === this.name;
    const chosen = isRoom
      ? members.toSorted((a, b) => a.stale - b.stale).slice(0, 1)
      : sensors.filter(({ name }) => name === this.name);
    const elsewhere = room
      ? members.filter((sensor) => sensor !== chosen[0])
      : sensors.filter(({ pose }) =>
          chosen.some((sensor) => JSON.stringify(sensor.pose) !== JSON.stringify(pose)),
        );
    roomSwitch.parentElement.hidden = isRoom || (!room && elsewhere.length === 0);
    const isWhole = isRoom || roomSwitch.checked;
    const feeds = new Map([...this.feeds, ...this.trackers].map((feed) => [feed.sensor.name, feed]));
    const feedOf = (sensor) => Object.assign(feeds.get(sensor.name) ?? new Feed(), { sensor });
    const before = this.owner.name;
    this.feeds = [...chosen, ...(isWhole ? elsewhere : [])].map(feedOf);
    this.room = room && isWhole ? feedOf(room) : null;
    if (this.owner.name !== before) [this.crossings, this.pastPath] = [[], null];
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
    return this.trackers.length > 1 ? `${shorten(sensor.name)} #${id}` : `#${id}`;
  }

  /** With several sensors and no room, the most that any one counts: two may see the same person. */
  countIn(zone) {
    return Math.max(0, ...this.trackers.map(({ result }) => membersOf(result, zone).length));
  }

  isOccupied({ kind, name }) {
    return kind === "zones" && this.countIn(name) > 0;
  }

  /** As text. */
  countOf({ kind, name }) {
    if (kind !== "tripwires") return kind === "zones" ? String(this.countIn(name)) : "ignored";
    const counts = this.crossings.find(({ tripwire }) => tripwire === name);
    return `${counts?.in ?? 0} in, ${counts?.out ?? 0} out`;
  }

  fit() {
    if (!this.result) return;
    // False alarms cannot be told in the first frames, so the scales of those frames are not kept.
    const [feed] = this.feeds;
    const subject = JSON.stringify([this.showsStatic, this.feeds.map(({ sensor }) => sensor.pose)]);
    if (subject !== this.#fittedTo) this.scales = new Scales();
    this.#fittedTo = feed.isSettled ? subject : "";

    const points = this.feeds.map((each) => [
      ...each.withoutFalseAlarms(this.pointsOf(each)),
      ...each.targets.filter(({ state }) => state !== "coasting"),
    ]);
    const marked = [
      ...this.shapes.flatMap(({ corners }) => corners.map(([x_m, y_m]) => ({ x_m, y_m }))),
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
