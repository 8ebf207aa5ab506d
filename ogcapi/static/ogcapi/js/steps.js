// The steps of a time axis, however its metadata lists them.

import { Calendar, DAY, formatTime, TICK } from "./calendar.js";
import { clamp } from "./format.js";

/** The lengths that a slot may have, in seconds. Longer ones are whole days. */
const SLOTS = [1, 5, 10, 30, 60, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];

/** Where the steps are not listed, they are caught in slots of time that start at round times. */
export class Steps {
  /** `values` are every step, or `Rn/start/duration`, or only the ends. */
  constructor({ values, count, calendar }) {
    this.calendar = new Calendar(calendar);
    const [repeats, start, duration] = values[0].split("/");
    this.counted = count !== null;
    this.exact = Boolean(duration) || values.length === count;
    if (duration) {
      const first = this.calendar.parse(start);
      this.length = Number(repeats.slice(1));
      this.seconds = (i) => this.calendar.after(first, duration, i);
    } else if (this.exact) {
      [this.length, this.listed] = [count, values];
      this.seconds = (i) => this.calendar.parse(values[i]);
    } else {
      const [first, last] = [values[0], values.at(-1)].map((end) => this.calendar.parse(end));
      // Steps that nobody has counted are caught day by day, or hour by hour in a short span.
      const usual = last - first > 60 * DAY ? DAY : 3600;
      const rough = 0.8 * (this.counted ? (last - first) / (count - 1) : usual);
      const slot = SLOTS.find((length) => length >= rough) ?? Math.ceil(rough / DAY) * DAY;
      const start = first - (first % Math.min(slot, DAY));
      this.length = Math.floor((last - start) / slot) + 1;
      this.seconds = (i) => start + slot * i;
    }
  }

  text(i) {
    return this.listed?.[i] ?? this.calendar.text(this.seconds(i));
  }

  /** The last moment of a step, which is its only one unless it is a slot. */
  end(i) {
    return this.exact ? this.text(i) : this.calendar.text(this.seconds(i + 1) - TICK);
  }

  /** Whether a time is that of a step, or lies in its slot. */
  holds(i, time) {
    const seconds = this.calendar.parse(time);
    return seconds >= this.seconds(i) && seconds <= this.calendar.parse(this.end(i));
  }

  /** A step as people write it. */
  label(i) {
    return [...new Set([this.text(i), this.end(i)])].map(formatTime).join(" – ");
  }

  /** The `datetime` that selects some steps. */
  query(first, last = first) {
    [first, last] = [first, last].map((i) => clamp(i, 0, this.length - 1));
    return [...new Set([this.text(first), this.end(last)])].join("/");
  }

  nearestToNow() {
    // A model's calendar may lack today's date.
    return this.find(this.calendar.text(this.calendar.parse(new Date().toISOString()))).step;
  }

  /**
   * The first step within a typed time, else the nearest, and whether it is `within`.
   * The step is -1 if the text is not a time.
   */
  find(text) {
    const [start, end] = this.calendar.span(text) ?? [];
    if (start === undefined) return { step: -1 };
    const reach = (i) => this.calendar.parse(this.end(i));
    let [low, high] = [0, this.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (reach(middle) < start) low = middle + 1;
      else high = middle;
    }
    if (reach(low) >= start && this.seconds(low) <= end) return { step: low, within: true };
    const earlier = low > 0 && start - reach(low - 1) <= this.seconds(low) - end;
    return { step: earlier ? low - 1 : low, within: false };
  }
}
