// Readings as whatever suits them: one figure, a chart, or a summary of many places.

import { Calendar, formatTime } from "../../ogcapi/js/calendar.js";
import { chart } from "../../ogcapi/js/chart.js";
import { formatValue } from "../../ogcapi/js/colours.js";
import { html, table, text } from "../../ogcapi/js/dom.js";
import { formatNumber, formatPlace } from "../../ogcapi/js/format.js";
import { withUnit } from "../../ogcapi/js/pickers.js";
import { measuresOf, summary } from "../../ogcapi/js/summary.js";
import { coordinate, distinctValues, latest, placeOf } from "./coverage.js";

/** The most places that each get their own line. */
export const LINES = 8;
const ROWS = 1000;

export const placeName = ({ source, x, y }) =>
  source.label ?? (source.projected ? `${x}, ${y}` : formatPlace(x, y));
const ascending = (points) => points.sort((a, b) => a.at - b.at);

/** How a chart places and names the values of an axis. */
export function describeAxis(name, { calendar: kind, label, units, positive }, readings) {
  if (name === "t") {
    const calendar = new Calendar(kind);
    const ticks = (...span) => calendar.ticks(...span);
    return { label: text("t"), ticks, place: (t) => calendar.parse(t), word: formatTime };
  }
  const word = (value) => `${value} ${units && units !== "1" ? units : ""}`.trim();
  const title = withUnit(label || (name === "z" ? text("z") : name), units);
  const values = distinctValues(readings, name);
  if (values.some((value) => typeof value === "string")) {
    const ticks = () => values.map((value, i) => [i, value]);
    return { label: title, ticks, word, place: (value) => values.indexOf(value) };
  }
  const upright = name === "z";
  return { label: title, word, place: Number, upright, downwards: upright && positive === "down" };
}

/** An axis that marks the map's step, and on which a click moves the map. */
export function pickable(axis, readings, { along, pickers, onPick }) {
  if (!onPick) return axis;
  const stepAt = (at) => distinctValues(readings, along).find((step) => axis.place(step) === at);
  const marker = axis.place(pickers.at[along]);
  return { ...axis, marker, onPick: (at) => onPick(along, String(stepAt(at))) };
}

function alongAxis(readings, view) {
  const { along, pickers } = view;
  const axis = view.axis ?? describeAxis(along, pickers.axes[along] ?? {}, readings);
  const steps = new Map(distinctValues(readings, along).map((value) => [value, axis.place(value)]));
  const point = (step, value) => ({ at: steps.get(step), label: axis.word(step), value });
  const places = [...Map.groupBy(readings, placeOf).values()];
  let series;
  if (places.length <= LINES) {
    series = places.map((own) => ({
      label: placeName(own[0]),
      points: ascending(own.map((reading) => point(coordinate(reading, along), reading.value))),
    }));
  } else if (!pickers.parameter.blends) {
    return null;
  } else {
    const known = readings.filter(({ value }) => value !== null);
    // Stations seldom report at the same instants, so near ones are taken together.
    const ordered = [...steps.keys()].sort((a, b) => steps.get(a) - steps.get(b));
    const apart = view.axis ? 1 : (ordered.length * places.length) / readings.length;
    const size = Math.max(Math.round(apart), 1);
    const shared = new Map(ordered.map((step, i) => [step, ordered[i - (i % size)]]));
    const groups = [...Map.groupBy(known, (reading) => shared.get(coordinate(reading, along)))];
    const ends = new Map(ordered.map((step) => [shared.get(step), step]));
    const label = (step) => [...new Set([step, ends.get(step)])].map(axis.word).join(" – ");
    const pooled = (step, value) => ({ ...point(step, value), label: label(step) });
    series = Object.entries(measuresOf(pickers.parameter)).map(([name, measure]) => ({
      label: text(name),
      points: ascending(groups.map(([step, own]) => pooled(step, measure(own.map((r) => r.value))))),
    }));
  }
  return chart(series, pickable(axis, readings, view), pickers.parameter);
}

function alongLine(readings, parameter) {
  let distance = 0;
  const points = readings.map(({ x, y, value }, i) => {
    const before = readings[Math.max(i - 1, 0)];
    distance += L.latLng(y, x).distanceTo([before.y, before.x]) / 1000;
    return { at: distance, label: `${formatNumber(distance, 4)} km, ${formatPlace(x, y)}`, value };
  });
  return chart([{ points }], { label: text("distance") }, parameter);
}

/** `view` has the `pickers` and the map's `scale`, and may have `along`, `axis`, `line` and `onPick`. */
export function present(readings, view) {
  const { parameter } = view.pickers;
  const known = readings.filter(({ value }) => value !== null);
  if (!known.length) return html("p", { class: "muted" }, text("nothing"));
  if (view.line) return alongLine(readings, parameter);
  const spread = view.along && distinctValues(readings, view.along).length > 1;
  const drawn = spread && alongAxis(readings, view);
  if (drawn) return drawn;
  const last = latest(known);
  if (last.length > 1)
    return summary(
      last.map(({ value }) => value),
      parameter,
      view.scale,
    );
  const [only] = last;
  const when = only.t ? `, ${formatTime(only.t)}` : "";
  return [
    html("p", { class: "figure" }, formatValue(parameter, only.value)),
    html("p", { class: "muted" }, parameter.label + when),
  ];
}

/** What a chart or a map shows, for those who cannot see it or want the digits. */
export function tabulate(readings, { parameter, axes }) {
  const varying = Object.keys(axes).filter((name) => distinctValues(readings, name).length > 1);
  const several = readings.some((reading) => placeOf(reading) !== placeOf(readings[0]));
  const moves = readings.some(({ source }) => source.moves);
  const columns = [
    ...(several ? [text("place")] : []),
    ...(moves ? [text("position")] : []),
    ...varying.map((name) => describeAxis(name, axes[name], []).label),
    withUnit(parameter.label, parameter.unit),
  ];
  const row = (reading) => [
    ...(several ? [placeName(reading)] : []),
    ...(moves ? [formatPlace(reading.x, reading.y)] : []),
    ...varying.map((name) => (name === "t" ? formatTime(reading.t) : coordinate(reading, name))),
    parameter.categories ? formatValue(parameter, reading.value) : reading.value,
  ];
  const known = readings.filter(({ value }) => value !== null);
  return folded(columns, known, row);
}

/** A table that opens on request. `row` gives the cells for each of the first `known` things. */
export function folded(columns, known, row) {
  const cut = known.length > ROWS && text("first", { count: formatNumber(ROWS) });
  return (
    known.length > 0 &&
    html(
      "details",
      { class: "small" },
      html("summary", {}, text("table")),
      table(columns, known.slice(0, ROWS).map(row)),
      cut && html("p", { class: "muted" }, cut),
    )
  );
}
