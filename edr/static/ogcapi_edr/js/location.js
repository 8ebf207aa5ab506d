// A moving platform's own page: its track, coloured by one of its parameters.

import { parts as partsOf, readJson } from "../../ogcapi/js/dom.js";
import { createMap, fit, gather, roomy } from "../../ogcapi/js/map.js";
import { Pickers } from "../../ogcapi/js/pickers.js";
import { followState, writeState } from "../../ogcapi/js/state.js";
import { followPointer } from "../../ogcapi/js/view.js";
import { describe } from "./layers.js";
import { TrackBackdrop } from "./tracks.js";

const settings = readJson("settings");
const parts = partsOf(document.getElementById("track"));
const map = createMap(document.getElementById("map"), roomy(settings.bbox));
const pickers = new Pickers(parts.pickers, settings, (changed) => {
  writeState(pickers.state, { step: changed === "unit" });
  backdrop.refresh();
});
const backdrop = new TrackBackdrop(map, parts, pickers, { url: settings.url, count: 1 });

backdrop.onDraw = () => {
  if (!backdrop.readings.length) return;
  const points = backdrop.readings.map(({ x, y }) => ({ type: "Point", coordinates: [x, y] }));
  fit(map, roomy(gather(points)));
  // From now on the map stays where the visitor puts it.
  backdrop.onDraw = null;
};
followPointer(map, parts.readout, (place) =>
  describe(backdrop.layer?.at(place), backdrop.parameter),
);
followState((state) => {
  pickers.restore({ "at-t": settings.end, ...state });
  backdrop.refresh();
});
