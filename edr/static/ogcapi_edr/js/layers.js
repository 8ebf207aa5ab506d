// Readings on a map. A layer has a `painter` for a Paint, and `at(latlng)` to find a reading.

import { formatTime } from "../../ogcapi/js/calendar.js";
import { css, formatValue } from "../../ogcapi/js/colours.js";
import { clamp, near, nearestIndex } from "../../ogcapi/js/format.js";

/** Finds the cell around a coordinate, or -1. */
function locator(centres) {
  const half = (a, b) => Math.abs(a - b) / 2;
  const low = centres[0] - half(centres[0], centres[1]);
  const high = centres.at(-1) + half(centres.at(-1), centres.at(-2));
  return (value) => (value >= low && value <= high ? nearestIndex(centres, value) : -1);
}

function raster(readings, xs, ys, scale) {
  const cells = Array(xs.length * ys.length);
  for (const reading of readings) {
    cells[nearestIndex(ys, reading.y) * xs.length + nearestIndex(xs, reading.x)] = reading;
  }
  const [across, row] = [locator(xs), locator(ys)];
  const column = (longitude) => across(near(longitude, (xs[0] + xs.at(-1)) / 2));
  const bytes = new Uint8Array(cells.length * 4);
  cells.forEach(
    ({ value }, i) => value !== null && bytes.set([...scale.colour(value), 255], i * 4),
  );
  const colours = new Uint32Array(bytes.buffer);
  return {
    at({ lat, lng }) {
      const [i, j] = [column(lng), row(lat)];
      return i < 0 || j < 0 ? undefined : cells[j * xs.length + i];
    },
    painter(context, { width, height, longitude, latitude }) {
      const image = new ImageData(width, height);
      const pixels = new Uint32Array(image.data.buffer);
      const columns = Array.from({ length: width }, (_, x) => column(longitude(x + 0.5)));
      for (let y = 0; y < height; y++) {
        const j = Math.abs(latitude(y + 0.5)) > 90 ? -1 : row(latitude(y + 0.5));
        for (let x = 0; j >= 0 && x < width; x++) {
          if (columns[x] >= 0) pixels[y * width + x] = colours[j * xs.length + columns[x]];
        }
      }
      const sheet = new OffscreenCanvas(width, height);
      sheet.getContext("2d").putImageData(image, 0, 0);
      context.imageSmoothingEnabled = false;
      context.drawImage(sheet, 0, 0);
    },
  };
}

/** Anything with an `x`, a `y` and a `value`. With no scale, gaps are drawn too: all are hollow. */
export function dots(map, points, scale = null) {
  const drawn = scale ? points.filter(({ value }) => value !== null) : points;
  const radius = clamp(120 / Math.sqrt(points.length), 2, 7);
  const size = scale ? radius : Math.max(radius * 0.6, 1.5);
  return {
    at(latlng) {
      const { x, y } = map.project(latlng);
      const corner = map.unproject([x + radius + 4, y + radius + 4]);
      const [wide, tall] = [corner.lng - latlng.lng, corner.lat - latlng.lat];
      let [best, least] = [undefined, 1];
      for (const point of drawn) {
        const east = near(point.x, latlng.lng) - latlng.lng;
        const distance = (east / wide) ** 2 + ((point.y - latlng.lat) / tall) ** 2;
        if (distance < least) [best, least] = [point, distance];
      }
      return best;
    },
    painter(context, view, paint) {
      context.strokeStyle = scale ? paint.colour("text") : "#17262c";
      context.lineWidth = radius > 4 ? 1 : 0.4;
      for (const { x, y, value } of drawn) {
        context.fillStyle = scale ? css(scale.colour(value)) : "#fff";
        for (const turn of view.turns(x, x)) {
          context.beginPath();
          context.arc(view.x(x + turn), view.y(y), size, 0, 2 * Math.PI);
          context.fill();
          if (!scale || radius > 3) context.stroke();
        }
      }
    },
  };
}

/** Cells for a grid, and dots for anything else. */
export function layerOf(map, readings, scale) {
  const sorted = (axis) => [...new Set(readings.map((r) => r[axis]))].sort((a, b) => a - b);
  const gridded = readings.length && readings.every(({ source }) => source.type === "Grid");
  const [xs, ys] = gridded ? ["x", "y"].map(sorted) : [[], []];
  const filled = xs.length > 1 && ys.length > 1 && xs.length * ys.length <= 4 * readings.length;
  return filled ? raster(readings, xs, ys, scale) : dots(map, readings, scale);
}

/** A reading's name and value, for `followPointer`. */
export const describe = (reading, parameter) => [
  reading?.source.moves && reading.t
    ? `${reading.source.label} · ${formatTime(reading.t)}`
    : reading?.source.label,
  reading?.value !== undefined && formatValue(parameter, reading.value),
];
