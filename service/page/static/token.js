// Asks for the service's token.

import { storeToken, storedToken } from "./stored-token.js";

const dialog = document.querySelector("#sign-in");
const input = document.querySelector("#token");
const refusal = document.querySelector("#token-refusal");

let answer = null; // shared by all the requests that wait for the same dialog

function pointApiLink() {
  if (storedToken()) document.querySelector("#api-link").href = "static/api.html";
}
pointApiLink();

/** Resolves when there is another token to try than the one that was `refused`. */
export async function askForToken(refused) {
  if (refused !== storedToken()) return;
  answer ??= new Promise((resolve) => {
    refusal.textContent = refused ? "The service refused that token." : "";
    dialog.showModal();
    dialog.onsubmit = (event) => {
      event.preventDefault();
      storeToken(input.value.trim());
      pointApiLink();
      answer = null;
      input.value = "";
      dialog.close();
      resolve();
    };
  });
  await answer;
}

// Nothing can be shown without a token, so Escape does not dismiss the question.
dialog.addEventListener("close", () => answer && !dialog.open && dialog.showModal());
