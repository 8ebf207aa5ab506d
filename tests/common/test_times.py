from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ogcapi.errors import TooLarge
from ogcapi.times import format_duration, parse_duration, parse_instant, parse_times

OFFSETS = st.integers(-14 * 60, 14 * 60).map(lambda n: timezone(timedelta(minutes=n)))


def ends(text):
    return [tuple(end and end.to_datetime() for end in found) for found in parse_times(text, 10)]


def utc(*fields):
    return datetime(*fields, tzinfo=UTC)


@given(st.datetimes(datetime(2, 1, 1), datetime(9998, 1, 1), timezones=OFFSETS))
def test_an_instant_means_what_python_says(moment):
    for text in moment.isoformat(), moment.isoformat().replace("+", " "):
        assert parse_instant(text)[0].to_datetime() == moment


def test_a_bare_date_is_its_whole_day():
    last = utc(2021, 3, 2, 23, 59, 59, 999_999)
    assert ends("2021-03-02") == [(utc(2021, 3, 2), last)]
    assert ends("../2021-03-02") == ends("/2021-03-02") == [(None, last)]


def test_repeats_count_values_and_step_by_calendar_months():
    starts = [start for start, _ in ends("R3/2020-01-31T06:00Z/P1M")]
    assert starts == [utc(2020, 1, 31, 6), utc(2020, 2, 29, 6), utc(2020, 3, 31, 6)]


def test_a_list_with_its_repeats_has_a_limit():
    assert len(ends("2020-01-01,R9/2020-01-02/P1D")) == 10
    with pytest.raises(TooLarge):
        ends("2020-01-01,R10/2020-01-02/P1D")


@given(st.integers(1, 10**13))
def test_a_duration_survives_being_written(micros):
    assert parse_duration(format_duration(micros)) == (0, micros)


PIECES = ["2020-01-31", "0000-02-30", "99999-12-31", "-0001-01-01", "T23:59:60", "Z", "+14:00"]
PIECES += ["/", ",", "..", "R3/", "R0/", "/P9999Y", "/PT0S", "/P1M", ".123456789", " ", "٣"]


@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join) | st.text(max_size=30))
def test_any_text_is_parsed_or_refused(text):
    with suppress(ValueError, TooLarge):
        assert all(not (start and end) or start <= end for start, end in ends(text))
