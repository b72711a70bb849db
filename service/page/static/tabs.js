// Rows of tabs. Each is a group of radio buttons, whose values name the panels.

const touched = new WeakSet(); // rows in which the user has chosen

function show(row) {
  for (const { value, checked } of row.querySelectorAll("input"))
    for (const part of document.querySelectorAll(`[data-tab="${value}"]`)) part.hidden = !checked;
}

for (const row of document.querySelectorAll(".tabs")) {
  row.addEventListener("click", () => touched.add(row)); // the arrow keys click too
  row.addEventListener("change", () => show(row));
  show(row);
}

const inputOf = (tab) => document.querySelector(`.tabs [value="${tab}"]`);

const isChosen = (tab) => inputOf(tab).checked;

export function choose(tab) {
  if (isChosen(tab)) return;
  inputOf(tab).checked = true;
  show(inputOf(tab).closest(".tabs"));
}

/** Chooses a tab, unless the user has chosen in its row. */
export function suggest(tab) {
  if (!touched.has(inputOf(tab).closest(".tabs"))) choose(tab);
}

export function offer(tab, isOffered) {
  inputOf(tab).parentElement.hidden = !isOffered;
  if (!isOffered && isChosen(tab))
    choose(inputOf(tab).closest(".tabs").querySelector(`input:not([value="${tab}"])`).value);
}

const enlarge = document.querySelector("#enlarge");
enlarge.addEventListener(
  "click",
  () => (enlarge.ariaPressed = String(document.body.classList.toggle("enlarged"))),
);
