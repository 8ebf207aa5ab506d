// A collection's stations and named places, on the explorer's map and in a list.

import { select, show, text } from "../../ogcapi/js/dom.js";
import { near } from "../../ogcapi/js/format.js";
import { address, getJson, Refusal } from "../../ogcapi/js/http.js";
import { gather } from "../../ogcapi/js/map.js";
import { Paint } from "../../ogcapi/js/paint.js";
import { dots } from "./layers.js";

export class Places {
  features = new Map();
  points = [];

  constructor(map) {
    this.map = map;
    this.layer = dots(map, []);
  }

  /** `onChoose` gets the id of one that is chosen from the list. */
  async load(url, element, onChoose) {
    const listing = await getJson(address(url, { limit: 10_000, f: "GeoJSON" })).catch((error) => {
      // The map's own request meets the same refusal, and shows it.
      if (!(error instanceof Refusal)) throw error;
    });
    if (!listing?.features.length) return;
    this.features = new Map(listing.features.map((feature) => [feature.id, feature]));
    const { points = [], areas = [] } = Object.groupBy(listing.features, ({ geometry }) =>
      geometry.type === "Point" ? "points" : "areas",
    );
    const spot = ({ id, geometry: { coordinates } }) => {
      const source = { id, label: this.label(id) };
      return { x: coordinates[0], y: coordinates[1], source };
    };
    this.points = points.map(spot);
    this.layer = dots(this.map, this.points);
    new Paint(this.map, "places").set(this.layer.painter);
    L.geoJSON(areas, { className: "ogc-shape broad", interactive: false }).addTo(this.map);
    const options = listing.features.map(({ id }) => [id, this.label(id)]);
    options.sort(([, a], [, b]) => a.localeCompare(b));
    this.list = select([["", text("go-to")], ...options], "", onChoose);
    this.list.ariaLabel = text("place");
    show(element, this.list);
  }

  /** How many points lie in a box. */
  count([west, south, east, north]) {
    const inside = ({ x, y }) =>
      y >= south &&
      y <= north &&
      Math.abs(near(x, (west + east) / 2) * 2 - west - east) <= east - west;
    return this.points.filter(inside).length;
  }

  /** Only a polygon has a box. */
  shape(id) {
    const geometry = structuredClone(this.features.get(id)?.geometry);
    const box = geometry && geometry.type !== "Point" ? gather([geometry]) : null;
    return { query: "locations", id, box };
  }

  label(id) {
    return this.features.get(id)?.properties.label || id;
  }
}
