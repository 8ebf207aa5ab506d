// The built-in base map: land under the data, and the coast and a graticule over it.

import { closeUp, lineOf, traceLine } from "./closeup.js";
import { formatLatitude, formatLongitude, ticks } from "./format.js";
import { Paint } from "./paint.js";

async function loadRings(url) {
  const { rings, stepsPerDegree } = await (await fetch(url)).json();
  return rings.map((steps) => lineOf(steps, stepsPerDegree));
}

function outline(rings, view, { filled }) {
  const path = new Path2D();
  for (const ring of rings) {
    const { x, across, down } = ring;
    const tiny = (across[1] - across[0] + down[1] - down[0]) * view.scale < 1.5;
    if (tiny || down[0] > view.north || (down[1] < view.south && !polar(x))) continue;
    for (const turn of view.turns(...across)) {
      traceLine(path, ring, view, turn);
      if (filled && polar(x)) {
        for (const end of [x.at(-1), x[0]]) path.lineTo(view.x(end + turn), view.y(-90));
      }
    }
  }
  return path;
}

/** Antarctica's coast ends a whole turn from where it starts. */
const polar = (x) => Math.abs(x.at(-1) - x[0]) > 180;

function lines(low, high, count) {
  const step = [15, 30, 60, 90].find((degrees) => (high - low) / degrees <= count) ?? 90;
  if ((high - low) / count < 10) return ticks(low, high, count);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function graticule(context, view, paint) {
  const [south, north] = [Math.max(view.south, -90), Math.min(view.north, 90)];
  const [top, bottom] = [view.y(north), view.y(south)];
  const labels = [];
  context.fillStyle = paint.colour("graticule");
  for (const longitude of lines(view.west, view.east, view.width / 110)) {
    const x = Math.round(view.x(longitude));
    context.fillRect(x, top, 1, bottom - top);
    if (x > 50 && x < view.width - 80) labels.push([formatLongitude(longitude), x + 4, 13]);
  }
  for (const latitude of lines(south, north, (bottom - top) / 80)) {
    const y = Math.round(view.y(latitude));
    context.fillRect(0, y, view.width, 1);
    if (y > 30 && y < view.height - 20) labels.push([formatLatitude(latitude), -1, y - 4]);
  }
  context.font = `10px ${getComputedStyle(paint.canvas).fontFamily}`;
  for (const [label, x, y] of labels) {
    const { width } = context.measureText(label);
    const left = x < 0 ? view.width - 6 - width : x + 2;
    // Data may lie under a label, so it has its own ground.
    [context.fillStyle, context.globalAlpha] = [paint.colour("surface"), 0.7];
    context.beginPath();
    context.roundRect(left - 3, y - 10, width + 6, 13, 3);
    context.fill();
    [context.fillStyle, context.globalAlpha] = [paint.colour("text"), 0.85];
    context.fillText(label, left, y);
  }
}

export async function addBasemap(map, url, fineUrl) {
  const [land, coast] = [new Paint(map, "land"), new Paint(map, "coast")];
  const rings = await loadRings(url);
  const fine = closeUp(fineUrl, () => [land, coast].forEach((paint) => paint.again()));
  land.set((context, view) => {
    context.fillStyle = land.colour("page");
    context.fillRect(0, 0, view.width, Math.max(view.y(90), 0));
    context.fillRect(0, view.y(-90), view.width, view.height);
    context.fillStyle = land.colour("land");
    context.fill(outline(fine(view)?.rings ?? rings, view, { filled: true }), "evenodd");
  });
  coast.set((context, view) => {
    context.strokeStyle = coast.colour("coast");
    context.lineWidth = view.scale < 6 ? 0.6 : 0.9;
    context.lineJoin = "round";
    // Close up the coast is too rough to be trusted over the data.
    context.globalAlpha = Math.min((fine(view) ? 3000 : 600) / view.scale, 1);
    context.stroke(outline(fine(view)?.rings ?? rings, view, { filled: false }));
    context.globalAlpha *= 0.6;
    context.stroke(outline(fine(view)?.borders ?? [], view, { filled: false }));
    context.globalAlpha = 1;
    graticule(context, view, coast);
  });
}
