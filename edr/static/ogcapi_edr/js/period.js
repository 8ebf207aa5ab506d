// The period of a series: as it was typed, or else a block of steps.

import { formatTime } from "../../ogcapi/js/calendar.js";
import { text } from "../../ogcapi/js/dom.js";

/** The first and last of `size` steps that start at a typed end, or else hold the map's `step`. */
function block({ from, to }, steps, { step, size }) {
  const final = steps.length - 1;
  let last = final - size * Math.floor((final - step) / size);
  if (from) last = steps.find(from).step + size - 1;
  else if (to) last = steps.find(to).step;
  const first = Math.max(last - size + 1, 0);
  return [first, Math.min(to ? last : first + size - 1, final)];
}

/** Both ends once one is `changed`. The other stays, unless it was a default that is now passed. */
export function typedEnds(changed, before, { calendar }, inputs) {
  const ends = { from: inputs.from.value.trim(), to: inputs.to.value.trim() };
  const other = changed === "from" ? "to" : "from";
  const backwards = calendar.span(ends.from)?.[0] > calendar.span(ends.to)?.[1];
  return backwards && !before[other] ? { [changed]: ends[changed] } : ends;
}

/** Return the `datetime` to ask for or the `problem`, and write both ends into their `inputs`. */
export function periodOf(typed, steps, usual, inputs) {
  const { calendar } = steps;
  const given = ["from", "to"].filter((name) => typed[name]);
  for (const name of ["from", "to"]) inputs[name].value = typed[name] ?? "";
  const wrong = given.find((name) => !calendar.span(typed[name]));
  if (wrong) return { problem: text("no-time", { typed: typed[wrong] }) };

  const [first, last] = block(typed, steps, usual);
  let [start, end] = [steps.text(first), steps.end(last)];
  if (typed.from) start = calendar.text(calendar.span(typed.from)[0]);
  else inputs.from.value = formatTime(start);
  if (typed.to) end = calendar.text(calendar.span(typed.to)[1]);
  else inputs.to.value = formatTime(end);

  if (calendar.parse(start) > calendar.parse(end)) {
    return { problem: text(given.length === 2 ? "backwards" : "nothing") };
  }
  const whole = !given.length && first === 0 && last === steps.length - 1;
  return { datetime: whole ? undefined : [...new Set([start, end])].join("/") };
}
