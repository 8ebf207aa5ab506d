// The base map's finer coast and its borders, which are fetched once a map is zoomed in.

import { range } from "./format.js";

/** From this many pixels to a degree, the coarse coast shows its corners. */
const FROM_SCALE = 16;

/** Read whole numbers that have five bits in each letter, as in an encoded polyline. */
function unpack(letters) {
  const numbers = [];
  let [bits, shift] = [0, 0];
  for (let i = 0; i < letters.length; i++) {
    const code = letters.charCodeAt(i) - 63;
    bits |= (code & 31) << shift;
    shift += 5;
    if (code >= 32) continue;
    numbers.push(bits & 1 ? ~(bits >> 1) : bits >> 1);
    [bits, shift] = [0, 0];
  }
  return numbers;
}

/** Return a line in degrees, with its extent. `steps` are its first point and then each move. */
export function lineOf(steps, stepsPerDegree) {
  const [x, y] = [[], []];
  for (let i = 0, east = 0, north = 0; i < steps.length; i += 2) {
    x.push((east += steps[i]) / stepsPerDegree);
    y.push((north += steps[i + 1]) / stepsPerDegree);
  }
  return { x, y, across: range(x), down: range(y) };
}

/**
 * Add a line to a path, moved east by `turn` degrees. A continent has far more points than are
 * in view, so those that lie beyond the same edge as both their neighbours are left out.
 */
export function traceLine(path, { x, y }, view, turn) {
  const edges = (i) =>
    (x[i] + turn < view.west ? 1 : 0) +
    (x[i] + turn > view.east ? 2 : 0) +
    (y[i] < view.south ? 4 : 0) +
    (y[i] > view.north ? 8 : 0);
  path.moveTo(view.x(x[0] + turn), view.y(y[0]));
  let [before, own] = [edges(0), edges(1)];
  for (let i = 1; i < x.length; i++) {
    const after = i + 1 < x.length ? edges(i + 1) : 0;
    if (!(before & own & after)) {
      path.lineTo(view.x(x[i] + turn), view.y(y[i]));
      before = own;
    }
    own = after;
  }
}

/**
 * Return a function that gives the fine `rings` and `borders` for a view that needs them.
 * It gives null for other views and until they have arrived, and `onLoad` is called then.
 */
export function closeUp(url, onLoad) {
  let [asked, found] = [false, null];
  async function load() {
    // The coarse coast serves if this fails.
    const response = await fetch(url).catch(() => null);
    const document = await response?.json().catch(() => null);
    if (!document?.rings) return;
    const read = (letters) => lineOf(unpack(letters), document.stepsPerDegree);
    found = { rings: document.rings.map(read), borders: document.borders.map(read) };
    onLoad();
  }
  return (view) => {
    if (view.scale < FROM_SCALE) return null;
    if (!asked) load();
    asked = true;
    return found;
  };
}
