"""Scores find the known anomalies of public tables, and `_why` names a wrong reading in every client."""

import io
import json

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from exact import PostedTable, read
from real_tables import nycflights
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score

FOREST_SEEDS = range(5)
PLANTED_ROW = 1234


def test_scores_find_known_anomalies_better_than_an_isolation_forest(new_dataset, public_data):
    paths = sorted(public_data.glob("anomalies/*.npz"))
    assert paths, "the folder has no labelled tables"
    ours, theirs = [], []
    for path in paths:
        with np.load(path) as arrays:
            values, is_anomaly = arrays["X"].astype(float), arrays["y"]
        posted = PostedTable(new_dataset(), {f"x{at}": column for at, column in enumerate(values.T)})
        _, assignments = read(posted.dataset, "GET", "/assignments", scores="true")
        ours.append(roc_auc_score(is_anomaly, assignments["_score"]))
        forests = (IsolationForest(random_state=seed).fit(values) for seed in FOREST_SEEDS)
        theirs.extend(roc_auc_score(is_anomaly, -forest.score_samples(values)) for forest in forests)
    assert np.mean(ours) >= np.mean(theirs) + 0.02


@pytest.mark.parametrize(("name", "limit"), [("outlier2D", 1), ("inlier2D", 10)])
def test_the_papers_odd_row_is_listed(dataset, public_data, name, limit):
    dataset.post((public_data / f"{name}.csv").read_bytes())
    assert 0 in read(dataset, "GET", "/outliers", limit=limit)[1]["_row"].to_pylist()


def some_rows(name):
    table = nycflights(name)
    return table.take(np.sort(np.random.default_rng(1).choice(len(table), 4000, replace=False)))


def with_reading(table, column, spoil):
    values = table[column].to_pylist()
    values[PLANTED_ROW] = spoil(values[PLANTED_ROW])
    return table.set_column(table.column_names.index(column), column, pa.array(values, table[column].type))


@pytest.mark.parametrize(
    ("name", "column", "spoil"),
    [
        ("weather", "temp", lambda degrees: degrees * 10),
        ("weather", "pressure", lambda millibars: millibars / 10),
        ("weather", "humid", lambda _: -999),
        ("flights", "air_time", lambda minutes: minutes * 60),
    ],
    ids=["a lost decimal point", "another unit", "a code for missing", "seconds for minutes"],
)
def test_a_wrong_reading_in_a_real_table_is_named(new_dataset, name, column, spoil):
    clean = some_rows(name)
    clean = clean.filter(clean[column].is_valid())
    spoiled = with_reading(clean, column, spoil)
    true, wrong = (table[column][PLANTED_ROW].as_py() for table in (clean, spoiled))

    _, outliers = read(PostedTable(new_dataset(), spoiled, max_exemplars=400).dataset, "GET", "/outliers", limit=3)
    (stored,) = (row for row in outliers.to_pylist() if row["_row"] == PLANTED_ROW)

    reference = PostedTable(new_dataset(), clean, max_exemplars=400).dataset
    body = spoiled.slice(PLANTED_ROW, 1).drop_columns("time_hour").to_pylist()
    (posted,) = read(reference, "POST", "/score", body, why="true")[1].to_pylist()

    for row in stored, posted:
        reason = row["_why"][0]
        assert row["_score"] > 3
        assert reason["column"] == column and reason["share"] > 0.5
        assert abs(reason["usual"] - true) < abs(reason["usual"] - wrong)


@pytest.fixture(scope="module")
def too_quick(new_dataset):
    """One flight has a common distance and a common time, which do not go together."""
    flights = with_reading(with_reading(some_rows("flights"), "distance", lambda _: 2475), "air_time", lambda _: 40)
    return PostedTable(new_dataset(), flights, max_exemplars=400)


def test_a_flight_too_quick_for_its_distance_is_named_by_both(too_quick):
    scores = read(too_quick.dataset, "GET", "/assignments", scores="true")[1]["_score"].to_numpy()
    assert PLANTED_ROW in np.argsort(-scores)[:10]
    body = too_quick.table.slice(PLANTED_ROW, 1).drop_columns("time_hour").to_pylist()
    (planted,) = read(too_quick.dataset, "POST", "/score", body, why="true")[1].to_pylist()
    assert {reason["column"] for reason in planted["_why"][:2]} == {"distance", "air_time"}


def from_pandas(frame):
    return [list(reasons) for reasons in frame["_why"]]


def from_duckdb(path):
    return [reasons for (reasons,) in duckdb.read_parquet(str(path)).select("_why").fetchall()]


READERS = {
    "arrow by pyarrow": lambda path: pa.ipc.open_stream(path.read_bytes()).read_all()["_why"].to_pylist(),
    "arrow by polars": lambda path: pl.read_ipc_stream(path)["_why"].to_list(),
    "parquet by pyarrow": lambda path: pq.read_table(path)["_why"].to_pylist(),
    "parquet by pandas": lambda path: from_pandas(pd.read_parquet(path)),
    "parquet by polars": lambda path: pl.read_parquet(path)["_why"].to_list(),
    "parquet by duckdb": from_duckdb,
}


@pytest.fixture(scope="module", params=["measures", "categories"])
def planes(request, new_dataset):
    """A dataset, and whether its distance has columns that are not numbers."""
    has_labels = request.param == "categories"
    columns = {name: {"role": "category"} for name in ("manufacturer", "engine") if has_labels}
    return PostedTable(new_dataset(), nycflights("planes"), max_exemplars=200, columns=columns).dataset, has_labels


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("route", ["/outliers", "/score"])
def test_reasons_are_read_as_json_has_them(planes, tmp_path, route, reader):
    dataset, has_labels = planes

    def answer(format):
        if route == "/outliers":
            return dataset.call("GET", route, params={"format": format})
        rows = nycflights("planes")[400:450].to_pylist()
        return dataset.call("POST", route, params={"format": format, "why": "true"}, json=rows)

    path = tmp_path / "answer"
    path.write_bytes(answer(reader.split()[0]).content)
    found = READERS[reader](path)
    for reason in (reason for reasons in found for reason in reasons if reason["usual"] is not None):
        assert isinstance(reason["usual"], str if has_labels else float)
        if has_labels:
            reason["usual"] = json.loads(reason["usual"])
    assert len(found) == 50 and any(found)
    assert found == [row["_why"] for row in answer("json").json()["data"]]


def test_csv_has_the_reasons_as_json_text(planes):
    dataset, _ = planes
    frame = pd.read_csv(io.BytesIO(dataset.call("GET", "/outliers", params={"format": "csv"}).content))
    expected = [row["_why"] for row in dataset.call("GET", "/outliers").json()["data"]]
    assert frame["_why"].map(json.loads).tolist() == expected
