// What the visitor can have summarised, and the `aggregate` steps that do it.

import { DAY } from "../../ogcapi/js/calendar.js";
import { text } from "../../ogcapi/js/dom.js";

const HOUR = 3600;
/** Each period with its usual length in seconds. A cycle repeats after its `turn`. */
const PERIODS = {
  PT1H: { length: HOUR },
  P1D: { length: DAY },
  P1W: { length: 7 * DAY },
  P1M: { length: 30 * DAY },
  P1Y: { length: 360 * DAY },
  hour: { length: HOUR, turn: DAY },
  month: { length: 30 * DAY, turn: 360 * DAY },
  season: { length: 90 * DAY, turn: 360 * DAY },
};
const WHOLE = "all";
const RANGE = ["min", "mean", "max"];
const PLUME = ["min", "p10", "p50", "p90", "max"];

/** The usual time between steps, in seconds. */
function spacing(steps) {
  return (steps.seconds(steps.length - 1) - steps.seconds(0)) / (steps.length - 1);
}

/** The periods that hold several of these steps, and of which the data has more than one. */
function periodsFor(steps, cycles) {
  const step = spacing(steps);
  const span = step * steps.length;
  const suits = ([name, { length, turn }]) => {
    if (turn) return cycles.includes(name) && step < turn / 2 && span > 1.1 * turn;
    // Slots of time may each hold several readings.
    const longer = steps.exact ? length > 1.1 * step : length > 0.9 * step;
    return longer && span > length;
  };
  const names = Object.entries(PERIODS).filter(suits);
  return [...names.map(([name]) => name), WHOLE];
}

const chosen = (offered, wanted) => (offered.includes(wanted) ? wanted : offered[0]);

/**
 * The choices that suit a chart, and those of the visitor's that are among them.
 * `offered` lists the values of each choice. The first is its default, and "" means none.
 */
export class Recipe {
  offered = { area: [], members: [], period: [], statistic: [] };
  chosen = {};

  /** `shape` says whether it is a `region` or a `line`, and `along` is the axis of the chart. */
  constructor(wanted, { settings, pickers, shape, along }) {
    this.parameter = pickers.parameter;
    this.stations = settings.stations;
    this.along = along;
    this.layer = along !== "z" && pickers.layer;
    this.ensemble = settings.ensemble;
    if (!settings.aggregate || shape.line) return;

    const choose = (name, offered) => {
      this.offered[name] = offered;
      this.chosen[name] = chosen(offered, wanted[name]);
      return this.chosen[name];
    };
    // The server pools only those observations whose times and levels are equal.
    const ownLevels = along === "z" && pickers.layer;
    const area = shape.region && !ownLevels && choose("area", ["", this.parameter.statistics[0]]);
    const ownClocks = this.stations && pickers.steps?.exact === false;
    this.poolsSlot = Boolean(area) && ownClocks && along !== "t";

    const onePlace = !shape.region || Boolean(area);
    const ranked = this.parameter.statistics.includes("min");
    const hasMembers = pickers.varying.includes(this.ensemble) && along !== this.ensemble;
    if (hasMembers && along && onePlace && ranked) choose("members", ["", "plume"]);

    if (along !== "t") return;
    const periods = periodsFor(pickers.steps, settings.aggregate.cycles ?? []);
    const period = choose("period", area && ownClocks ? periods : ["", ...periods]);
    if (!period) return;
    const statistics = [...this.parameter.statistics];
    // Only the last step may have several methods.
    const timeIsLast = !this.chosen.members && !(area && this.stations);
    if (ranked && onePlace && timeIsLast) statistics.splice(1, 0, "range");
    choose("statistic", statistics);
    this.stepsInPeriod = this.#stepsInPeriod(pickers.steps);
    const gregorian = pickers.axes.t.calendar.includes("gregorian");
    this.zoned = settings.aggregate.timezone && gregorian && ![WHOLE, "PT1H"].includes(period);
    if (this.zoned && isZone(wanted.timezone)) this.chosen.timezone = wanted.timezone;
  }

  #stepsInPeriod(steps) {
    if (this.cycle || this.chosen.period === WHOLE) return Infinity;
    return Math.max(PERIODS[this.chosen.period].length / spacing(steps), 1);
  }

  /** Whether the visitor has asked for any statistic. */
  get summarises() {
    return Object.values(this.chosen).some(Boolean);
  }

  /** The dimension that takes the place of time, if the period is a cycle. */
  get cycle() {
    return PERIODS[this.chosen.period]?.turn ? this.chosen.period : undefined;
  }

  /** The axis that the answer varies along, if it has one. */
  get axis() {
    return this.chosen.period === WHOLE ? undefined : (this.cycle ?? this.along);
  }

  /** The methods of the last step if it has several, each of which gives a parameter. */
  get methods() {
    if (this.chosen.members) return PLUME;
    return this.chosen.statistic === "range" ? RANGE : [];
  }

  /** The parameter that comes out. */
  get result() {
    const { statistic } = this.chosen;
    if (statistic === "count") return { label: text("statistic-count"), blends: true };
    return statistic === "std" ? { ...this.parameter, turn: null } : this.parameter;
  }

  /** The steps in their order, each as the request writes it and in words. */
  get steps() {
    const { area, members, period, statistic } = this.chosen;
    const [typical] = this.parameter.statistics;
    const steps = [];
    if (this.layer) steps.push(layerStep(this.parameter));
    if (this.poolsSlot) steps.push([`time:${typical}`, text(`step-slot-${typical}`)]);
    if (area && !this.stations) steps.push([`area:${area}`, text(`area-${area}`)]);
    if (period) {
      const methods = statistic === "range" ? RANGE.join("/") : statistic;
      const words = { statistic: text(`statistic-${statistic}`), period: text(`period-${period}`) };
      const ending = period === WHOLE ? "" : `:${period}`;
      steps.push([`time:${methods}${ending}`, text("step-time", words)]);
    }
    // Stations seldom report at the same instants, so each is summarised before they are pooled.
    if (area && this.stations) {
      const method = statistic === "count" ? "mean" : area;
      steps.push([`area:${method}`, text(`stations-${method}`)]);
    }
    if (members) steps.push([`${this.ensemble}:${PLUME.join("/")}`, text("step-plume")]);
    return steps;
  }

  /** What it changes in a data query. An undefined value takes a parameter out. */
  get query() {
    const query = {};
    if (this.steps.length) query.aggregate = this.steps.map(([step]) => step).join();
    if (this.chosen.timezone) query.timezone = this.chosen.timezone;
    if (this.chosen.members) query[this.ensemble] = undefined;
    return query;
  }
}

/** The step that makes one value of a profile's readings in a layer, and its words. */
export function layerStep({ statistics: [typical] }) {
  return [`z:${typical}`, text(`step-layer-${typical}`)];
}

function isZone(timeZone) {
  if (!timeZone || timeZone === "UTC") return false;
  try {
    return Boolean(new Intl.DateTimeFormat("en", { timeZone }));
  } catch {
    return false;
  }
}
