// Requests to the API.

import { text } from "./dom.js";
import { encode } from "./state.js";

/** A failure whose message is for the visitor. */
export class Refusal extends Error {}

export const address = (url, query) => `${url}?${encode(query)}`;

/** The JSON at a URL, or null if nothing matches. */
export async function getJson(url, signal) {
  let response, body;
  try {
    response = await fetch(url, { signal, headers: { Accept: "*/*" } });
    body = response.status === 204 ? null : await response.json();
  } catch {
    signal?.throwIfAborted();
    throw new Refusal(text("unreachable"));
  }
  if (!response.ok) throw new Refusal(body.detail ?? text("unreachable"));
  return body;
}

/** Runs one task at a time: a new one cancels the last, and the element is busy meanwhile. */
export class Loader {
  #controller = null;

  constructor(element, onRefusal) {
    Object.assign(this, { element, onRefusal });
  }

  cancel() {
    this.#controller?.abort();
    this.element.setAttribute("aria-busy", false);
  }

  /** `task(get)` fetches through `get(url)`. */
  async run(task) {
    this.cancel();
    const { signal } = (this.#controller = new AbortController());
    this.element.setAttribute("aria-busy", true);
    try {
      // A slider that is being dragged asks only where it pauses.
      await new Promise((resolve) => setTimeout(resolve, 60));
      signal.throwIfAborted();
      await task((url) => getJson(url, signal));
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof Refusal)) throw error;
      this.onRefusal(error.message);
    } finally {
      if (!signal.aborted) this.element.setAttribute("aria-busy", false);
    }
  }
}
