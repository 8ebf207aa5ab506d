// GeoJSON zones on a Paint.

import { css } from "../../ogcapi/js/colours.js";
import { near, range } from "../../ogcapi/js/format.js";
import { eachPart } from "../../ogcapi/js/map.js";

function ringsOf({ geometry }) {
  const rings = [];
  eachPart(geometry, (ring) => rings.push(ring));
  return rings;
}

function encloses(ring, x, y) {
  let inside = false;
  ring.forEach(([x1, y1], i) => {
    const [x2, y2] = ring.at(i - 1);
    if (y1 > y !== y2 > y && x < x1 + ((y - y1) * (x2 - x1)) / (y2 - y1)) inside = !inside;
  });
  return inside;
}

export const zoneAt = (features, { lng, lat }) =>
  features.find((feature) => ringsOf(feature).some((ring) => encloses(ring, near(lng), lat)));

/** The area to fill, and the edge to draw, which leaves out the cut along the antimeridian. */
function trace(feature, view) {
  const [area, edge] = [new Path2D(), new Path2D()];
  for (const ring of ringsOf(feature)) {
    const rows = ring.map(([, y]) => view.y(y));
    for (const turn of view.turns(...range(ring.map(([x]) => x)))) {
      ring.forEach(([x], i) => {
        const cut = Math.abs(x) === 180 && ring[i - 1]?.[0] === x;
        area[i ? "lineTo" : "moveTo"](view.x(x + turn), rows[i]);
        edge[i && !cut ? "lineTo" : "moveTo"](view.x(x + turn), rows[i]);
      });
    }
  }
  return { area, edge };
}

/** `colourOf(feature)` is null for a zone with no value, which only gets an outline. */
export function zonePainter(features, colourOf) {
  return (context, view, paint) => {
    const [seam, outline] = ["#ffffffb0", paint.colour("edge")];
    for (const feature of features) {
      const [{ area, edge }, colour] = [trace(feature, view), colourOf(feature)];
      if (colour) {
        context.fillStyle = css(colour);
        context.fill(area);
      }
      context.strokeStyle = colour ? seam : outline;
      context.lineWidth = 0.6;
      context.stroke(edge);
    }
  };
}

export function outlinePainter(zone) {
  return (context, view, paint) => {
    context.lineJoin = "round";
    for (const [colour, width] of [
      ["#fff", 5],
      [paint.colour("drawn"), 2.5],
    ]) {
      [context.strokeStyle, context.lineWidth] = [colour, width];
      context.stroke(trace(zone, view).edge);
    }
  };
}
