"""CoverageJSON: one Coverage where that can hold the answer, else a CoverageCollection."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from catalog.formats.base import About
from catalog.formats.covjson.domains import Coverage, pieces
from catalog.formats.covjson.metadata import Json, describe, referencing
from catalog.formats.text import blocks, body, dumps, json_array, numbers
from catalog.sampling.sample import Sample


def write(samples: Iterable[Sample], about: About) -> bytes | Iterator[bytes]:
    parameters: Json = {}
    systems: dict[str, Json] = {}
    streams = []
    for sample in samples:
        parameters |= {name: describe(p) for name, p in sample.parameters.items()}
        own = referencing(sample, about)
        systems = own | systems
        shared = all(systems[name] == system for name, system in own.items())
        streams.append(_coverages(sample, None if shared else list(own.values())))
    coverages = chain.from_iterable(streams)
    first = list(islice(coverages, 2))
    if len(first) == 1:
        first[0]["domain"]["referencing"] = list(systems.values())
        return dumps({"type": "Coverage", "parameters": parameters} | first[0])
    head = {
        "type": "CoverageCollection",
        "parameters": parameters,
        "referencing": [systems[name] for name in sorted(systems, key="xtz".index)],
    }
    return body(_collection(head, chain(first, coverages)))


def _collection(head: Json, coverages: Iterable[Json]) -> Iterator[bytes]:
    yield dumps(head)[:-1] + b',"coverages":['
    types: set[str] = set()
    for coverage in coverages:
        if types:
            yield b","
        types.add(coverage["domain"]["domainType"])
        yield dumps(coverage)
    yield b'],"domainType":%b}' % dumps(*types) if len(types) == 1 else b"]}"


def _coverages(sample: Sample, systems: list[Json] | None) -> Iterator[Json]:
    for piece in pieces(sample):
        domain: Json = {"type": "Domain", "domainType": piece.domain_type, "axes": piece.axes}
        if systems:
            domain["referencing"] = systems
        ranges = {
            name: _range(piece, values, sample.parameters[name].data_type)
            for name, values in piece.values.items()
        }
        yield {"type": "Coverage", **piece.members, "domain": domain, "ranges": ranges}


def _range(piece: Coverage, values: np.ndarray, data_type: str) -> Json:
    flat = values.ravel()
    written: Any = flat
    if data_type == "integer":
        written = json_array(numbers(flat[block], integer=True) for block in blocks(flat.size))
    return {
        "type": "NdArray",
        "dataType": data_type,
        "axisNames": list(piece.shape),
        "shape": list(piece.shape.values()),
        "values": written,
    }
