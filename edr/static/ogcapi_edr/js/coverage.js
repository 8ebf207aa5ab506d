// CoverageJSON of any domain type, as a flat list of readings.

function valuesOf(axis) {
  if (axis.values) return axis.values;
  const step = (axis.stop - axis.start) / (axis.num - 1 || 1);
  return Array.from({ length: axis.num }, (_, i) => axis.start + i * step);
}

function flatten(coverage, name, projected, moves) {
  const { domain, id, label, dimensions = {} } = coverage;
  const { axisNames = [], shape = [], values } = coverage.ranges[name];
  const single = ["x", "y"].every((axis) => domain.axes[axis]?.values?.length === 1);
  // The name of a polygon is not that of each cell in it.
  const source = { id, dimensions, projected, type: domain.domainType };
  source.moves = moves && id !== undefined;
  if (single || moves) source.label = label?.en ?? id;
  const axes = Object.entries(domain.axes).map(([key, axis]) => {
    const dimension = axisNames.indexOf(key);
    const stride = shape.slice(dimension + 1).reduce((product, size) => product * size, 1);
    return { key, stride, listed: valuesOf(axis), names: axis.coordinates };
  });
  return values.map((value, i) => {
    const reading = { value, source, x: 0, y: 0, z: undefined, t: undefined };
    for (const { key, stride, listed, names } of axes) {
      const found = listed[Math.floor(i / stride) % listed.length];
      if (names) names.forEach((coordinate, n) => (reading[coordinate] = found[n]));
      else reading[key] = found;
    }
    return reading;
  });
}

export const inDegrees = (document) =>
  (document.referencing ?? document.domain.referencing).some(({ system }) =>
    system.id?.endsWith("/CRS84"),
  );

/**
 * One parameter's values, each with its `x`, `y`, `z`, `t` and the coverage that is its `source`.
 * With `moves`, readings that share an id are of one platform, wherever they were measured.
 */
export function readings(document, name, { moves = false } = {}) {
  const coverages = document ? (document.coverages ?? [document]) : [];
  const projected = Boolean(document) && !inDegrees(document);
  const holding = coverages.filter(({ ranges }) => Object.hasOwn(ranges, name));
  return holding.flatMap((coverage) => flatten(coverage, name, projected, moves));
}

export const coordinate = (reading, axis) =>
  axis === "t" || axis === "z" ? reading[axis] : reading.source.dimensions[axis];

/** Tells apart stations that share a position. */
export const placeOf = ({ x, y, source }) => (source.moves ? source.id : `${x} ${y} ${source.id}`);

export const distinctValues = (all, axis) =>
  [...new Set(all.map((reading) => coordinate(reading, axis)))].filter((v) => v !== undefined);

/** The last reading at each place that is not a gap, or else the gap. */
export function latest(all) {
  const found = new Map();
  for (const reading of all) {
    if (reading.value !== null || !found.has(placeOf(reading)))
      found.set(placeOf(reading), reading);
  }
  return [...found.values()];
}
