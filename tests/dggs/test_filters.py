import numpy as np
import pytest

from catalog.api.published import parse_filter
from catalog.sampling.axes import Axis
from catalog.sampling.sample import ParameterInfo
from dggs.layers import Field
from dggs.matching import masked, matches
from ogcapi.errors import InvalidParameter, TooLarge

VALUES = {
    "a": np.array([1, 2, 287.15, np.nan], "f4"),
    "b": np.array([1, 0, np.nan, 5], "f4"),
    "land use": np.array([3, 3, 7, np.nan]),
}
FIELDS = {name: ParameterInfo(name) for name in VALUES}
FIELDS["land use"] = ParameterInfo("land use", categories={3: "forest", 7: "water"})


def parse(text, language="cql2-text"):
    return parse_filter(text, language, FIELDS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a > 1", [1, 2]),
        ("a = 287.15", [2]),
        ("a <> 1", [1, 2]),
        ("NOT (a > 1)", [0]),
        ("a > 100 OR b > 1", [2, 3]),
        ("NOT (a < 100 AND b > 1)", [0, 1, 2]),
        ("a BETWEEN 1 AND 2", [0, 1]),
        ("a NOT BETWEEN 1 AND 2", [2]),
        ("a IN (2, 287.15)", [1, 2]),
        ("a IS NULL", [3]),
        ("b IS NOT NULL", [0, 1, 3]),
        ("a - 273.15 > 10", [2]),
        ("a > -1.5e0", [0, 1, 2]),
        ("a / b >= 1", [0]),
        ("a + 2 * b = 3", [0]),
        ("a > b", [1]),
        ("\"land use\" = 'water'", [2]),
        ("\"land use\" IN ('forest', 'water')", [0, 1, 2]),
    ],
)
def test_truth_follows_sql(text, expected):
    assert np.flatnonzero(parse(text)(VALUES)).tolist() == expected


def test_json_is_taken_too():
    filter = parse('{"op": ">", "args": [{"property": "a"}, 1]}', "cql2-json")
    assert filter(VALUES).tolist() == [False, True, True, False]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a >", "not cql2-text"),
        ("a > 1 junk", "not cql2-text"),
        ("c > 1", "'c' is not one of the queryables"),
        ("a", "where a condition should"),
        ("a = 'x'", "compared with numbers"),
        ("a LIKE 'x%'", "not supported"),
        ("\"land use\" = 'sand'", "forest, water"),
        ("S_INTERSECTS(a, POINT(1 2))", "not supported"),
    ],
)
def test_a_bad_filter_says_why(text, words):
    with pytest.raises(InvalidParameter, match=words):
        parse(text)


@pytest.mark.parametrize(
    "text",
    ["(" * 500 + "a > 1" + ")" * 500, "a" + "+1" * 1_500 + ">1", "a > 1 OR " * 500 + "a > 1"],
)
def test_a_huge_filter_is_refused(text):
    with pytest.raises(TooLarge):
        parse(text)


def test_a_field_without_the_filters_axis_needs_one_true_step():
    level = Axis("z", np.array([1, 2]))
    fields = {
        "a": Field(FIELDS["a"], (level,), np.array([[0.0, 5], [0, 0]])),
        "b": Field(FIELDS["b"], (), np.array([8.0, 9])),
    }
    assert matches(parse("a > 1"), fields, 2).tolist() == [True, False]
    kept = masked(parse("a > 1"), fields, ["a", "b"])
    np.testing.assert_equal(kept["a"].values, [[np.nan, 5], [np.nan, np.nan]])
    np.testing.assert_equal(kept["b"].values, [8, np.nan])
