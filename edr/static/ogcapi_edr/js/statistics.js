// The controls for a chart's statistics, and the answers that they give.

import { Calendar, formatTime } from "../../ogcapi/js/calendar.js";
import { chart } from "../../ogcapi/js/chart.js";
import { colourScale, formatValue } from "../../ogcapi/js/colours.js";
import { field, html, select, show, text } from "../../ogcapi/js/dom.js";
import { withUnit } from "../../ogcapi/js/pickers.js";
import { figures } from "../../ogcapi/js/summary.js";
import { coordinate, distinctValues, placeOf, readings } from "./coverage.js";
import { describeAxis, folded, pickable, placeName, present } from "./results.js";

/** How many letters of a period's first instant name it. */
const NAME_LENGTHS = { P1D: 10, P1W: 10, P1M: 7, P1Y: 4 };
/** The lines of a plume between which it is shaded: all members, and the middle 80%. */
const PLUME_BANDS = [
  [0, 4],
  [1, 3],
];

function zoneOptions(chosen = "UTC") {
  const own = new Intl.DateTimeFormat().resolvedOptions().timeZone;
  const zones = new Set(["UTC", own, chosen, ...Intl.supportedValuesOf("timeZone")]);
  return [...zones].map((zone) => [zone === "UTC" ? "" : zone, zone]);
}

/** Show the choices that a recipe offers. `onChoose` gets what the visitor changes. */
export function showControls(element, recipe, onChoose) {
  const options = {};
  for (const [name, values] of Object.entries(recipe.offered)) {
    if (!values.length) continue;
    options[name] = values.map((value) => [value, text(`${name}-${value || "none"}`)]);
  }
  if (recipe.zoned) options.timezone = zoneOptions(recipe.chosen.timezone);

  // A list that is open while the map plays must not be replaced.
  const described = JSON.stringify([recipe.offered, recipe.chosen, recipe.zoned]);
  if (element.dataset.shown === described) return;
  element.dataset.shown = described;
  const focused = element.contains(document.activeElement) && document.activeElement.name;
  const fields = Object.entries(options).map(([name, own]) => {
    const chooser = select(own, recipe.chosen[name] ?? "", (value) => onChoose({ [name]: value }));
    chooser.name = name;
    return field(text(`choose-${name}`), chooser);
  });
  show(element, fields);
  if (focused) element.querySelector(`[name="${focused}"]`)?.focus();
}

/** An answer's readings. Where it has several methods, each reading names its `method`. */
export function readingsOf(answer, recipe, options) {
  const { name } = recipe.parameter;
  if (!recipe.methods.length) return readings(answer, name, options);
  return recipe.methods.flatMap((method) =>
    readings(answer, `${name}_${method}`, options).map((reading) => ({ ...reading, method })),
  );
}

/** Return a function that gives what a zone's clocks show at a time in UTC. */
function wallClock(timeZone) {
  if (!timeZone) return (time) => time;
  const digits = ["month", "day", "hour", "minute"].map((name) => [name, "2-digit"]);
  const options = { timeZone, hourCycle: "h23", year: "numeric", ...Object.fromEntries(digits) };
  const format = new Intl.DateTimeFormat("en", options);
  return (time) => {
    const parts = format.formatToParts(new Date(time)).map(({ type, value }) => [type, value]);
    const { year, month, day, hour, minute } = Object.fromEntries(parts);
    return `${year.padStart(4, "0")}-${month}-${day}T${hour}:${minute}:00Z`;
  };
}

function periodAxis({ period, timezone }, calendar) {
  const local = wallClock(timezone);
  return {
    label: text("time-in", { zone: timezone ?? "UTC" }),
    ticks: (...span) => calendar.ticks(...span),
    place: (time) => calendar.parse(local(time)),
    word(time) {
      const date = formatTime(local(time)).slice(0, NAME_LENGTHS[period]);
      return period === "P1W" ? text("week-from", { date }) : date;
    },
  };
}

function cycleAxis({ period, timezone }) {
  const months = new Intl.DateTimeFormat(document.documentElement.lang || undefined, {
    month: "short",
    timeZone: "UTC",
  });
  const { values, word } = {
    hour: { values: [...Array(24).keys()], word: (hour) => `${`${hour}`.padStart(2, "0")}:00` },
    month: {
      values: Array.from({ length: 12 }, (_, index) => index + 1),
      word: (month) => months.format(Date.UTC(2000, month - 1)),
    },
    season: { values: ["DJF", "MAM", "JJA", "SON"], word: (season) => text(`season-${season}`) },
  }[period];
  function ticks(low, high, count) {
    const every = Math.ceil((high - low) / count / 1.5);
    const all = values.map((value, index) => [index, word(value)]);
    return all.filter(([index]) => index % every === 0 && index >= low && index <= high);
  }
  const label = `${text(`period-${period}`)} (${timezone ?? "UTC"})`;
  return { label, word, ticks, place: (value) => values.indexOf(value) };
}

function axisOf(found, recipe, pickers) {
  if (!recipe.axis) return null;
  if (recipe.cycle) return cycleAxis(recipe.chosen);
  if (recipe.chosen.period) return periodAxis(recipe.chosen, new Calendar(pickers.axes.t.calendar));
  return describeAxis(recipe.axis, pickers.axes[recipe.axis], found);
}

/** A line for each method, at one place. */
function chartMethods(found, recipe, view) {
  const { axis } = view;
  const series = [...Map.groupBy(found, ({ method }) => method)].map(([method, own]) => {
    const points = own.map((reading) => {
      const step = coordinate(reading, recipe.axis);
      return { at: axis.place(step), label: axis.word(step), value: reading.value };
    });
    return { label: text(`statistic-${method}`), points: points.sort((a, b) => a.at - b.at) };
  });
  const bands = recipe.chosen.members ? PLUME_BANDS : [[0, 2]];
  return chart(series, { ...pickable(axis, found, view), bands }, recipe.result);
}

function draw(found, recipe, view) {
  const known = found.filter(({ value }) => value !== null);
  const spread = view.axis && distinctValues(found, recipe.axis).length > 1;
  if (!known.length || (spread && !recipe.methods.length)) return present(found, view);
  if (spread) return chartMethods(found, recipe, view);

  const step = view.axis && coordinate(known[0], recipe.axis);
  const when = view.axis && html("p", { class: "muted" }, view.axis.word(step));
  const worded = ({ value }) => formatValue(recipe.result, value);
  if (recipe.methods.length) {
    return [figures(known.map((one) => [text(`statistic-${one.method}`), worded(one)])), when];
  }
  if (known.length === 1) return [html("p", { class: "figure" }, worded(known[0])), when];
  const values = known.map(({ value }) => value);
  return [...[present(known, { ...view, scale: colourScale(recipe.result, values) })].flat(), when];
}

/** A row for each place and step, with a column for each method. */
function tabulate(found, recipe, axis) {
  const { label, unit, categories } = recipe.result;
  const several = new Set(found.map(placeOf)).size > 1;
  const names = recipe.methods.map((method) => text(`statistic-${method}`));
  const columns = (names.length ? names : [label]).map((name) => withUnit(name, unit));
  if (axis) columns.unshift(axis.label);
  if (several) columns.unshift(text("place"));

  const key = (reading) => `${placeOf(reading)} ${coordinate(reading, recipe.axis)}`;
  const groups = names.length ? Map.groupBy(found, key).values() : found.map((one) => [one]);
  const filled = [...groups].filter((own) => own.some(({ value }) => value !== null));
  return folded(columns, filled, (own) => {
    const cells = own.map(({ value }) => (categories ? formatValue(recipe.result, value) : value));
    if (axis) cells.unshift(axis.word(coordinate(own[0], recipe.axis)));
    if (several) cells.unshift(placeName(own[0]));
    return cells;
  });
}

/** Return what shows a summarised answer, and its table. `view` is as for `present`. */
export function presentStatistics(found, recipe, view) {
  const { axes, at } = view.pickers;
  const axis = axisOf(found, recipe, view.pickers);
  const own = {
    ...view,
    axis,
    along: recipe.axis,
    pickers: { axes, at, parameter: recipe.result },
    onPick: recipe.cycle ? null : view.onPick,
  };
  const periods = recipe.chosen.period && recipe.axis;
  const caution = periods && html("p", { class: "muted small" }, text("partial"));
  return [[...[draw(found, recipe, own)].flat(), caution], tabulate(found, recipe, axis)];
}
