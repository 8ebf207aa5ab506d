"""Files that say what CF would say in their own way. Each module restates them in CF's terms."""

from catalog.sources.cf.datasets import Dataset
from catalog.sources.cf.dialects import geozarr, ioapi, radians, wrf


def in_cf_terms(groups: dict[str, Dataset]) -> dict[str, Dataset]:
    """Return the groups with the coordinates and attributes that CF would have given them."""
    restated = {}
    for path in groups:
        dataset = geozarr.restate(groups, path)
        for dialect in wrf, ioapi, radians:
            dataset = dialect.restate(dataset)
        restated[path] = dataset
    return restated
