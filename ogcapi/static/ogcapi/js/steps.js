// The steps of a time axis, however its metadata lists them.

import { Calendar, DAY } from "./calendar.js";
import { clamp } from "./format.js";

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
      const slot = this.counted ? (last - first) / (count - 1) : usual;
      const start = this.counted ? first : Math.round(first / slot) * slot;
      const unit = [3600, 60, 1].find((round) => round * 20 <= slot) ?? 0.001;
      this.length = Math.round((last - start) / slot) + 1;
      this.seconds = (i) => Math.round((start + slot * i) / unit) * unit;
    }
  }

  text(i) {
    return this.listed?.[i] ?? this.calendar.text(this.seconds(i));
  }

  /** The `datetime` that selects some steps. Unlisted ones are caught in even slots of time. */
  query(first, last = first) {
    [first, last] = [first, last].map((i) => clamp(i, 0, this.length - 1));
    // The last counted slot is centred on the end, so it reaches back to be as full as the rest.
    const from = this.counted ? Math.min(first - 0.5, this.length - 2) : first - 0.5;
    const ends = this.exact
      ? [this.text(first), this.text(last)]
      : [from, last + 0.5].map((i) => this.calendar.text(this.seconds(i)));
    return [...new Set(ends)].join("/");
  }

  /** The index of the step nearest to a time, or -1 if the text is not one. */
  find(text) {
    const target = this.calendar.parse(text);
    let [low, high] = [0, this.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (target > (this.seconds(middle) + this.seconds(middle + 1)) / 2) low = middle + 1;
      else high = middle;
    }
    return Number.isNaN(target) ? -1 : low;
  }
}
