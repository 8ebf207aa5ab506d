// The shading between two lines of a chart.

/**
 * Return the SVG path of the band between two lists of points, which share their steps.
 * `place(at, value)` gives a point's pixel. A gap in either list breaks the band.
 */
export function bandPath(lower, upper, place) {
  const runs = [[]];
  lower.forEach((point, index) => {
    if (point.value === null || upper[index].value === null) runs.push([]);
    else runs.at(-1).push(index);
  });
  const pixel = ({ at, value }) => place(at, value).map((number) => number.toFixed(1));
  const outline = (run) => {
    const there = run.map((index) => pixel(lower[index]));
    const back = run.toReversed().map((index) => pixel(upper[index]));
    return run.length ? `M${[...there, ...back].join("L")}Z` : "";
  };
  return runs.map(outline).join("");
}
