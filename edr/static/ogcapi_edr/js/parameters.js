// The parameters of an answer, which `units` and `aggregate` make differ from the collection's.

/** Describe each parameter of a CoverageJSON document. `listed` are the collection's. */
export function answered(document, listed) {
  return Object.entries(document?.parameters ?? {}).map(([name, described]) => {
    const label = described.label.en;
    const unit = described.unit?.symbol ?? "";
    const own = listed.find((parameter) => parameter.name === name);
    const range = own?.unit === unit ? own.range : null;
    // The request has fixed the unit, so no others are offered.
    if (own?.label === label) return { ...own, unit, units: [], axes: undefined, range };

    // A statistic says in its label what it is.
    const pairs = described.observedProperty.categories?.map(({ id, label }) => [id, label.en]);
    const categories = pairs ? Object.fromEntries(pairs) : null;
    const turn = own?.unit === unit ? own.turn : null;
    return { name, label, unit, categories, turn, blends: !categories };
  });
}
