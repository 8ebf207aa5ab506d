import json
from itertools import product
from operator import eq, ge, gt, le, lt, ne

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


OPERATORS = {"=": eq, "<>": ne, "<": lt, "<=": le, ">": gt, ">=": ge}
LITERALS = [
    [("1.5", 1.5), ("2", 2)],
    [("'bar'", "bar"), ("'foo'", "foo")],
    [("FALSE", False), ("TRUE", True)],
    [(f"DATE('{day}')", {"date": day}) for day in ("2021-04-16", "2022-01-02")],
    [
        (f"TIMESTAMP('{instant}')", {"timestamp": instant})
        for instant in ("2022-04-16T10:13:19Z", "2022-04-16T10:13:19.5Z")
    ],
]
"""A lesser and a greater value of each type, as text and as JSON."""


def passing(text, node):
    """The places where a filter is true, which must be the same in both languages."""
    filters = parse(text), parse(json.dumps(node), "cql2-json")
    first, second = (np.flatnonzero(np.broadcast_to(f(VALUES), 4)).tolist() for f in filters)
    assert first == second, text
    return first


def op(name, *args):
    return {"op": name, "args": args}


def test_the_cql2_classes_are_declared(api):
    declared = api.json("/conformance")["conformsTo"]
    assert {uri.rpartition("/")[2] for uri in declared if "/cql2/1.0/conf/" in uri} == {
        *("basic-cql2", "property-property", "arithmetic", "cql2-text", "cql2-json")
    }


def test_basic_cql2_has_three_truth_values():
    a, b = {"property": "a"}, {"property": "b"}
    # At the last place, where `a` is a gap and `b` is 5. Kleene's logic is min, max and 1 - x.
    terms = {
        1: ("b = 5", op("=", b, 5)),
        0: ("b < 5", op("<", b, 5)),
        0.5: ("a = 1", op("=", a, 1)),
    }
    for (p, left), (q, right) in product(terms.items(), repeat=2):
        for name, truth in ("and", min(p, q)), ("or", max(p, q)):
            text, node = f"({left[0]} {name} {right[0]})", op(name, left[1], right[1])
            assert (3 in passing(text, node)) == (truth == 1)
            assert (3 in passing(f"NOT {text}", op("not", node))) == (truth == 0)
            assert (3 in passing(f"{text} IS NULL", op("isNull", node))) == (truth == 0.5)
    assert (passing("true", True), passing("false", False)) == ([0, 1, 2, 3], [])
    assert passing("'a' IS NULL", op("isNull", "a")) == []


@pytest.mark.parametrize(("name", "compare"), OPERATORS.items())
def test_properties_and_literals_stand_on_either_side(name, compare):
    a, b = {"property": "a"}, {"property": "b"}
    assert passing(f"a {name} b", op(name, a, b)) == [n for n in (0, 1) if compare(n + 1, 1 - n)]
    expected = [n for n in (0, 1, 3) if compare(1, VALUES["b"][n])]
    assert passing(f"1 {name} b", op(name, 1, b)) == expected
    for pair in LITERALS:
        for (m, left), (n, right) in product(enumerate(pair), repeat=2):
            found = passing(f"{left[0]} {name} {right[0]}", op(name, left[1], right[1]))
            assert bool(found) == compare(m, n)


@pytest.mark.parametrize(
    ("name", "result"),
    [("+", 7), ("-", 3), ("*", 10), ("/", 2.5), ("%", 1), ("div", 2), ("^", 25)],
)
def test_arithmetic_has_every_operator_and_keeps_gaps(name, result):
    term = op(name, {"property": "b"}, 2)
    assert 3 in passing(f"b {name} 2 = {result}", op("=", term, result))
    assert 3 not in passing(f"b {name} 2 <> {result}", op("<>", term, result))
    assert passing(f"(b {name} 2) IS NULL", op("isNull", term)) == [2]


def test_a_gap_stays_one_under_any_power():
    assert np.flatnonzero(parse("(b ^ 0) IS NULL AND (1 ^ b) IS NULL")(VALUES)).tolist() == [2]


def test_text_has_escapes_and_bare_decimal_points():
    fields = {"a": ParameterInfo("a", categories={1: "it's .5", 2: "a\tb"})}
    for text, expected in [
        ("a = 'it''s .5'", [0]),
        (r"a = 'it\'s .5'", [0]),
        (r"a = 'a\tb'", [1]),
        ("a*.5 = .5", [0]),
    ]:
        assert np.flatnonzero(parse_filter(text, "cql2-text", fields)(VALUES)).tolist() == expected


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
