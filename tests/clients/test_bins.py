"""Bins equal NumPy's and DuckDB's, cell for cell."""

import io
import json

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
import requests
from exact import PostedTable, read

X = {"column": "x", "min": -2, "max": 2, "bins": 40}
CITY = {"column": "city", "top": 3}
DAYS = {"column": "start", "step": "1d"}


def columns_of(axes):
    return "-".join(axis["column"] for axis in axes) or "none"


@pytest.mark.parametrize(
    "axes", [[], [X], [CITY, {"column": "fare", "scale": "log"}], [DAYS, {"column": "paid"}, X]], ids=columns_of
)
@pytest.mark.parametrize("table", ["trips", "weighted_trips"])
def test_cells_and_their_stats_equal_numpys(request, table, axes):
    request.getfixturevalue(table).bins(*axes, stats=["fare", "x", "late", "start", "day", "paid"])


def test_a_histogram_equals_numpys_own(trips):
    answer = trips.dataset.call("POST", "/bins", json={"by": [X]}).json()
    counts, edges = np.histogram(trips.table["x"].to_numpy(), 40, (-2, 2))
    assert answer["by"] == [{"column": "x", "edges": edges.tolist()}]
    assert [cell["_count"] for cell in answer["data"] if cell["_bin:x"] in range(40)] == counts.tolist()


def test_cells_equal_duckdbs(weighted_trips):
    body = {
        "where": {"fare": {"min": 2}, "city": {"not_in": ["Oslo"]}},
        "by": [{"column": "stops", "step": 2}, {"column": "day", "step": "1mo"}, {"column": "city"}],
        "stats": ["late"],
    }
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as database:
        database.register("trips", weighted_trips.table.drop_columns("start"))
        database.register("cells", read(weighted_trips.dataset, "POST", "/bins", body)[1])
        expected = database.sql("""
            SELECT stops // 2 * 2, date_trunc('month', day)::DATE, city, sum(riders), min(late), max(late)
            FROM trips WHERE fare >= 2 AND city IS DISTINCT FROM 'Oslo' GROUP BY ALL ORDER BY ALL""").fetchall()
        cells = database.sql('SELECT stops, day, city, _count, "_min:late", "_max:late" FROM cells ORDER BY ALL')
        assert cells.fetchall() == expected


@pytest.mark.parametrize(
    ("column", "top"), [("city", 3), ("city", 50), ("stops", 5), ("x", 7), ("paid", 1), ("day", 4)]
)
def test_top_lists_the_commonest_of_the_selection(weighted_trips, column, top):
    selection = {"where": {"fare": {"min": 20}}}
    (axis,) = weighted_trips.bins({"column": column, "top": top}, **selection)
    column = weighted_trips.column(column)
    rows = weighted_trips.select(selection) & ~column.missing
    values, value_of_row = np.unique(column.values[rows], return_inverse=True)
    weights = dict(zip(values.tolist(), np.bincount(value_of_row, weighted_trips.weights()[rows]), strict=True))
    assert [weights[column.key(value)] for value in axis["values"]] == sorted(weights.values(), reverse=True)[:top]


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("city", ["東京", "nowhere", ""]),
        ("stops", [7, 0, -1]),
        ("x", [0.0, 0.07]),
        ("paid", [False]),
        ("day", ["2024-02-29"]),
    ],
)
def test_listed_values_keep_their_order(trips, column, values):
    axis = {"column": column, "values": values}
    assert trips.bins(axis) == [axis]


def test_the_commonest_of_a_million_labels(dataset):
    random = np.random.default_rng(2)
    # Each of these is in every run about once, so no run shows that it is common.
    common = np.repeat(np.arange(5), [19, 18, 17, 16, 15])
    labels = pa.array(random.permutation(np.append(np.arange(1_000_000), common))).cast(pa.string())
    PostedTable(dataset, {"label": labels})
    answer = dataset.call("POST", "/bins", json={"by": [{"column": "label", "top": 5}]}).json()
    assert answer["by"][0]["values"] == ["0", "1", "2", "3", "4"]
    assert [cell["_count"] for cell in answer["data"]] == [20, 19, 18, 17, 16, 999_995]


@pytest.mark.parametrize("view", [{}, {"rows": 12}], ids=["sketch", "view"])
def test_the_exemplar_axis_follows_the_assignments(trips, view):
    sketch = trips.dataset.call("GET", "/sketch", params=view).json()
    balls, _ = trips.bins({"column": "_exemplar"}, CITY, version=sketch["version"], stats=["fare"])
    assert balls["values"] == [row["_row"] for row in sketch["data"]]


def test_row_numbers_are_an_axis(trips):
    trips.bins({"column": "_row", "edges": [1, 65_535, 65_536, 65_537, 131_072]}, {"column": "paid"})
    (axis,) = trips.bins({"column": "_row"})
    assert axis["edges"][0] == 0 and axis["edges"][-1] >= len(trips.table) - 1


def test_groupings_equal_separate_requests(weighted_trips):
    selection = {"where": {"stops": {"min": 3}}}
    groupings = [
        {"by": [X], "stats": ["fare"]},
        {},
        {"by": [CITY, DAYS, X], "stats": ["late"]},
        {"by": [{**X, "bins": 3}]},
    ]
    fields, cells = read(weighted_trips.dataset, "POST", "/bins", {**selection, "groupings": groupings})
    selected = weighted_trips.select(selection)
    assert fields["count"] == weighted_trips.weights()[selected].sum()
    for place, (asked, answered) in enumerate(zip(groupings, fields["groupings"], strict=True)):
        assert answered["by"] == weighted_trips.bins(*asked.get("by", []), **selection)
        names = [f"_bin:{axis}" for axis in range(len(answered["by"]))]
        its_cells = cells.filter(pc.field("_grouping") == place)
        weighted_trips.check_cells(its_cells, names, answered["by"], asked.get("stats", []), selected, None)


def test_an_empty_selection_has_no_cells(trips):
    city, _, _ = trips.bins(CITY, X, {"column": "_exemplar"}, where={"fare": {"max": -1}}, stats=["x"])
    assert city["values"] == []
    trips.bins(where={"city": {"in": []}})


def test_an_empty_dataset_has_no_cells(dataset):
    dataset.create({})
    for body in ({}, {"by": [{"column": "_row"}, {"column": "_exemplar"}]}):
        answer = dataset.call("POST", "/bins", json=body).json()
        assert (answer["count"], answer["data"]) == (0, [])


def test_a_zoom_counts_only_its_rows(trips):
    selection = {"where": {"x": {"min": 1}, "_row": {"min": 60_000}}}
    version = trips.dataset.call("POST", "/brush/sketch", json={**selection, "rows": 20}).json()["version"]
    zoomed = trips.select(selection)
    trips.bins(X, CITY)
    trips.bins(X, CITY, version=version, within=zoomed)
    trips.bins({"column": "fare"}, version=version, within=zoomed, where={"paid": {"in": [True]}}, stats=["x"])
    _, members = read(trips.dataset, "GET", "/assignments", version=version)
    _, cells = read(trips.dataset, "POST", "/bins", {"version": version, "by": [{"column": "_exemplar"}]})
    np.testing.assert_array_equal(
        [cells["_exemplar"], cells["_count"]], np.unique(members["_exemplar"], return_counts=True)
    )


def test_repeats_follow_new_rows_and_old_versions_do_not(dataset, trips_table):
    table = trips_table.select(["x", "fare", "city"])
    growing, versions = PostedTable(dataset, max_exemplars=50), {}
    request = {"where": {"fare": {"min": 3}}, "stats": ["fare"]}
    for end in (65_535, 65_536, 70_000, 131_073):
        versions[end] = growing.post(table[len(growing.table) : end])
        growing.bins(X, CITY, **request)
    for end, version in versions.items():
        growing.bins(X, CITY, **request, version=version, within=np.arange(len(growing.table)) < end)
    growing.bins(X, CITY, **request)


def test_repeats_follow_columns_that_widen(dataset, trips_table):
    early = trips_table.select(["stops", "day"])[:70_000].append_column("unknown", pa.nulls(70_000))
    widening = PostedTable(dataset, early, max_exemplars=50)
    requests = [
        {"by": [{"column": "stops", "edges": [0, 2, 3, 9]}], "stats": ["stops", "day"]},
        {"by": [{"column": "stops", "values": [2, 3]}, {"column": "day", "values": ["2024-02-29"]}]},
        {"by": [{"column": "day", "edges": ["2024-01-01", "2024-02-29"]}], "where": {"stops": {"in": [2, 2.5]}}},
        {"by": [{"column": "unknown", "edges": [0, 1]}, {"column": "stops", "top": 3}], "stats": ["unknown"]},
    ]

    def check():
        for request in requests:
            widening.bins(*request["by"], **{name: part for name, part in request.items() if name != "by"})

    check()
    widening.table = widening.table.set_column(1, "day", widening.table["day"].cast(pa.timestamp("us")))
    widening.post({"stops": [2.5], "day": np.array(["2024-02-29T12:00"], "datetime64[us]"), "unknown": [0.5]})
    check()


def test_repeats_follow_a_change_of_weights(dataset, trips_table):
    changing = PostedTable(dataset, trips_table.select(["x", "riders", "fare"])[:70_000], max_exemplars=50)
    for weight in (None, "riders", "fare", None):
        dataset.call("PATCH", "", params={"wait": 240}, json={"weight": weight})
        changing.weight = weight
        changing.bins(X, stats=["x"])


READERS = {
    "json": lambda body: json.loads(body)["data"],
    "ndjson": lambda body: [json.loads(line) for line in body.splitlines()],
    "csv": lambda body: pyarrow.csv.read_csv(
        io.BytesIO(body),
        convert_options=pyarrow.csv.ConvertOptions(
            null_values=[""], strings_can_be_null=True, quoted_strings_can_be_null=False
        ),
    ).to_pylist(),
    "parquet": lambda body: pq.read_table(io.BytesIO(body)).to_pylist(),
}


@pytest.mark.parametrize("format", READERS)
def test_every_format_has_the_same_cells(trips, format):
    body = {"by": [X, {"column": "city"}, {"column": "paid"}], "stats": ["late"]}
    fields, cells = read(trips.dataset, "POST", "/bins", body)
    answer = trips.dataset.call("POST", "/bins", params={"format": format}, json=body)
    assert READERS[format](answer.content) == cells.to_pylist()
    assert answer.headers["Sketch-Version"] == fields["version"]


def test_javascript_reads_bin_numbers_in_arrow_as_it_does_counts(trips):
    """It reads Int64 as `BigInt`, which no chart's arithmetic takes."""
    _, cells = read(trips.dataset, "POST", "/bins", {"groupings": [{"by": [X]}]})
    assert [field.name for field in cells.schema if field.type == pa.int64()] == []


def test_a_posted_name_does_not_clash_with_a_bins(dataset):
    PostedTable(dataset, {"x": [1], "_bin:x": [2]})
    answer = requests.post(f"{dataset.url}/bins", json={"by": [{"column": "x"}, {"column": "_bin:x"}]}, timeout=60)
    assert answer.status_code == 422 and "_bin:x" in answer.json()["detail"]
    names = read(dataset, "POST", "/bins", {"by": [{"column": "_bin:x"}]})[1].column_names
    assert len(set(names)) == len(names)
