"""Short ways to ask any source for statistics."""

import numpy as np

from catalog.computing.aggregation.clocks import parse_zone
from catalog.computing.aggregation.planning import Aggregation
from catalog.computing.aggregation.steps import parse_steps
from catalog.sampling.targets import Target
from tests.sampling.asking import query


def plan(source, shapes, text, zone="UTC", held=2**62, **keywords):
    shapes = shapes if isinstance(shapes, list) else [shapes]
    aggregation = Aggregation(parse_steps(text), parse_zone(zone), held)
    targets = [Target(shape, (str(number),)) for number, shape in enumerate(shapes)]
    return aggregation.plan(source, query(source, shapes[0], **keywords), targets)


def summary(source, *args, **keywords):
    (sample,) = plan(source, *args, **keywords).run(source)
    return sample


def numbers(source, *args, **keywords):
    """The values of the only result, flat."""
    (values,) = summary(source, *args, **keywords).values.values()
    return values.ravel()


def with_gaps(random, *shape, share=0.2):
    values = random.normal(280, 5, shape).round(1)
    values[random.random(shape) < share] = np.nan
    return values
