// The chosen sensor's profile, with what it can resolve and where it hangs.

import { fixed, setText } from "../format.js";

const panel = document.querySelector("#profile");
const digits = (value, unit) => `${Number(value.toPrecision(3))} ${unit}`;

export function drawProfile({ sensor, result }) {
  if (panel.hidden) return;
  const facts = sensor ? Object.entries(factsOf(sensor, result)).filter(([, text]) => text) : [];
  const list = panel.querySelector("dl");
  while (list.children.length > facts.length) list.lastChild.remove();
  facts.forEach((texts, index) => {
    const pair = list.children[index] ?? list.appendChild(document.createElement("div"));
    if (!pair.firstChild) pair.append(document.createElement("dt"), document.createElement("dd"));
    texts.forEach((text, column) => setText(pair.children[column], text));
  });
  setText(panel.querySelector("p"), sensor?.board_note ?? "");
}

function factsOf(sensor, result) {
  const { profile, pose } = sensor;
  if (sensor.profile_assumed) return { Profile: "These points came without one." };
  const sweepHz = (profile.slope_hz_per_s * profile.samples) / profile.sample_rate_hz;
  const hasVelocity = profile.loops > 1;
  const isPosed = Object.values(pose).some(Boolean);
  const list = (values, places, unit) => `${values.map((value) => fixed(value, places)).join(", ")}${unit}`;
  return {
    "Range resolution": digits(sensor.range_resolution_m, "m"),
    "Maximum range": digits(sensor.max_range_m, "m"),
    "Velocity resolution": hasVelocity ? digits(sensor.velocity_resolution_mps, "m/s") : "–",
    "Maximum velocity": hasVelocity ? `±${digits(sensor.max_velocity_mps, "m/s")}` : "–",
    "Azimuth resolution": sensor.azimuth_resolution_deg ? `${fixed(sensor.azimuth_resolution_deg, 0)}°` : "–",
    Elevation: sensor.measures_elevation ? "measured" : "–",
    Board: profile.board,
    "Start, sampled sweep": `${fixed(profile.start_hz / 1e9, 2)}, ${fixed(sweepHz / 1e9, 2, "GHz")}`,
    Slope: fixed(profile.slope_hz_per_s / 1e12, 2, "MHz/µs"),
    Samples: `${profile.samples} at ${digits(profile.sample_rate_hz / 1e6, "MHz")}`,
    "Loops × chirps × RX": [profile.loops, profile.tx_masks.length, profile.rx].join(" × "),
    "Chirp, frame period": `${digits(profile.chirp_period_s * 1e6, "µs")}, ${digits(profile.frame_period_s * 1e3, "ms")}`,
    "Sensor's x, y, z": isPosed && list([pose.x_m, pose.y_m, pose.z_m], 2, " m"),
    "Yaw, pitch, roll": isPosed && list([pose.yaw_deg, pose.pitch_deg, pose.roll_deg], 0, "°"),
    "Sensor's vx, vy": result?.ego_velocity_mps && list(result.ego_velocity_mps, 2, " m/s"),
  };
}
