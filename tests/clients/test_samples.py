"""Samples of real tables are truer than uniform samples of the same size."""

import fidelity
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from exact import PostedTable, read
from real_tables import nycflights

SEEDS = range(10)
# Elsewhere the farthest row need only be no farther than a uniform sample's.
HEAVY_TAILED = {"adult", "airline_delays", "PageBlocks", "weather", "flights"}


def load(name, request):
    if name in ("flights", "weather"):
        return nycflights(name)
    folder = request.getfixturevalue("public_data")
    if name in ("adult", "airline_delays"):
        table = pyarrow.csv.read_csv(folder / f"{name}.csv")
        return table.rename_columns([column.strip() for column in table.column_names])
    with np.load(folder / f"anomalies/{name}.npz") as arrays:
        return pa.table({f"x{at}": values for at, values in enumerate(arrays["X"].T)} | {"odd": arrays["y"] == 1})


@pytest.mark.parametrize(
    ("name", "sorted_by"),
    [
        ("adult", None),
        ("airline_delays", None),
        ("airline_delays", "arr_delay"),
        ("PageBlocks", "x2"),
        ("cardio", None),
        ("yeast", "odd"),
        ("weather", "time_hour"),
        ("flights", None),
    ],
)
def test_a_sample_is_truer_than_a_uniform_one(request, dataset, name, sorted_by):
    table = load(name, request)
    table = table.sort_by(sorted_by) if sorted_by else table
    size = min(2000, len(table) // 10)
    PostedTable(dataset, table)
    answers = [read(dataset, "GET", "/sample", rows=size, seed=seed, column=table.column_names[0]) for seed in SEEDS]

    truth, errors = fidelity.Truth(table, answers[0][0]["fit"]), []
    for fields, sample in answers:
        rows, weights = sample["_row"].to_numpy().astype(int), sample["_count"].to_numpy()
        assert len(set(rows)) == len(rows) == size
        assert weights.min() > 0 and weights.sum() == pytest.approx(len(table))
        errors.append(truth.errors(rows, weights))
        assert errors[-1].farthest <= fields["max_radius"]

    ours, uniform = fidelity.mean(errors), fidelity.mean(truth.uniform_errors(size, seed) for seed in SEEDS)
    assert ours.ks <= 0.7 * uniform.ks
    assert ours.variation <= 0.7 * uniform.variation
    assert ours.farthest <= (0.5 if name in HEAVY_TAILED else 1) * uniform.farthest


def test_a_sample_is_stored_rows_with_their_exemplars(weighted_trips):
    _, sample = read(weighted_trips.dataset, "GET", "/sample", rows=100)
    rows = sample["_row"].to_numpy().astype(int)
    for name in weighted_trips.table.column_names:
        np.testing.assert_array_equal(sample[name], weighted_trips.table[name].take(rows), name)
    np.testing.assert_array_equal(sample["_exemplar"], weighted_trips.column("_exemplar").values[rows])
    assert sample["_count"].to_numpy().sum() == pytest.approx(weighted_trips.weights().sum())


def test_a_version_and_a_seed_fix_the_rows(dataset, trips_table):
    growing = PostedTable(dataset, max_exemplars=50)
    version = growing.post(trips_table[:3000])

    def sample(**parameters):
        return read(dataset, "GET", "/sample", rows=50, version=version, **parameters)[1].select(["_row", "_count"])

    first = sample(seed=1)
    growing.post(trips_table[3000:6000])
    assert sample(seed=1, column="city") == first != sample(seed=2)


@pytest.mark.parametrize("rows", [1, 2, 29, 30, 31])
def test_a_sample_has_as_many_rows_as_were_asked_for_or_stored(dataset, rows):
    PostedTable(dataset, {"x": np.arange(30) % 3})
    _, sample = read(dataset, "GET", "/sample", rows=rows)
    assert len(sample["_row"].unique()) == len(sample) == min(rows, 30)
    assert sample["_count"].to_numpy().sum() == pytest.approx(30)
