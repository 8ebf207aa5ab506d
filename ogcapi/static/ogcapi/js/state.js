// A page's state lives after the # of its address, because the API refuses unknown parameters.

/** Keeps readable the characters that mean nothing special in a query's value. */
export function encode(values) {
  const escape = (value) => encodeURIComponent(value).replace(/%(2C|2F|3A)/g, decodeURIComponent);
  return Object.entries(values)
    .filter(([, value]) => (value ?? "") !== "")
    .map(([name, value]) => `${escape(name)}=${escape(value)}`)
    .join("&");
}

export function readState() {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

let retry;

/** With `step`, the Back button returns to the state before. */
export function writeState(state, { step = false } = {}) {
  clearTimeout(retry);
  try {
    history[step ? "pushState" : "replaceState"](null, "", `#${encode(state)}`);
  } catch {
    // Safari refuses as many changes as a dragged slider makes.
    retry = setTimeout(() => writeState(state, { step }), 2000);
  }
}

/** Call `restore(state)` now, and whenever the visitor changes the address. */
export function followState(restore) {
  addEventListener("hashchange", () => {
    // The rest are links within the page.
    if (!location.hash || location.hash.includes("=")) restore(readState());
  });
  restore(readState());
}
