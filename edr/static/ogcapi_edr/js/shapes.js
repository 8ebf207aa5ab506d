// A shape is what the visitor drew, `{query, points, km}`, or a named place, `{query, id, box}`.

import { text } from "../../ogcapi/js/dom.js";
import { clamp, formatNumber, formatPlace, near, range } from "../../ogcapi/js/format.js";
import { dot } from "../../ogcapi/js/map.js";
import { bboxText, tidy } from "../../ogcapi/js/view.js";

/** The fewest points of each. */
export const NEEDS = { position: 1, radius: 1, cube: 2, area: 3, trajectory: 2, corridor: 2 };
/** Enough for a smooth chart, in a URL that any server takes. */
const VERTICES = 120;
const RADIANS = Math.PI / 180;
const EARTH_KM = 6371;

export const latlng = ([x, y]) => L.latLng(y, x);
export const kilometres = (from, to) => latlng(from).distanceTo(latlng(to)) / 1000;
const wkt = (points) => points.map((point) => point.map(tidy).join(" ")).join(",");

export const shapeState = (shape) =>
  shape && { ...shape, box: null, points: wkt(shape.points ?? []) };

/** Null unless the state holds a whole shape. */
export function shapeFromState({ query, points = "", km }) {
  const parsed = points.split(",").map((pair) => pair.split(" ").map(parseFloat));
  const onEarth = ([x, y]) => Math.abs(x) <= 1e4 && Math.abs(y) <= 90;
  const sized = query === "radius" || query === "corridor";
  const whole = parsed.length >= NEEDS[query] && parsed.every(onEarth) && (!sized || km > 0);
  return whole ? { query, points: parsed, km: sized ? Number(km) : undefined } : null;
}

export function boxOf({ points = [[0, 0]], km = 0, box }) {
  if (box) return box;
  const [[west, east], [south, north]] = [0, 1].map((i) => range(points.map((p) => p[i])));
  const reach = km / EARTH_KM / RADIANS;
  return [west - reach, south - reach, east + reach, north + reach];
}

/** With points added so that none is more than `degrees` from the next. */
function densify(points, degrees) {
  return points.flatMap(([x, y], i) => {
    const [toX, toY] = points[i + 1] ?? [x, y];
    const length = Math.max(Math.ceil(Math.hypot(toX - x, toY - y) / degrees), 1);
    const decimals = clamp(2 - Math.floor(Math.log10(degrees)), 2, 6);
    const part = (from, to, n) => Number((from + ((to - from) * n) / length).toFixed(decimals));
    return Array.from({ length }, (_, n) => (n ? [part(x, toX, n), part(y, toY, n)] : [x, y]));
  });
}

/** The query parameters of a shape. A line gets a vertex for each `cell`, a size in degrees. */
export function shapeQuery(shape, cell) {
  if (shape.query === "locations") return {};
  const turn = near(shape.points[0][0]) - shape.points[0][0];
  const points = shape.points.map(([x, y]) => [x + turn, y]);
  const line = (degrees) => `LINESTRING(${wkt(densify(points, Math.min(degrees, 90)))})`;
  const legs = points.slice(1).map(([x, y], i) => Math.hypot(x - points[i][0], y - points[i][1]));
  const length = legs.reduce((sum, leg) => sum + leg, 0);
  const point = `POINT(${wkt(points.slice(0, 1))})`;
  return {
    position: () => ({ coords: point }),
    radius: () => ({ coords: point, within: shape.km, "within-units": "km" }),
    cube: () => ({ bbox: bboxText(boxOf(shape)) }),
    area: () => ({ coords: `POLYGON((${wkt([...points, points[0]])}))` }),
    trajectory: () => ({ coords: line(Math.max(cell ?? 90, length / VERTICES)) }),
    corridor: () => ({ coords: line(90), "corridor-width": shape.km, "width-units": "km" }),
  }[shape.query]();
}

export function shapeTitle({ query, points, km = 0 }) {
  const place = formatPlace(...points[0]);
  return query === "position"
    ? place
    : text(`title-${query}`, { place, distance: formatNumber(km) });
}

/** Points at one distance over the globe. Leaflet's own circle is only right when it is small. */
function circle([x, y], km) {
  const { sin, cos, asin, atan2 } = Math;
  const [arc, centre] = [km / EARTH_KM, y * RADIANS];
  return Array.from({ length: 121 }, (_, i) => {
    const bearing = (0.01 + i * 2.9998) * RADIANS + (y < 0 ? Math.PI : 0);
    const height = clamp(sin(centre) * cos(arc) + cos(centre) * sin(arc) * cos(bearing), -1, 1);
    const east = atan2(sin(bearing) * sin(arc) * cos(centre), cos(arc) - sin(centre) * height);
    return L.latLng(asin(height) / RADIANS, x + east / RADIANS);
  });
}

export function outline({ query, points, km }) {
  const style = { className: "ogc-drawn", interactive: false };
  const places = points.map(latlng);
  const corners = query === "radius" ? places.slice(0, 1) : places;
  const radius = query === "position" ? 6 : 4;
  const edge = {
    radius: () => L.polyline(circle(points[0], km), style),
    cube: () => L.rectangle(L.latLngBounds(places), style),
    area: () => L.polygon(places, style),
  }[query];
  return L.featureGroup([
    edge ? edge() : L.polyline(places, style),
    ...corners.map((place) => dot(place, "ogc-drawn", { radius, interactive: false })),
  ]);
}
