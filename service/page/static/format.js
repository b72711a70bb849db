// Numbers as people read them. A value that was not measured is a dash.

export function fixed(value, digits, unit = "") {
  if (value == null) return "–";
  const text = Math.abs(value).toFixed(digits);
  return `${value < 0 && Number(text) ? "−" : ""}${text}${unit && ` ${unit}`}`;
}

export function byteRate(perSecond) {
  if (perSecond == null) return "–";
  return perSecond < 1e6 ? fixed(perSecond / 1e3, 0, "kB/s") : fixed(perSecond / 1e6, 1, "MB/s");
}

export function duration(seconds) {
  if (seconds < 120) return fixed(seconds, 0, "s");
  return seconds < 7200 ? fixed(seconds / 60, 0, "min") : fixed(seconds / 3600, 0, "h");
}

export function count(number, noun) {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}

/** Leaves unchanged text alone, so that a selection survives and a screen reader does not repeat it. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
