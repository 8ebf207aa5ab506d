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
    carryState();
  } catch {
    // Safari refuses as many changes as a dragged slider makes.
    retry = setTimeout(() => writeState(state, { step }), 2000);
  }
}

/** A link that signs in leads back to the page as it is now. */
function carryState() {
  for (const link of document.querySelectorAll("a[data-keeps-state]")) {
    const url = new URL(link.href);
    url.searchParams.set("next", location.pathname + location.search + location.hash);
    link.href = url;
  }
}

/** Let a list whose values are paths lead to them, each with the `hash()` of that moment. */
export function navigateBy(chooser, hash) {
  chooser?.addEventListener("change", () => {
    const target = chooser.value + hash();
    // The browser would otherwise show that choice on this page after Back.
    for (const option of chooser.options) option.selected = option.defaultSelected;
    location.assign(target);
  });
}

/** Call `restore(state)` now, and whenever the visitor changes the address. */
export function followState(restore) {
  addEventListener("hashchange", () => {
    // The rest are links within the page.
    if (!location.hash || location.hash.includes("=")) restore(readState());
    carryState();
  });
  // Following this link would put its target in the place of the state.
  document.querySelector("a.skip")?.addEventListener("click", (event) => {
    event.preventDefault();
    Object.assign(document.getElementById("content"), { tabIndex: -1 }).focus();
  });
  restore(readState());
  carryState();
}
