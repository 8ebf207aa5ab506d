"""CoverageJSON: one Coverage where that can hold the answer, else a CoverageCollection."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from catalog.formats.base import About
from catalog.formats.blocks import rejoined
from catalog.formats.covjson.domains import pieces
from catalog.formats.covjson.metadata import Json, describe, referencing
from catalog.formats.text import blocks, body, dumps, json_array, numbers
from catalog.sampling.sample import Sample

VALUES_AT_ONCE = 1_000_000
"""A coverage with more values than this is written in parts."""


def write(samples: Sequence[Sample], about: About) -> bytes | Iterator[bytes]:
    return body(_document(samples, samples, about))


def save(blocks: Sequence[Sample], about: About, path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(_document(blocks, rejoined(blocks, path.parent), about))


def _document(
    described: Iterable[Sample], samples: Iterable[Sample], about: About
) -> Iterator[bytes]:
    """Yield the JSON of `samples`. `described` has the same parameters and reference systems."""
    parameters: Json = {}
    systems: dict[str, Json] = {}
    for sample in described:
        parameters |= {name: describe(p) for name, p in sample.parameters.items()}
        systems = referencing(sample, about) | systems
    coverages = chain.from_iterable(_coverages(sample, systems, about) for sample in samples)
    origin = {"ogcapi:instances": list(about.instances)} if about.instances else {}
    first = list(islice(coverages, 2))
    if len(first) == 1:
        first[0]["domain"]["referencing"] = list(systems.values())
        yield from _text({"type": "Coverage", **origin, "parameters": parameters} | first[0])
        return
    head = {
        "type": "CoverageCollection",
        **origin,
        "parameters": parameters,
        "referencing": [systems[name] for name in sorted(systems, key="xtz".index)],
    }
    yield _opened(head, "coverages") + b"["
    types: set[str] = set()
    for coverage in chain(first, coverages):
        if types:
            yield b","
        types.add(coverage["domain"]["domainType"])
        yield from _text(coverage)
    yield b'],"domainType":%b}' % dumps(*types) if len(types) == 1 else b"]}"


def _coverages(sample: Sample, shared: dict[str, Json], about: About) -> Iterator[Json]:
    """Yield coverages whose values are still arrays."""
    systems = referencing(sample, about)
    for piece in pieces(sample):
        domain: Json = {"type": "Domain", "domainType": piece.domain_type, "axes": piece.axes}
        if not systems.items() <= shared.items():
            domain["referencing"] = list(systems.values())
        ranges = {
            name: {
                "type": "NdArray",
                "dataType": sample.parameters[name].data_type,
                "axisNames": list(piece.shape),
                "shape": list(piece.shape.values()),
                "values": values.ravel(),
            }
            for name, values in piece.values.items()
        }
        yield {"type": "Coverage", **piece.members, "domain": domain, "ranges": ranges}


def _text(coverage: Json) -> Iterator[bytes]:
    ranges = coverage["ranges"]
    if sum(len(array["values"]) for array in ranges.values()) <= VALUES_AT_ONCE:
        for array in ranges.values():
            if array["dataType"] == "integer":
                array["values"] = json_array(_numbers(array))
        yield dumps(coverage)
        return
    yield _opened(coverage, "ranges") + b"{"
    for number, (name, array) in enumerate(ranges.items()):
        yield (b"," if number else b"") + dumps(name) + b":" + _opened(array, "values") + b"["
        for part, text in enumerate(_numbers(array)):
            yield b"," + text if part else text
        yield b"]}"
    yield b"}}"


def _numbers(array: Json) -> Iterator[bytes]:
    values, integer = array["values"], array["dataType"] == "integer"
    return (numbers(values[block], integer=integer) for block in blocks(len(values)))


def _opened(document: Json, last: str) -> bytes:
    """Return the start of an object, up to the value of its last member."""
    others = {name: value for name, value in document.items() if name != last}
    return dumps(others)[:-1] + b"," + dumps(last) + b":"
