// Where a map is looking, as text.

import { formatPlace, near } from "./format.js";

export const tidy = (number) => Number(number.toFixed(6));

/** A box as a request writes it: west is greater than east over the antimeridian. */
export function bboxText([west, south, east, north]) {
  const [from, to] = east - west >= 360 ? [-180, 180] : [near(west), near(east)];
  return [from, south, to, north].map(tidy).join();
}

/** The middle and the zoom, for the address. */
export function viewText(map) {
  const { lat, lng } = map.getCenter();
  return [lat, lng, map.getZoom()].map(tidy).join();
}

/** Gives false, and leaves the map alone, unless the text is a view. */
export function setViewText(map, text = "") {
  const [latitude, longitude, zoom] = text.split(",").map(parseFloat);
  const whole = Math.abs(latitude) <= 180 && Math.abs(longitude) <= 1e4 && Number.isFinite(zoom);
  if (whole) map.setView([latitude, longitude], zoom, { animate: false });
  return whole;
}

/** Write what is under the pointer into an element. `find(latlng)` may give a name and a value. */
export function followPointer(map, element, find) {
  const describe = (latlng) => {
    const [name = formatPlace(latlng.lng, latlng.lat, 2), value] = find(latlng);
    element.textContent =
      Math.abs(latlng.lat) > 90 ? "" : [name, value].filter(Boolean).join(" · ");
  };
  map.on("mousemove", ({ latlng }) => describe(latlng));
  map.on("keyup", () => describe(map.getCenter()));
  map.on("mouseout", () => (element.textContent = ""));
}
