// The service's token, kept for the life of the tab.

const KEY = "gnomp-radar token";

let token = withStorage((storage) => storage.getItem(KEY));

export const storedToken = () => token;
export const authorization = () => (token ? { Authorization: `Bearer ${token}` } : {});

/** A header holds bytes, so this keeps the text's UTF-8, as curl would send it. */
export function storeToken(text) {
  token = String.fromCharCode(...new TextEncoder().encode(text));
  withStorage((storage) => storage.setItem(KEY, token));
}

function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null; // a browser that blocks storage asks again after a reload
  }
}
