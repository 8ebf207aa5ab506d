// A line chart that the pointer and the arrow keys can read.

import { bandPath } from "./bands.js";
import { css, distinct, formatValue, swatches } from "./colours.js";
import { html, show, svg, text } from "./dom.js";
import { clamp, formatNumber, nearestIndex, range, ticks } from "./format.js";
import { withUnit } from "./pickers.js";

const numberTicks = (...span) => ticks(...span).map((value) => [value, formatNumber(value)]);

function padded([low, high], share) {
  const margin = high > low ? (high - low) * share : Math.abs(low) * 0.01 || 1;
  return [low - margin, high + margin];
}

const linear = (from, to) => (value) =>
  to[0] + ((value - from[0]) / (from[1] - from[0])) * (to[1] - to[0]);

/** A gap breaks the line, and a value between two gaps is a dot. */
function paths(points, place) {
  const known = (i) => (points[i]?.value ?? null) !== null;
  let [line, dots] = ["", ""];
  points.forEach(({ at, value }, i) => {
    if (!known(i)) return;
    const spot = place(at, value).map((pixel) => pixel.toFixed(1));
    line += `${known(i - 1) ? "L" : "M"}${spot}`;
    if (points.length <= 30 || !(known(i - 1) || known(i + 1))) dots += `M${spot}h0`;
  });
  return { line, dots };
}

/**
 * Each of the `series` has a `label` and ascending `points` of `{at, label, value}`.
 * `axis` has a `label`, and may have `ticks`, a `marker`, `onPick`, `upright` and `downwards`.
 * Its `bands` are pairs of indexes of series, which are then shaded between and not drawn as lines.
 */
export function chart(series, axis, parameter) {
  const labels = new Map(series.flatMap(({ points }) => points.map((p) => [p.at, p.label])));
  const stops = [...labels.keys()].sort((a, b) => a - b);
  const values = series.flatMap(({ points }) => points.map(({ value }) => value));
  const [along, across] = [padded(range(stops), 0.015), padded(range(values), 0.06)];
  const colour = (i) => (series.length > 1 && !axis.bands ? css(distinct(i)) : "var(--ogc-accent)");
  const title = text("chart", { name: parameter.label });
  const canvas = svg("svg", { role: "img", tabindex: 0, "aria-label": title });
  const [caption, cursor] = [html("figcaption", { "aria-live": "polite" }), svg("g")];
  let frame;
  let current = nearestIndex(stops, axis.marker ?? stops.at(-1));

  function read(index) {
    const at = stops[(current = clamp(index, 0, stops.length - 1))];
    const found = series.map(({ points }) => points.find((p) => p.at === at)?.value ?? null);
    const worded = found.map((value) => formatValue(parameter, value));
    const named = worded.map((value, i) => [
      !axis.bands && distinct(i),
      `${series[i].label}: ${value}`,
    ]);
    const rest = series.length > 1 ? swatches(named) : [" · ", html("b", {}, worded[0])];
    show(caption, html("span", { class: "muted" }, labels.get(at)), rest);
    if (!frame) return;
    const spot = (value, i) => {
      const [cx, cy] = frame.place(at, value);
      return value !== null && svg("circle", { cx, cy, r: 4, style: { fill: colour(i) } });
    };
    show(cursor, frame.rule(at, "cursor"), found.map(spot));
  }

  function draw(width, height) {
    const name = withUnit(parameter.label, parameter.unit);
    const own = { span: along, label: axis.label, ticks: axis.ticks ?? numberTicks };
    const measured = { span: across, label: name, ticks: numberTicks };
    const [level, upright] = axis.upright ? [measured, own] : [own, measured];
    const rows = upright.ticks(...upright.span, 5);
    const left = 12 + 6.5 * Math.max(1, ...rows.map(([, label]) => label.length));
    const [right, top, bottom] = [width - 6, 24, height - 38];
    const x = linear(level.span, [left, right]);
    const y = linear(upright.span, axis.downwards ? [top, bottom] : [bottom, top]);
    const place = (at, value) => (axis.upright ? [x(value), y(at)] : [x(at), y(value)]);
    const line = (from, to, kind) => svg("path", { class: kind, d: `M${from}L${to}` });
    const rule = (at, kind) => line(place(at, across[0]), place(at, across[1]), kind);
    const word = (label, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor }, label);
    const band = ([lower, upper]) =>
      svg("path", { class: "band", d: bandPath(series[lower].points, series[upper].points, place) });
    const trace = ({ points }, i) => {
      if (axis.bands?.flat().includes(i)) return null;
      const { line, dots } = paths(points, place);
      const [style, dense] = [{ stroke: colour(i) }, points.length > width ? " dense" : ""];
      return [
        svg("path", { class: `trace${dense}`, d: line, style }),
        svg("path", { class: "trace dots", d: dots, style }),
      ];
    };
    const anchor = (at) => (x(at) > width - 32 ? "end" : "middle");
    const marked = axis.marker >= along[0] && axis.marker <= along[1];
    frame = { place, rule, pixels: axis.upright ? y : x };
    show(
      canvas,
      rows.map(([at, label]) => [
        line([left, y(at)], [right, y(at)], "rule"),
        word(label, left - 6, y(at) + 4, "end"),
      ]),
      level
        .ticks(...level.span, Math.max(2, (right - left) / 95))
        .map(([at, label]) => [
          line([x(at), top], [x(at), bottom + 4], "rule"),
          word(label, x(at), bottom + 17, anchor(at)),
        ]),
      word(upright.label, 0, 12, "start"),
      word(level.label, right, height - 4, "end"),
      marked && rule(axis.marker, "marker"),
      axis.bands?.map(band),
      series.map(trace),
      cursor,
    );
    read(current);
  }

  function point({ clientX, clientY }) {
    const { left, top } = canvas.getBoundingClientRect();
    const at = linear(
      along.map(frame.pixels),
      along,
    )(axis.upright ? clientY - top : clientX - left);
    read(nearestIndex(stops, at));
  }

  canvas.addEventListener("pointermove", point);
  canvas.addEventListener("click", (event) => {
    point(event);
    axis.onPick?.(stops[current]);
  });
  canvas.addEventListener("keydown", (event) => {
    const down = axis.downwards ? 1 : -1;
    const moves = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -down, ArrowDown: down };
    const by = { ...moves, Home: -stops.length, End: stops.length }[event.key];
    if (event.key === "Enter") axis.onPick?.(stops[current]);
    if (!by) return;
    event.preventDefault();
    read(current + by);
  });
  new ResizeObserver(([{ contentRect: box }]) => box.width && draw(box.width, box.height)).observe(
    canvas,
  );
  read(current);
  return html("figure", { class: axis.upright ? "chart tall" : "chart" }, caption, canvas);
}
