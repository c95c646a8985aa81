"""Quartiles and whiskers equal those of NumPy's `inverted_cdf`."""

import sys

import duckdb
import numpy as np
import pyarrow as pa
import pytest
from exact import PostedTable

LARGEST = sys.float_info.max
# More than the server sorts at once, so that it has to narrow each quartile down.
ROWS = 70_000


@pytest.mark.parametrize("table", ["trips", "weighted_trips"])
class TestTrips:
    def test_every_column(self, request, table):
        rows = request.getfixturevalue(table).boxplots()
        assert {row["column"] for row in rows} >= {"x", "fare", "stops", "late", "start", "day", "paid"}

    @pytest.mark.parametrize("by", ["city", "paid", "stops"])
    def test_groups(self, request, table, by):
        assert request.getfixturevalue(table).boxplots(by=by, column=["x", "late"])

    def test_groups_of_a_selection(self, request, table):
        lasso = {"x": "x", "y": "fare", "points": [[-2.001, 0], [2.001, 0], [0.001, 90]]}
        selection = {"where": {"_row": {"min": 60_000}, "stops": {"max": 3, "or_missing": True}}, "polygon": lasso}
        assert request.getfixturevalue(table).boxplots(selection, by="paid")


def test_quartiles_equal_duckdbs(trips):
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as database:
        database.register("trips", trips.table.select(["city", "fare"]))
        expected = database.sql(
            "SELECT city, quantile_disc(fare, [0.25, 0.5, 0.75]) FROM trips GROUP BY city"
        ).fetchall()
    rows = trips.boxplots(by="city", column="fare")
    assert {row["group"]: [row["q1"], row["median"], row["q3"]] for row in rows} == dict(expected)


def test_ties_and_wild_values(dataset):
    random = np.random.default_rng(4)
    normal = random.normal(size=ROWS)
    columns = {
        "one wild value": np.append(normal[1:], 1e300),
        "both ends of the floats": np.append(normal[2:], [-LARGEST, LARGEST]),
        "every magnitude": np.sign(normal) * 10 ** random.uniform(-320, 308, ROWS),
        "subnormal": random.integers(1000, size=ROWS) * 5e-324,
        "neighbours": 1 + random.integers(4, size=ROWS) * sys.float_info.epsilon,
        "mostly zero": np.where(random.random(ROWS) < 0.97, 0, normal),
        "exact quarters": np.arange(ROWS) % 4,
        "descending": np.sort(normal)[::-1],
        "mostly infinite": np.where(random.random(ROWS) < 0.6, np.inf, normal),
        "large integers": random.integers(-(2**63), 2**63, ROWS),
        "constant": np.full(ROWS, 0.1),
        "empty": pa.nulls(ROWS, pa.float64()),
    }
    assert len(PostedTable(dataset, columns, max_exemplars=10).boxplots()) == len(columns)


@pytest.mark.parametrize("settings", [{}, {"weight": "w"}], ids=["rows", "weights"])
def test_groups_of_every_small_size(dataset, settings):
    random = np.random.default_rng(5)
    sizes = np.repeat(np.arange(1, 41), np.arange(1, 41))
    table = {"size": sizes, "x": random.standard_t(2, len(sizes)), "w": random.integers(1, 4, len(sizes))}
    assert len(PostedTable(dataset, table, **settings).boxplots(by="size", column="x")) == 40


def test_uneven_weights(dataset):
    random = np.random.default_rng(6)
    table = {"x": random.normal(size=ROWS), "w": random.lognormal(0, 4, ROWS)}
    assert PostedTable(dataset, table, weight="w", max_exemplars=10).boxplots(column="x")


def test_a_value_on_a_fence_is_the_whisker(dataset):
    middle = [0.0, 0, 0, 1, 2, 2, 2]
    table = {"on": [-3, *middle, 5], "past": [np.nextafter(-3, -4), *middle, np.nextafter(5, 6)]}
    rows = PostedTable(dataset, table).boxplots()
    assert [(row["lower_whisker"], row["upper_whisker"]) for row in rows] == [(-3, 5), (0, 2)]


def test_an_empty_selection_has_no_quartiles(trips):
    nothing = {"where": {"fare": {"max": -1}}}
    assert [row["median"] for row in trips.boxplots(nothing, column="x")] == [None]
    assert trips.boxplots(nothing, by="city") == []


def test_a_zoom_has_the_quartiles_of_its_rows(trips):
    selection = {"where": {"x": {"min": 1}}}
    version = trips.dataset.call("POST", "/brush/sketch", json={**selection, "rows": 20}).json()["version"]
    assert trips.boxplots(version=version, within=trips.select(selection))


def test_an_old_version_keeps_its_quartiles(dataset):
    growing = PostedTable(dataset, max_exemplars=10)
    version = growing.post({"x": np.arange(ROWS)})
    before = growing.boxplots()
    growing.post({"x": np.arange(ROWS) + 1e6 + 0.5})
    assert growing.boxplots() != before
    assert growing.boxplots(version=version, within=np.arange(2 * ROWS) < ROWS) == before
