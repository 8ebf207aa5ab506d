// Colour scales that stay apart for the colour-blind, and their legends.

import { html, readJson, text } from "./dom.js";
import { clamp, formatNumber, ticks } from "./format.js";
import { withUnit } from "./pickers.js";

const SHADES = 256;
const { defaults, palettes } = readJson("palettes");

const parse = (name) =>
  palettes[name].stops.map((hex) => hex.match(/\w\w/g).map((n) => parseInt(n, 16)));
export const css = (colour) => `rgb(${colour.join(" ")})`;

function blend(stops, fraction) {
  const place = fraction * (stops.length - 1);
  const [from, to] = [stops[Math.floor(place)], stops[Math.ceil(place)]];
  return from.map((channel, i) => Math.round(channel + (to[i] - channel) * (place % 1)));
}

/** The colour of one of several things. */
export function distinct(index, count = 1) {
  const colours = parse(defaults.categorical);
  if (count <= colours.length) return colours[index];
  return blend(parse(defaults.sequential), index / (count - 1));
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
  const palette = parameter.palette ?? (signed ? defaults.diverging : defaults.sequential);
  const { kind } = palettes[palette];
  if (kind === "diverging") [low, high] = [Math.min(low, -high), Math.max(-low, high)];
  if (kind === "cyclic" && parameter.turn) [low, high] = [0, parameter.turn];
  // A curator's ends are in the stored unit.
  const [least, most] = (!parameter.storedUnit && parameter.range) || [];
  if ((least ?? low) < (most ?? high)) [low, high] = [least ?? low, most ?? high];
  const stops = parse(palette);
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
