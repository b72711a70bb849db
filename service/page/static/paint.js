// Colours and canvas strokes that the views share.

const style = getComputedStyle(document.body); // live: it follows the theme

export const colour = (name) => style.getPropertyValue(`--${name}`).trim();
export const font = (pixels, weight = 400) => `${weight} ${pixels}px ${style.fontFamily}`;

/** Has every view drawn again, after a change that came with no frame. */
export const redraw = () => document.querySelector("main").dispatchEvent(new Event("redraw"));

/** A function from 0..1 to [red, green, blue], through evenly spaced "#rrggbb" stops. */
export function ramp(stops) {
  const rgb = stops.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
  return (share) => {
    const position = Math.min(Math.max(share, 0), 1) * (rgb.length - 1);
    const low = Math.min(Math.floor(position), rgb.length - 2);
    return rgb[low].map((start, channel) =>
      Math.round(start + (rgb[low + 1][channel] - start) * (position - low)),
    );
  };
}

export function stroke(context, points, paint, width = 1) {
  context.beginPath();
  for (const point of points) context.lineTo(...point);
  Object.assign(context, { strokeStyle: paint, lineWidth: width }).stroke();
}

export function circle(context, [x, y], radius) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
}

export function cross(context, [x, y], paint, width = 2) {
  for (const side of [-3, 3])
    stroke(
      context,
      [
        [x - side, y - 3],
        [x + side, y + 3],
      ],
      paint,
      width,
    );
}

/** Text with a rim of the background's colour, readable over lines and dots. */
export function label(context, text, [x, y], { paint = colour("muted"), align = "center", weight } = {}) {
  context.save();
  Object.assign(context, {
    font: font(12, weight),
    textAlign: align,
    textBaseline: "middle",
    lineJoin: "round",
  });
  Object.assign(context, { strokeStyle: colour("card"), lineWidth: 3 }).strokeText(text, x, y);
  Object.assign(context, { fillStyle: paint }).fillText(text, x, y);
  context.restore();
}
