// Colour scales that stay apart for the colour-blind, and their legends.

import { html, text } from "./dom.js";
import { clamp, formatNumber, ticks } from "./format.js";
import { withUnit } from "./pickers.js";

// Viridis, by van der Walt and Smith (CC0); blue to orange; and Okabe and Ito's distinct colours.
const RISING = "440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725";
const SIGNED = "173a7a 3a6cb3 79a7d8 bdd6ec f3f1ec f6d2a6 eba159 c4661d 7f3506";
const DISTINCT = "0072b2 e69f00 009e73 cc79a7 56b4e9 d55e00 f0e442 888888";
const SHADES = 256;

const parse = (list) => list.split(" ").map((hex) => hex.match(/../g).map((n) => parseInt(n, 16)));
export const css = (colour) => `rgb(${colour.join(" ")})`;

function blend(stops, fraction) {
  const place = fraction * (stops.length - 1);
  const [from, to] = [stops[Math.floor(place)], stops[Math.ceil(place)]];
  return from.map((channel, i) => Math.round(channel + (to[i] - channel) * (place % 1)));
}

/** The colour of one of several things. */
export function distinct(index, count = 1) {
  const colours = parse(DISTINCT);
  return count <= colours.length ? colours[index] : blend(parse(RISING), index / (count - 1));
}

/** The span of the values without their rarest extremes, which would flatten the rest. */
function bulk(values) {
  const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
  const rare = Math.floor(sorted.length / 500);
  const trimmed = [sorted[rare], sorted.at(-1 - rare)];
  return trimmed[0] < trimmed[1] ? trimmed : [sorted[0], sorted.at(-1)];
}

export function swatches(entries) {
  const item = ([colour, label]) =>
    html("li", {}, colour && html("i", { style: { background: css(colour) } }), label);
  return html("ul", { class: "swatches" }, entries.map(item));
}

function categorical(parameter) {
  const entries = Object.entries(parameter.categories);
  const colours = new Map(entries.map(([code], i) => [+code, distinct(i, entries.length)]));
  return {
    colour: (value) => colours.get(value) ?? [136, 136, 136],
    legend: () => [
      html("b", {}, parameter.label),
      swatches(entries.map(([code, label]) => [colours.get(+code), label])),
    ],
  };
}

/** With `earlier` it covers that scale too, so that a colour keeps its meaning from step to step. */
export function colourScale(parameter, values, earlier = null) {
  if (parameter.categories) return categorical(parameter);
  const ends = [...bulk(values), ...(earlier?.ends ?? [])].filter(Number.isFinite);
  let [low, high] = [Math.min(...ends), Math.max(...ends)];
  const signed = Math.min(-low, high) > 0.3 * Math.max(-low, high);
  if (signed) [low, high] = [Math.min(low, -high), Math.max(-low, high)];
  const stops = parse(signed ? SIGNED : RISING);
  const shades = Array.from({ length: SHADES }, (_, i) => blend(stops, i / (SHADES - 1)));
  const fraction = (value) => (high > low ? clamp((value - low) / (high - low), 0, 1) : 0.5);
  const tick = (value) =>
    html("span", { style: { left: `${fraction(value) * 100}%` } }, formatNumber(value));
  const background = `linear-gradient(to right, ${stops.map(css)})`;
  return {
    ends,
    colour: (value) => shades[Math.round(fraction(value) * (SHADES - 1))],
    legend: () => [
      html("b", {}, withUnit(parameter.label, parameter.unit)),
      parameter.measurement && html("span", { class: "muted" }, ` · ${parameter.measurement}`),
      ends.length > 0 && html("div", { class: "ramp", style: { background } }),
      ends.length > 0 && html("div", { class: "ticks" }, ticks(low, high, 5).map(tick)),
    ],
  };
}

/** A value with its unit, or its category's name. */
export function formatValue({ categories, unit }, value) {
  if (value === null || value === undefined) return text("gap");
  if (categories) return categories[value] ?? String(value);
  if (!unit || unit === "1") return formatNumber(value);
  return `${formatNumber(value)} ${Number(unit) ? "× " : ""}${unit}`;
}
