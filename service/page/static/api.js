// The service's HTTP API. Paths are relative, so the page also works behind a proxy's prefix.

import { authorization, storedToken } from "./stored-token.js";
import { askForToken } from "./token.js";

// A pulled cable gives no error, only silence.
const TIMEOUT_MS = 5000;

/** The service answered with an error, or not at all: then there is no `status`. */
export class ApiError extends Error {
  constructor(detail, status) {
    super(Array.isArray(detail) ? detail.map((problem) => problem.msg).join(". ") : detail);
    this.status = status;
  }

  /** A proxy answers 502 or more for a service that is down. */
  get isOutage() {
    return this.status === undefined || this.status >= 502;
  }
}

export function get(route, query) {
  return request(query ? `${route}?${new URLSearchParams(query)}` : route);
}

/** A picture that cannot be drawn becomes {refusal}, with the reason. */
export function orRefusal(request) {
  return request.catch((error) => {
    if (error.status !== 409) throw error;
    return { refusal: error.message };
  });
}

export function patchConfig(change) {
  return request("config", { method: "PATCH", body: JSON.stringify(change) });
}

async function request(route, options = {}) {
  const token = storedToken();
  const headers = {
    ...authorization(),
    ...(options.body && { "Content-Type": "application/json" }),
  };
  let response, body;
  try {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    response = await fetch(`v1/${route}`, { ...options, headers, signal, cache: "no-store" });
    body = await (response.ok ? response.json() : response.json().catch(() => null));
  } catch {
    throw new ApiError("The service does not answer.");
  }
  if (response.status === 401) {
    await askForToken(token);
    return request(route, options);
  }
  if (response.ok) return body;
  throw new ApiError(body?.detail ?? `The service answered with status ${response.status}.`, response.status);
}
