// A button that plays through the time steps, and waits for each to be drawn.

import { html, show, svg, text } from "./dom.js";

/** How long a step stays in view once it is drawn, and how often that is checked. */
const SHOWN_MS = 400;
const CHECK_MS = 40;
const ICONS = { play: "M4 2.5v11l9-5.5z", pause: "M4 3h3v10H4zM9 3h3v10H9z" };

const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** `goTo(step)` shows a step of the `pickers`. */
export function playButton(pickers, goTo) {
  const button = html("button", { class: "play", onclick: toggle });
  /** It names the present run, so that one that was paused cannot carry on beside a new one. */
  let run = null;

  function offer(action) {
    button.ariaLabel = text(action);
    const icon = svg("path", { d: ICONS[action] });
    show(button, svg("svg", { viewBox: "0 0 16 16", "aria-hidden": true }, icon));
  }

  function pause() {
    run = null;
    offer("play");
  }

  async function play() {
    const own = (run = Symbol());
    const explorer = button.closest(".explorer");
    const length = pickers.steps.length;
    offer("pause");
    for (let step = (pickers.step + 1) % length; step < length; step++) {
      goTo(step);
      while (explorer.querySelector('[aria-busy="true"]')) await sleep(CHECK_MS);
      await sleep(SHOWN_MS);
      if (run !== own) return;
      // Another time or parameter was chosen, or a request failed.
      const interrupted = pickers.step !== step || !button.isConnected;
      if (interrupted || explorer.querySelector('[role="alert"]')) break;
    }
    pause();
  }

  function toggle() {
    if (run) pause();
    else play();
  }

  offer("play");
  return button;
}
