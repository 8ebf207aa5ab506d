// Many values in a few figures.

import { css, formatValue } from "./colours.js";
import { html, table, text } from "./dom.js";
import { formatNumber, range } from "./format.js";

const BARS = 32;

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** The mean of angles, round a circle of the size `turn`. It is null where they cancel out. */
function meanDirection(values, turn) {
  const radians = values.map((value) => (value / turn) * 2 * Math.PI);
  const [east, north] = [Math.sin, Math.cos].map((part) => mean(radians.map(part)));
  if (Math.hypot(east, north) < 1e-9) return null;
  return (Number((Math.atan2(east, north) / (2 * Math.PI) + 1).toFixed(12)) % 1) * turn;
}

/** The functions that summarise a parameter's values, by the names of their labels. */
export function measuresOf({ turn }) {
  if (turn) return { mean: (values) => meanDirection(values, turn) };
  return { mean, maximum: (all) => range(all)[1], minimum: (all) => range(all)[0] };
}

export function figures(entries) {
  const pair = ([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
  return html("dl", { class: "statistics" }, entries.map(pair));
}

function histogram(values, scale) {
  const [low, high] = range(values);
  const counts = Array(BARS).fill(0);
  for (const value of values) {
    counts[Math.min(Math.floor(((value - low) / (high - low)) * BARS), BARS - 1)]++;
  }
  const bar = (count, i) => {
    const background = css(scale.colour(low + ((i + 0.5) / BARS) * (high - low)));
    return html("i", { style: { background, height: `${(100 * count) / Math.max(...counts)}%` } });
  };
  const ends = [low, high].map((end) => html("span", {}, formatNumber(end)));
  return html(
    "div",
    { "aria-hidden": true },
    html("div", { class: "histogram" }, counts.map(bar)),
    html("div", { class: "row apart muted small" }, ends),
  );
}

/** `values` have no gaps. The bars take their colours from the map's scale. */
export function summary(values, parameter, scale) {
  if (!parameter.blends) {
    const groups = [...Map.groupBy(values, (value) => value)];
    groups.sort(([, a], [, b]) => b.length - a.length);
    const rows = groups.map(([code, all]) => [formatValue(parameter, code), all.length]);
    return table([parameter.label, text("count")], rows);
  }
  const [low, high] = range(values);
  const measures = measuresOf(parameter);
  const worded = ["minimum", "mean", "maximum"]
    .filter((name) => measures[name])
    .map((name) => [text(name), formatValue(parameter, measures[name](values))]);
  return [
    figures([...worded, [text("count"), formatNumber(values.length)]]),
    values.length > 8 && high > low && histogram(values, scale),
  ];
}
