// Asks for the service's token and keeps it for the life of the tab.

const KEY = "gnomp-radar token";
const dialog = document.querySelector("#sign-in");
const input = document.querySelector("#token");
const refusal = document.querySelector("#token-refusal");

let token = withStorage((storage) => storage.getItem(KEY));
let answer = null; // shared by all the requests that wait for the same dialog

export const storedToken = () => token;

/** Resolves when there is another token to try than the one that was `refused`. */
export async function askForToken(refused) {
  if (refused !== token) return;
  answer ??= new Promise((resolve) => {
    refusal.textContent = refused ? "The service refused that token." : "";
    dialog.showModal();
    dialog.onsubmit = (event) => {
      event.preventDefault();
      token = asHeaderBytes(input.value.trim());
      withStorage((storage) => storage.setItem(KEY, token));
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

/** A header holds bytes: send the token's UTF-8, as curl would. */
function asHeaderBytes(text) {
  return String.fromCharCode(...new TextEncoder().encode(text));
}

function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null; // a browser that blocks storage asks again after a reload
  }
}
