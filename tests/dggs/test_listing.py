from functools import cache

import numpy as np
import pytest
import shapely

from catalog.api.published import parse_filter
from catalog.sampling.bounds import Bounds
from catalog.sampling.layouts import Rectilinear
from dggs.layers import Subset
from dggs.listing import ZoneQuery
from ogcapi.errors import TooLarge
from tests.dggs.sources import GRIDS, KINDS, every_zone, layer, level_near, variable, world, zone_at

LON, LAT, LAYOUT = world(2.0)
WORLD = layer(variable(LAYOUT, np.broadcast_to(LAT[:, None], LAYOUT.shape)))
BOXES = {
    "plain": (3.1, 20.2, 61.3, 55.4),
    "antimeridian": (150.1, -40.3, -160.7, 5.2),
    "wide": (-109.6, 15.2, 110.4, 72.8),
    "north cap": (-180, 66.6, 180, 90),
    "south cap": (-180, -90, 180, -79.5),
    "tiny": (11.3, 58.3, 11.301, 58.301),
}

each_kind = pytest.mark.parametrize("grid", [GRIDS[name] for name in KINDS], ids=KINDS)


@cache
def everything(grid):
    level = level_near(grid, 800)
    zones = every_zone(grid, level)
    return level, zones, grid.outlines(zones)


def brute(grid, region):
    _, zones, outlines = everything(grid)
    return set(zones[shapely.intersects(region, outlines) & ~shapely.touches(region, outlines)])


def query(grid, data=WORLD, **options):
    options = {"level": everything(grid)[0], "compact": False} | options
    return ZoneQuery(grid, [data], Subset(), 9, **options)


def listed(grid, data=WORLD, **options):
    page = query(grid, data, **options).page(10_000)
    assert not page.more and len(set(page.zones)) == len(page.zones)
    return page.zones


def expanded(grid, zones, level):
    return {z for zone in zones.tolist() for z in grid.sub_zones(zone, level - grid.level(zone))}


@each_kind
def test_the_world_is_every_zone_and_compacts_to_the_roots(grid):
    assert set(listed(grid)) == set(everything(grid)[1])
    assert set(listed(grid, compact=True)) == set(grid.roots())


@each_kind
@pytest.mark.parametrize("box", BOXES.values(), ids=BOXES)
def test_a_box_lists_the_zones_that_it_meets(grid, box):
    region = Bounds.of(*box).geometry
    expected, level = brute(grid, region), everything(grid)[0]
    assert expected and set(listed(grid, region=region)) == expected

    compact = listed(grid, region=region, compact=True)
    levels = [grid.level(zone) for zone in compact.tolist()]
    assert expanded(grid, compact, level) == expected and levels == sorted(levels)
    # No parent is complete without being stood for by a coarser zone.
    coarse = expanded(grid, compact[np.array(levels) < level], level)
    for parent in every_zone(grid, level - 1).tolist():
        children = set(grid.sub_zones(parent, 1))
        assert children <= coarse or not children <= expected


def test_h3_compacts_as_its_library_does():
    from h3.api import basic_int as h3

    grid, region = GRIDS["H3"], shapely.box(-20, 10, 40, 60)
    whole = listed(grid, region=region, level=3).tolist()
    assert set(listed(grid, region=region, level=3, compact=True)) == set(h3.compact_cells(whole))


@each_kind
def test_only_zones_on_the_footprint_are_listed(grid):
    lon, lat = np.arange(160.2, 200), np.arange(-30.3, 0)
    data = layer(variable(Rectilinear(lon, lat), np.zeros((len(lat), len(lon)))))
    assert set(listed(grid, data)) == brute(grid, Bounds.of(159.7, -30.8, 199.7, 0.2).geometry)
    assert not len(listed(grid, data, region=shapely.box(0, 40, 20, 60)))


@each_kind
def test_a_parent_gives_its_sub_zones_in_order(grid):
    parent = zone_at(grid, 5, 45, 2)
    assert listed(grid, parent=parent, level=4).tolist() == grid.sub_zones(parent, 2).tolist()
    assert listed(grid, parent=parent, level=2).tolist() == [parent]
    assert listed(grid, parent=parent, level=None, compact=True).tolist() == [parent]
    assert 1 < len(listed(grid, parent=parent, level=None)) <= 10_000


@each_kind
@pytest.mark.parametrize("parent", [False, True])
def test_pages_join_into_the_list(grid, parent):
    options = {"parent": zone_at(grid, 5, 45, 0)} if parent else {}
    asked = query(grid, region=shapely.box(-50, 0, 70, 70), **options)
    whole = asked.page(10_000).zones.tolist()
    size = len(whole) // 3 + 1
    pages = [asked.page(size)]
    while pages[-1].more:
        pages.append(asked.page(size, after=int(pages[-1].zones[-1])))
    assert len(pages) > 1 and np.concatenate([page.zones for page in pages]).tolist() == whole
    assert asked.page(size, size).zones.tolist() == whole[size : 2 * size]


@each_kind
def test_the_first_page_of_a_huge_list_examines_few_zones(grid, configure):
    configure(MAX_ZONES=20_000)
    page = query(grid, level=grid.max_level, region=shapely.box(-50, 0, 70, 70)).page(100)
    assert len(page.zones) == 100 and page.more
    assert shapely.intersects(shapely.box(-50, 0, 70, 70), grid.outlines(page.zones)).all()


@each_kind
def test_with_no_level_the_list_fits_in_a_page(grid, configure):
    configure(MAX_LIMIT=500)
    asked = query(grid, level=None, region=shapely.box(0, 0, 60, 40))
    page = asked.page(500)
    assert not page.more
    assert len(query(grid, level=page.level + 1, region=asked.region).page(500).zones) > 400


@each_kind
@pytest.mark.parametrize("compact", [False, True])
def test_a_filter_keeps_the_zones_whose_value_passes(grid, compact):
    level, zones, outlines = everything(grid)
    found = listed(grid, filter=parse_filter("v > 30", "cql2-text", WORLD.fields), compact=compact)
    found, (_, south, _, north) = expanded(grid, found, level), shapely.bounds(outlines).T
    assert set(zones[south > 30]) <= found <= set(zones[north > 30])


def test_a_filter_over_too_many_zones_is_refused_before_reading():
    stored = variable(LAYOUT, np.zeros(LAYOUT.shape))
    data = layer(stored)
    with pytest.raises(TooLarge, match="zones to be examined"):
        query(
            GRIDS["H3"], data, level=8, filter=parse_filter("v > 1", "cql2-text", data.fields)
        ).page(1)
    assert stored.array.reads == 0
