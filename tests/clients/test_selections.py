"""Every kind of selection picks the rows that NumPy does, on every route that takes one."""

import numpy as np
import pytest
from exact import PostedTable, read

# The corners are off the grid of the values, so that no row is on a side.
BOW_TIE = [[-2.003, 0.51], [2.001, 9.52], [2.004, 0.53], [-2.002, 9.54]]
STAR = [[2 * np.sin(turn), 20 + 19 * np.cos(turn)] for turn in 0.1 + np.arange(5) * 4 * np.pi / 5]
SCRIBBLE = np.random.default_rng(3).uniform([-3, 0], [3, 60], (300, 2)).tolist()
IN_TIME = [["2024-03-09T12:00:00", 0.5], ["2024-03-15T00:00:00.5Z", 1.5], [1_710_100_000.25, 80.5]]

SELECTIONS = {
    "range": {"where": {"x": {"min": -0.5, "max": 0}}},
    "open range": {"where": {"x": {"min": 2}}},
    "fractions of integers": {"where": {"stops": {"min": 1.5, "max": 4.5}}},
    "sorted times": {"where": {"start": {"min": "2024-03-10T01:30:00", "max": "2024-03-10T08:00:00Z"}}},
    "whole runs": {"where": {"start": {"min": "2024-03-01T12:00:00"}}},
    "dates": {"where": {"day": {"min": "2024-02-28T12:00:00", "max": "2024-03-01"}}},
    "in": {"where": {"city": {"in": ["", "東京", None]}, "x": {"in": [0, 0.25, None]}}},
    "not_in": {"where": {"city": {"not_in": ["Zürich", "nowhere"]}}},
    "not_in null": {"where": {"stops": {"not_in": [3, 4.5, None]}, "paid": {"not_in": [True]}}},
    "not_in nothing": {"where": {"city": {"not_in": []}}},
    "not_in a range": {"where": {"x": {"min": -1, "max": 1, "not_in": [0]}}},
    "missing": {"where": {"x": {"missing": True}}},
    "missing text": {"where": {"city": {"missing": True}}},
    "missing run": {"where": {"late": {"missing": True}}},
    "not missing": {"where": {"late": {"missing": False}, "x": {"missing": False}, "city": {"missing": False}}},
    "or_missing": {"where": {"x": {"min": 1, "or_missing": True}, "late": {"max": 0, "or_missing": True}}},
    "only missing": {"where": {"stops": {"min": 1000, "or_missing": True}}},
    "rows": {"where": {"_row": {"min": 65_535, "max": 131_072}}},
    "listed rows": {"where": {"_row": {"in": [0, 65_536, 139_999, 140_000, -1]}}},
    "other rows": {"where": {"_row": {"max": 70_000, "not_in": [0, 65_536]}}},
    "nothing": {"where": {"_row": {"missing": True}}},
    "exemplars": {"exemplars": [0], "where": {"paid": {"in": [False]}}},
    "bow tie": {"polygon": {"x": "x", "y": "stops", "points": BOW_TIE}},
    "star": {"polygon": {"x": "x", "y": "fare", "points": STAR}, "where": {"city": {"not_in": ["Oslo"]}}},
    "scribble": {"polygon": {"x": "x", "y": "fare", "points": SCRIBBLE}},
    "lasso of times": {"polygon": {"x": "start", "y": "fare", "points": IN_TIME}},
}


@pytest.mark.parametrize("name", SELECTIONS)
def test_every_route_selects_the_same_rows(trips, name):
    selection = SELECTIONS[name]
    expected = np.flatnonzero(trips.select(selection))
    assert len(expected) > 0 or name == "nothing"

    _, rows = read(trips.dataset, "POST", "/brush/rows", selection, values="false")
    np.testing.assert_array_equal(rows["_row"], expected)
    for route in ("/brush", "/bins"):
        assert trips.dataset.call("POST", route, json=selection).json()["count"] == len(expected)
    quick = trips.dataset.call("POST", "/brush", json={**selection, "exact": False}).json()
    assert quick["lower"] <= len(expected) <= quick["upper"]

    _, sample = read(trips.dataset, "POST", "/brush/sample", selection, rows=20)
    assert len(np.intersect1d(sample["_row"], expected)) == len(sample) == min(20, len(expected))
    assert sample["_count"].to_numpy().sum() == pytest.approx(len(expected))


def test_integers_that_one_float_stands_for_are_told_apart(dataset):
    table = PostedTable(dataset, {"n": [2**53, 2**53 + 1, 2**53 + 2, 2**63 - 2, 2**63 - 1, -(2**63), None]})
    for value in table.table["n"].drop_null().to_pylist():
        for condition in ({"min": value}, {"max": value}, {"in": [value]}, {"not_in": [value]}):
            table.bins({"column": "_row"}, where={"n": condition})


def test_lassos_that_share_a_side_share_no_row(dataset):
    x, y = np.mgrid[1:10, 1:10].reshape(2, -1)
    PostedTable(dataset, {"x": x, "y": y})
    halves = [[[0, 0], [10, 10], corner] for corner in ([0, 10], [10, 0])]
    lassos = [{"polygon": {"x": "x", "y": "y", "points": points}} for points in halves]
    rows = [read(dataset, "POST", "/brush/rows", lasso)[1]["_row"] for lasso in lassos]
    assert sorted(np.concatenate(rows)) == list(range(81))
