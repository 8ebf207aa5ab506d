// Many values in a few figures.

import { css, formatValue } from "./colours.js";
import { html, table, text } from "./dom.js";
import { formatNumber, range } from "./format.js";

const BARS = 32;

export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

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
  if (parameter.categories) {
    const groups = [...Map.groupBy(values, (value) => value)];
    groups.sort(([, a], [, b]) => b.length - a.length);
    const rows = groups.map(([code, all]) => [formatValue(parameter, code), all.length]);
    return table([parameter.label, text("count")], rows);
  }
  const [low, high] = range(values);
  const worded = Object.entries({ minimum: low, mean: mean(values), maximum: high }).map(
    ([name, value]) => [text(name), formatValue(parameter, value)],
  );
  return [
    figures([...worded, [text("count"), formatNumber(values.length)]]),
    values.length > 8 && high > low && histogram(values, scale),
  ];
}
