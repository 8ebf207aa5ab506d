// Times as seconds in a CF calendar. `Date` has no 30 February, and would move it.

import { ticks } from "./format.js";

export const DAY = 86400;
/** The smallest difference that a time is written with. */
export const TICK = 0.001;
const TIME = /^(-?\d{4,6})(?:-(\d\d)(?:-(\d\d)(?:[T ](\d\d)(?::(\d\d)(?::([\d.]+))?)?)?)?)?Z?$/;
const MONTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const every = (years, year) => Math.ceil(year / years);

/** The days before a year, by calendar. Any other is drawn as Gregorian. */
const DAYS_BEFORE = {
  "360_day": (year) => 360 * year,
  noleap: (year) => 365 * year,
  all_leap: (year) => 366 * year,
  julian: (year) => 365 * year + every(4, year),
  gregorian: (year) => 365 * year + every(4, year) - every(100, year) + every(400, year),
};

const pad = (number, width = 2) =>
  (number < 0 ? "-" : "") + String(Math.abs(number)).padStart(width, "0");

export class Calendar {
  constructor(name = "") {
    this.daysBefore = DAYS_BEFORE[name] ?? DAYS_BEFORE.gregorian;
  }

  #months(year) {
    const days = this.daysBefore(year + 1) - this.daysBefore(year);
    return days === 360 ? MONTHS.map(() => 30) : MONTHS.with(1, days - 337);
  }

  /** A month past 12 runs on into later years. */
  seconds(year, month = 1, day = 1, hour = 0, minute = 0, second = 0) {
    const carried = Math.floor((month - 1) / 12);
    const before = this.#months(year + carried).slice(0, month - 1 - 12 * carried);
    const days = before.reduce((sum, length) => sum + length, this.daysBefore(year + carried));
    return (days + day - 1) * DAY + hour * 3600 + minute * 60 + second;
  }

  fields(seconds) {
    let days = Math.floor(seconds / DAY);
    const clock = seconds - days * DAY;
    let [year, month] = [Math.floor((days * 400) / this.daysBefore(400)) + 1, 0];
    while (this.daysBefore(year) > days) year--;
    days -= this.daysBefore(year);
    for (const lengths = this.#months(year); days >= lengths[month];) days -= lengths[month++];
    const minutes = Math.floor(clock / 60);
    return [year, month + 1, days + 1, Math.floor(minutes / 60), minutes % 60, clock % 60];
  }

  /** NaN if the text is not a time. It may stop after any field. */
  parse(text) {
    const given = TIME.exec(text.trim())?.slice(1).filter(Boolean);
    return given ? this.seconds(...given.map(Number)) : NaN;
  }

  /**
   * The first and last moment of what someone has typed, or null if this calendar has no such time.
   * A year, a month, a day, an hour or a minute means all of it.
   */
  span(text) {
    const given = TIME.exec(text.trim())?.slice(1).filter(Boolean).map(Number);
    if (!given) return null;
    const first = this.seconds(...given);
    const differs = (field, i) => Math.abs(field - given[i]) > TICK;
    if (Number.isNaN(first) || this.fields(first).some(differs)) return null;
    if (given.length > 5) return [first, first];
    return [first, this.seconds(...given.with(-1, given.at(-1) + 1)) - TICK];
  }

  text(seconds) {
    const [year, month, day, hour, minute, second] = this.fields(seconds);
    const rest = second.toFixed(3).padStart(6, "0").replace(".000", "");
    return `${pad(year, 4)}-${pad(month)}-${pad(day)}T${pad(hour)}:${pad(minute)}:${rest}Z`;
  }

  /** The time `count` ISO 8601 durations after a start. */
  after(start, duration, count) {
    const [, months = 0, days = 0, hours = 0, minutes = 0, seconds = 0] =
      /^P(?:(\d+)M)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?$/.exec(duration);
    const [year, month, ...rest] = this.fields(start);
    const step = days * DAY + hours * 3600 + minutes * 60 + Number(seconds);
    return this.seconds(year, month + months * count, ...rest) + step * count;
  }

  /** About `count` round times, each with its label. */
  ticks(low, high, count) {
    const rough = (high - low) / count;
    const [[firstYear], [lastYear]] = [this.fields(low), this.fields(high)];
    const run = (first, length, at) => Array.from({ length }, (_, i) => at(first + i));
    let times, cut;
    if (rough > 270 * DAY) {
      const years = ticks(firstYear, lastYear, Math.min(count, lastYear - firstYear));
      [times, cut] = [years.map((year) => this.seconds(year)), -16];
    } else if (rough > 16 * DAY) {
      const step = [1, 2, 3, 6].find((months) => months * 31 * DAY >= rough) ?? 6;
      const length = ((lastYear - firstYear + 1) * 12) / step;
      [times, cut] = [run(0, length, (i) => this.seconds(firstYear, 1 + i * step)), -13];
    } else {
      const clock = [1, 10, 60, 300, 900, 1800, 3600, 10800, 21600, 43200];
      const step = [...clock, DAY, 2 * DAY, 4 * DAY, 7 * DAY].find((s) => s >= rough) ?? 14 * DAY;
      times = run(Math.ceil(low / step), (high - low) / step + 1, (i) => i * step);
      cut = -10;
    }
    const label = (text) =>
      text.endsWith("T00:00:00Z") ? text.slice(0, cut) : text.slice(-9, rough < 60 ? -1 : -4);
    return times.filter((t) => t >= low && t <= high).map((t) => [t, label(this.text(t))]);
  }
}

/** An RFC 3339 time as people write it. */
export const formatTime = (text) => text.replace(/(:00|:59\.999)?Z$/, "").replace("T", " ");
