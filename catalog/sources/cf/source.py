"""A NetCDF file or Zarr store as a source of gridded parameters."""

import re
from collections.abc import Iterator
from dataclasses import replace

from catalog.sampling.grids import GridSource
from catalog.sampling.variable import Variable
from catalog.sources.base import Options
from catalog.sources.cf.axes import AxisFinder
from catalog.sources.cf.datasets import Dataset, RawVariable, choose_group, held, open_groups
from catalog.sources.cf.dialects import in_cf_terms
from catalog.sources.cf.meanings import with_meanings
from catalog.sources.cf.metadata import metadata_of
from catalog.sources.cf.packing import packing_of
from catalog.sources.cf.parameters import parameter_of
from catalog.sources.cf.placement import Placer
from catalog.sources.cf.placement.placer import MESH_NAMES
from catalog.sources.cf.roles import Role, role_of
from catalog.sources.cf.runs import NEWEST, forecasts_in, one_run
from catalog.sources.cf.unused_times import unused_times
from ogcapi.errors import SourceError, Unavailable
from ogcapi.progress import Progress

REFERENCES = ("coordinates", "bounds", "climatology", "grid_mapping", "edges")
DESCRIBES_A_CRS = {"grid_mapping_name", "crs_wkt", "spatial_ref"}
ANGLES = {Role.LONGITUDE, Role.LATITUDE}
UNPLACED = "it has no longitude and latitude"
NAME_THE_AXES = (
    "Name the coordinates with --x-axis and --y-axis, and add --crs if they are projected."
)


def open_source(location: str, options: Options) -> GridSource:
    groups = open_groups(location)
    try:
        groups = in_cf_terms(groups)
        groups = {path: _with_positions(dataset, groups) for path, dataset in groups.items()}
        if options.get("group"):
            return source_of(choose_group(groups, options["group"]), options)
        return _from_any_group(groups, options)
    except Unavailable as error:
        raise SourceError(f"{location} cannot be read. {error}") from error


def find_runs(location: str, options: Options, progress: Progress) -> dict[str, dict[str, str]]:
    """Return the further options of each instance, by its name. A lone run has no name."""
    names = run_names(location, options)
    if len(names) > 1:
        return {name: {"run": name} for name in names}
    return {"": {"run": NEWEST} if names else {}}


def run_names(location: str, options: Options) -> list[str]:
    """Return the runs of a file that is laid out as reference time by lead time, oldest first."""
    groups = open_groups(location)
    datasets = [choose_group(groups, options["group"])] if options.get("group") else groups.values()
    try:
        for dataset in datasets:
            if forecasts := forecasts_in(dataset, options):
                return list(forecasts.positions)
    except Unavailable as error:
        raise SourceError(f"{location} cannot be read. {error}") from error
    return []


def _positions(dataset: Dataset) -> dict[str, RawVariable]:
    return {name: v for name, v in dataset.variables.items() if role_of(v) in ANGLES}


def _with_positions(dataset: Dataset, groups: dict[str, Dataset]) -> Dataset:
    """Satellite products keep longitudes and latitudes in a group beside the data's."""
    if len(groups) == 1 or _positions(dataset):
        return dataset
    sizes = set(dataset.sizes.items())
    for other in groups.values():
        found = _positions(other).items()
        if lent := {
            n: v for n, v in found if v.dims and sizes >= set(zip(v.dims, v.shape, strict=True))
        }:
            variables, inherited = lent | dataset.variables, dataset.inherited | set(lent)
            return replace(dataset, variables=variables, inherited=inherited)
    return dataset


def _from_any_group(groups: dict[str, Dataset], options: Options) -> GridSource:
    """The group with grids that holds all the others, if there is one."""
    sources, errors = {}, []
    for path, dataset in groups.items():
        try:
            sources[path] = source_of(dataset, options)
        except SourceError as error:
            errors.append((len(dataset.variables), error))
    if not sources:
        raise max(errors, key=lambda pair: pair[0])[1]
    outer = min(sources, key=len)
    if outer and not all(f"{path}/".startswith(f"{outer}/") for path in sources):
        location, names = groups[""].location, ", ".join(sources)
        raise SourceError(f"{location} has data in several groups. Give --group one of: {names}.")
    source = sources.pop(outer)
    if others := ", ".join(sources):
        source.warnings += (f"These groups were left out; --group publishes one: {others}.",)
    return source


def source_of(dataset: Dataset, options: Options) -> GridSource:
    dataset = one_run(dataset, options)
    if (name := options.get("time_axis")) in dataset.attrs and name not in dataset.variables:
        time = held(name, (), dataset.text(name))
        dataset = replace(dataset, variables=dataset.variables | {name: time})
    wanted = [name.strip() for name in options.get("variables", "").split(",") if name.strip()]
    axes = [options[o] for o in ("x_axis", "y_axis", "time_axis", "z_axis") if options.get(o)]
    for name in [*wanted, *axes]:
        if name not in dataset.variables:
            known = ", ".join(dataset.variables)
            raise SourceError(f"{dataset.location} has no variable '{name}'. It has: {known}.")
    warnings: list[str] = []
    variables = []
    placer, finder = Placer(dataset, options), AxisFinder(dataset, options, warnings)
    names = wanted or [v.name for v in _measured(dataset) if v not in finder.unlisted]
    for name in dict.fromkeys(name for name in names if name not in axes):
        try:
            variables.append(_variable(dataset.variables[name], placer, finder))
        except SourceError as error:
            if dataset.variables[name].value_dims or wanted:
                warnings.append(f"'{name}' was left out: {str(error).rstrip('.')}.")
    warnings = dataset.warnings + warnings
    if not variables:
        reasons = " ".join(warnings[:3]) or "It has no data variables."
        advice = f" {NAME_THE_AXES}" if UNPLACED in reasons else ""
        raise SourceError(f"{dataset.location} has nothing to serve. {reasons}{advice}")
    warnings += list(unused_times(variables, dataset, warnings))
    variables = with_meanings(variables, dataset)
    source = GridSource(variables, metadata_of(dataset), dict.fromkeys(warnings))
    source.version = dataset.version
    source.watchers.append(dataset.changed)
    return source


def _measured(dataset: Dataset) -> Iterator[RawVariable]:
    """The variables that are not there to describe others."""
    everything = dataset.variables.values()
    texts = [dataset.text("coordinates"), *(v.text(a) for v in everything for a in REFERENCES)]
    described = {word.rpartition("/")[2] for word in re.split(r"[\s,:]+", " ".join(texts))}
    for variable in everything:
        name = variable.name
        if name in described or name in variable.dims or name in dataset.inherited:
            continue
        if variable.text("cf_role").endswith(("mesh_topology", "connectivity")):
            continue
        if DESCRIBES_A_CRS & set(variable.attrs) and len(variable.dims) < 2:
            continue
        if not _places_cells(variable, dataset):
            yield variable


def _places_cells(variable: RawVariable, dataset: Dataset) -> bool:
    """A name such as `long_wave` does not make a longitude of a field that has its own axes."""
    if role_of(variable) not in ANGLES:
        return len(variable.dims) == 1 and bool(MESH_NAMES.fullmatch(variable.name))
    own = {role_of(coordinate) for coordinate in dataset.coordinates(variable)}
    return bool(variable.text("units") or variable.text("standard_name")) or not own >= ANGLES


def _variable(raw: RawVariable, placer: Placer, finder: AxisFinder) -> Variable:
    if not raw.numeric:
        raise SourceError("it does not hold plain numbers")
    if 0 in raw.shape:
        raise SourceError(f"its dimension '{raw.dims[raw.shape.index(0)]}' is empty")
    if len(set(raw.dims)) < len(raw.dims):
        raise SourceError("it has the same dimension twice")
    for dim, size in zip(raw.dims, raw.shape, strict=True):
        own = finder.dataset.variables.get(dim)
        if own and own.value_dims == (dim,) and own.shape[0] != size:
            raise SourceError(f"it has {size} steps of '{dim}', which has {own.shape[0]} values")
    if (placement := placer.place(raw)) is None:
        raise SourceError(UNPLACED)
    found = finder.axes(raw, [dim for dim in raw.dims if dim not in placement.dims])
    dims = [*(dim for _, dim in found), *placement.dims]
    return Variable(
        parameter_of(raw),
        placement.layout,
        tuple(axis for axis, _ in found),
        raw.array,
        tuple(None if dim is None else raw.dims.index(dim) for dim in dims),
        packing_of(raw),
    )
