// Text fields that are sent to the service on Enter, or on leaving them.

/** `typing` gets each field that is typed in. `apply(input)` takes it out once the service has accepted it. */
export function applyTyped(form, typing, apply) {
  form.addEventListener("input", ({ target }) => target.type === "text" && typing.add(target));
  form.addEventListener("change", ({ target }) => typing.has(target) && apply(target));
  form.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !typing.has(event.target)) return;
    event.preventDefault(); // a browser reports a change only once, and this may be a second try
    apply(event.target);
  });
}
