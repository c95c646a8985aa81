"""The edges of numbers and times: which are chosen, and on which side of them a value falls."""

import sys
from decimal import Decimal
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from exact import PostedTable

LEAST, GREATEST = -(2**63), 2**63 - 1
LARGEST = sys.float_info.max

NUMBERS = {
    "ordinary": [-3.7, 0.1, 0.3, 12.25, None],
    "infinite": [-np.inf, 1.0, 2.5, np.inf, np.nan],
    "constant": [7.5] * 5,
    "zeros": [0.0, -0.0, 0.0, 0.0, None],
    "huge": [-LARGEST, -1e300, 0.0, 1e308, LARGEST],
    "huge constant": [LARGEST] * 5,
    "tiny": [1e-300, 2e-300, 3e-300, 7e-300, 1.1e-299],
    "subnormal": [0.0, 5e-324, 1e-323, 1e-320, 1e-310],
    "neighbours": [1.0, np.nextafter(1, 2), 1.0, 1.0, 1.0],
    "far from zero": [1e15, 1e15 + 0.125, 1e15 + 1, 1e15 + 3, None],
    "few integers": [1, 2, 3, 5, None],
    "many integers": [-17, 0, 999, 1000, 123_456],
    "constant integer": [4] * 5,
    "past 2^53": [2**53 - 1, 2**53, 2**53 + 1, 2**53 + 2, 2**53 + 7],
    "all of int64": [LEAST, LEAST + 1, 0, GREATEST - 1, GREATEST],
    "top of int64": [GREATEST - 2, GREATEST - 1, GREATEST, GREATEST, None],
    "greatest": [GREATEST] * 5,
    "least": [LEAST] * 5,
}


@pytest.fixture(scope="module")
def numbers(new_dataset):
    empty = {"no floats": pa.nulls(5, pa.float64()), "no integers": pa.nulls(5, pa.int64()), "unknown": pa.nulls(5)}
    return PostedTable(new_dataset(), NUMBERS | empty)


def edges_of(posted, column, **axis):
    return posted.bins({"column": column, **axis})[0]["edges"]


@pytest.mark.parametrize("column", NUMBERS)
def test_chosen_edges_cover_the_column(numbers, column):
    values = [value for value in NUMBERS[column] if value is not None and np.isfinite(value)]
    edges = edges_of(numbers, column)
    assert edges[0] <= min(values) and max(values) <= edges[-1]
    assert all(low < high for low, high in pairwise(edges)) and len(edges) <= 60
    if isinstance(values[0], int):
        assert all(isinstance(edge, int) for edge in edges)


@pytest.mark.parametrize("column", ["ordinary", "infinite", "tiny", "few integers", "many integers", "past 2^53"])
def test_chosen_edges_are_round(numbers, column):
    edges = [Decimal(str(edge)) for edge in edges_of(numbers, column)]
    (step,) = {high - low for low, high in pairwise(edges)}
    assert step.normalize().as_tuple().digits in [(1,), (2,), (5,)]
    assert edges[0] % step == 0


@pytest.mark.parametrize("column", [name for name in NUMBERS if name not in ("neighbours", "top of int64")])
def test_a_number_of_bins_is_kept_to(numbers, column):
    assert len(edges_of(numbers, column, bins=3)) == 4


@pytest.mark.parametrize("column", ["no floats", "no integers", "unknown"])
@pytest.mark.parametrize("axis", [{}, {"bins": 3}, {"step": 2}, {"scale": "log"}, {"top": 2}], ids=str)
def test_a_column_without_values_is_all_missing(numbers, column, axis):
    numbers.bins({"column": column, **axis}, stats=[column])


@pytest.mark.parametrize(
    ("column", "edges"),
    [
        ("zeros", [-1, 0]),
        ("zeros", [0, 1]),
        ("infinite", [-LARGEST, 0, LARGEST]),
        ("huge", [-LARGEST, 0, LARGEST]),
        ("few integers", [0.5, 2, 2.5, 3]),
        ("past 2^53", [2**53, 2**53 + 1, 2**53 + 2]),
        ("past 2^53", [0.5, 2.0**53]),
        ("all of int64", [LEAST, LEAST + 1, GREATEST - 1, GREATEST]),
        ("all of int64", [LEAST + 1, GREATEST - 1]),
        ("all of int64", [-1e30, -(2.0**63), 2.0**63, 1e30]),
    ],
    ids=str,
)
def test_given_edges_are_kept_exactly(numbers, column, edges):
    assert edges_of(numbers, column, edges=edges) == edges


@pytest.mark.parametrize(
    ("axis", "edges"),
    [
        ({"min": -0.7, "max": 1.9, "bins": 37}, np.linspace(-0.7, 1.9, 38)),
        ({"min": 1e9, "max": 1e9 + 1e-3, "bins": 300}, np.linspace(1e9, 1e9 + 1e-3, 301)),
        ({"min": 0, "max": 3, "step": 0.1}, np.arange(31) / 10),
        ({"min": 0.001, "max": 1000, "bins": 6, "scale": "log"}, [0.001, 0.01, 0.1, 1, 10, 100, 1000]),
        ({"edges": [-1e300, -1, 0, 1e-300, 1e-299, 3, 1e300]}, [-1e300, -1, 0, 1e-300, 1e-299, 3, 1e300]),
    ],
    ids=["bins", "narrow", "step", "log", "uneven"],
)
def test_values_on_an_edge_and_one_float_either_side(dataset, axis, edges):
    values = np.concatenate([np.nextafter(edges, -np.inf), edges, np.nextafter(edges, np.inf)])
    assert edges_of(PostedTable(dataset, {"x": values}), "x", **axis) == list(edges)


@pytest.mark.parametrize("column", ["ordinary", "huge", "tiny", "subnormal", "many integers", "all of int64"])
def test_log_edges_cover_the_positive_values(numbers, column):
    positive = [value for value in NUMBERS[column] if value is not None and value > 0]
    edges = edges_of(numbers, column, scale="log")
    assert 0 < edges[0] <= min(positive) and max(positive) <= edges[-1]


def test_log_edges_are_at_equal_ratios(numbers):
    edges = edges_of(numbers, "many integers", scale="log", min=3, max=70_000, bins=9)
    np.testing.assert_allclose(edges, np.geomspace(3, 70_000, 10), rtol=1e-13)


# Lord Howe's clocks change by half an hour, and Havana's at midnight.
@pytest.fixture(scope="module", params=[None, "UTC", "America/New_York", "Australia/Lord_Howe", "America/Havana"])
def year(request, new_dataset):
    """A time for each half hour of a year, and one a microsecond before it."""
    times = pd.date_range("2023-12-20", "2024-12-20", freq="30min", unit="us", tz="UTC")
    times = times.append(times - pd.Timedelta(1, "us")).as_unit("us").tz_convert(request.param)
    return PostedTable(new_dataset(), {"time": pa.array(times)}), times


@pytest.mark.parametrize(("step", "period"), [("1d", "D"), ("1w", "W"), ("1mo", "M"), ("3mo", "Q"), ("1y", "Y")])
def test_steps_follow_the_calendar_of_the_zone(year, step, period):
    posted, times = year
    answer = posted.dataset.call("POST", "/bins", json={"by": [{"column": "time", "step": step}]}).json()
    expected = pd.Series(times).groupby(times.tz_localize(None).to_period(period)).agg(["size", "min"])
    assert [cell["_count"] for cell in answer["data"]] == expected["size"].tolist()
    assert [pd.Timestamp(cell["time"]) for cell in answer["data"][1:]] == expected["min"].tolist()[1:]


def test_hours_are_equal_across_a_change_of_the_clocks(year):
    posted, _ = year
    edges = edges_of(posted, "time", min="2024-11-02T12:00:00", max="2024-11-03T12:00:00", step="1h")
    assert set(np.diff([posted.column("time").key(edge) for edge in edges])) == {3600 * 10**6}


@pytest.mark.parametrize(
    "axis",
    [{}, {"bins": 7}, {"edges": ["2024-03-10", "2024-03-10T07:00:00Z", "2024-06-01T00:00:00+05:30", 1_730_000_000.5]}],
    ids=["chosen", "bins", "edges"],
)
def test_times_are_judged_against_the_reported_edges(year, axis):
    edges_of(year[0], "time", **axis)


@pytest.mark.parametrize("axis", [{}, {"bins": 7}, {"step": "1w"}, {"step": "1y"}, {"step": "300h"}], ids=str)
def test_dates_either_side_of_1970(dataset, axis):
    days = np.datetime64("1969-06-01") + np.arange(400)
    posted = PostedTable(dataset, {"day": days})
    edges = edges_of(posted, "day", **axis)
    assert np.datetime64(edges[0]) <= days[0] and days[-1] <= np.datetime64(edges[-1])
