// Numbers and places as people read them.

const LANGUAGE = document.documentElement.lang || undefined;

export function formatNumber(value, digits = 6) {
  const size = Math.abs(value);
  const extreme = size !== 0 && (size < 1e-4 || size >= 1e9);
  return (value + 0).toLocaleString(LANGUAGE, {
    maximumSignificantDigits: digits,
    notation: extreme ? "scientific" : "standard",
    useGrouping: "min2",
  });
}

/** The same longitude, in the turn of the globe that is nearest to `centre`. */
export function near(longitude, centre = 0) {
  const turns = (longitude - centre) / 360;
  return Math.abs(turns) <= 0.5 ? longitude : longitude - 360 * Math.round(turns);
}

function degrees(value, positive, negative, decimals) {
  const size = Number(Math.abs(value).toFixed(decimals));
  return `${formatNumber(size, 9)}°${size % 180 === 0 ? "" : value > 0 ? positive : negative}`;
}

export const formatLongitude = (value, decimals = 3) => degrees(near(value), "E", "W", decimals);
export const formatLatitude = (value, decimals = 3) => degrees(value, "N", "S", decimals);

export function formatPlace(longitude, latitude, decimals) {
  return `${formatLatitude(latitude, decimals)}, ${formatLongitude(longitude, decimals)}`;
}

/** About `count` round numbers from `low` to `high`. */
export function ticks(low, high, count) {
  if (!(high > low)) return [low];
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power * 1.45 >= rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

/** The least and the greatest of numbers that may have gaps. */
export function range(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value === null) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The index of the nearest of some ascending numbers. */
export function nearestIndex(ascending, target) {
  let [low, high] = [0, ascending.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (target > (ascending[middle] + ascending[middle + 1]) / 2) low = middle + 1;
    else high = middle;
  }
  return low;
}
