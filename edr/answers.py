"""From validated parameters to Samples."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from catalog.published import Published
from catalog.sampling.axes import LEVEL
from catalog.sampling.query import Cost, Query, Resolution
from catalog.sampling.sample import Sample
from catalog.sampling.source import Plan, Source
from edr.locations import Place
from edr.rasters import plan_raster
from ogcapi.errors import InvalidParameter
from ogcapi.fields import parse_list, quoted


class Planned(NamedTuple):
    place: Place
    plan: Plan


def choose_parameters(text: str | None, known: Sequence[str]) -> tuple[str, ...]:
    """Unknown names are passed over, as long as one is known."""
    if not text:
        return tuple(known)
    asked = [text] if text in known else dict.fromkeys(parse_list(text))
    if chosen := tuple(name for name in asked if name in known):
        return chosen
    advice = f" Try parameter-name={known[0]}" if known else ""
    message = f"{quoted(text)} is not one of {', '.join(known[:30])}.{advice}"
    raise InvalidParameter("parameter-name", message)


def make_plans(
    published: Published,
    source: Source,
    places: Iterable[Place],
    data: dict[str, Any],
    limits: Cost,
    *,
    raster: bool = False,
) -> list[Planned]:
    """Reads no values. Raises TooLarge if the places together cost more than the limits."""
    names = choose_parameters(data.get("parameter_name"), list(published.parameters(source)))
    planned, spent = [], Cost()
    for place in places if names else ():
        query = Query(
            place.shape,
            names,
            times=data.get("datetime"),
            spans=data["others"] | ({LEVEL: data["z"]} if "z" in data else {}),
            linear=data.get("method") == "linear",
            resolution=Resolution(*(data.get(f"resolution_{axis}", 0) for axis in "xyz")),
            limits=limits,
        )
        planned.append(Planned(place, plan_raster(source, query) if raster else source.plan(query)))
        spent = Cost.total([spent, planned[-1].plan.cost])
        spent.check(limits)
    return planned


def run(published: Published, source: Source, planned: Iterable[Planned]) -> Iterator[Sample]:
    for place, plan in planned:
        yield from present(published, place, plan.stream(source))


def present(published: Published, place: Place, samples: Iterable[Sample]) -> Iterator[Sample]:
    """In the curator's words, and under the place's names."""
    for sample in map(published.curate, samples):
        named = place.ids and not sample.ids
        yield replace(sample, ids=place.ids, labels=place.labels) if named else sample
