"""Rows that are dropped or deleted leave every answer and every file, and the reads under way finish whole."""

import contextlib
import json
import struct
import subprocess
import time
from collections import defaultdict

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import requests
from exact import PostedTable, read

PLANTED = {
    "float": -987654.3210987,
    "integer": 2**53 + 123_456_789,
    "text": "Quillon Vexworth-Azure",
    "category": "zygomorphic",
    "in a list": 7_654_321_987_123,
    "in a struct": "Xanthe Oakenshaw",
}
OF_PLANTED_ROWS = {"where": {"name": {"in": [PLANTED["text"]]}}}
SETTINGS = {"max_exemplars": 40, "categorical": "ca", "columns": {"kind": {"role": "category"}}}

# For each place that holds the planted values: the server's flags, the table's rows, and the files that must show them.
# A checkpoint is written past 262,144 cells.
PLACES = {
    "log": ([], 600, {"*.log": PLANTED}),
    "segment": (
        ["--segment-bytes", "1"],
        600,
        {"*.parquet values": PLANTED, "*.parquet statistics": ["float", "integer"], "manifest": ["float", "category"]},
    ),
    "checkpoint": ([], 45_000, {"*.log": PLANTED, "checkpoint": ["float"]}),
}

# The server is killed when this shell's input closes, which happens even if pytest is killed.
KILLED = '"$@" & exec >&-; read -r _; kill -9 $!; wait'


@contextlib.contextmanager
def serving_until_killed(binary, folder, flags):
    serve = [binary, "serve", "--listen", "127.0.0.1:0", "--data-dir", folder, *flags]
    command = ["sh", "-c", KILLED, "sh", *serve]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield process.stdout.readline().split()[-1]


def eventually(what_is_amiss):
    deadline = time.monotonic() + 120
    while amiss := what_is_amiss():
        assert time.monotonic() < deadline, amiss
        time.sleep(0.05)


def spellings(value):
    if isinstance(value, str):
        return [value.encode()]
    spelt = [repr(abs(value)).encode(), struct.pack("<d", value)]
    return [*spelt, struct.pack("<q", value)] if isinstance(value, int) else spelt


def contents(file):
    """A file as it lies and, if it is a segment, as a reader of Parquet sees it."""
    raw = file.read_bytes()
    kind = f"*{file.suffix}" if file.suffix else file.name
    yield kind, raw
    if file.suffix == ".parquet":
        yield f"{kind} values", repr(pq.ParquetFile(pa.BufferReader(raw)).read().to_pydict()).encode()
        # pyarrow does not show the statistics of floats.
        with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
            statistics = connection.sql(f"SELECT COLUMNS('^stats_') FROM parquet_metadata('{file}')").fetchall()
        yield f"{kind} statistics", repr(statistics).encode()


def files(folder):
    return {path for path in folder.rglob("*") if path.is_file()}


def search(folder):
    """The planted values in each kind of file. It starts again if files come or go, since it could miss some."""
    for _ in range(600):
        found = defaultdict(set)
        with contextlib.suppress(FileNotFoundError, pa.ArrowInvalid, duckdb.IOException):
            listed = files(folder)
            for kind, content in (part for file in listed for part in contents(file)):
                for name, value in PLANTED.items():
                    if any(spelling in content for spelling in spellings(value)):
                        found[kind].add(name)
            if files(folder) == listed:
                return dict(found)
        time.sleep(0.1)
    pytest.fail("the folder never came to rest with readable segments")


def plant(dataset, folder, place):
    """Posts a table with two planted rows, waits until the search finds their values, and returns the other rows."""
    _, rows, expected = PLACES[place]
    random = np.random.default_rng(rows)
    columns = {
        "x": random.normal(size=rows).tolist(),
        "account": random.integers(1000, size=rows).tolist(),
        "name": [f"person {row}" for row in range(rows)],
        "kind": random.choice(["oak", "elm", "yew"], rows).tolist(),
        "visits": [[row, row % 7] for row in range(rows)],
        "contact": [{"next_of_kin": f"kin {row % 50}"} for row in range(rows)],
    }
    x, account, name, kind, visit, kin = PLANTED.values()
    # Two rows, since only a ball of two has an envelope.
    planted = [rows // 3, rows // 2]
    for column, value in zip(columns.values(), [x, account, name, kind, [1, visit], {"next_of_kin": kin}], strict=True):
        for row in planted:
            column[row] = value
    PostedTable(dataset, columns, **SETTINGS)
    assert planted[0] in read(dataset, "GET", "/sketch")[1]["_row"].to_pylist()

    def not_found():
        found = search(folder)
        return [(kind, name) for kind, names in expected.items() for name in names if name not in found.get(kind, [])]

    eventually(not_found)
    return [row for row in stored_rows(dataset) if row["_row"] not in planted]


def stored_rows(dataset):
    return read(dataset, "POST", "/brush/rows", {})[1].drop_columns("_exemplar").to_pylist()


def delete(dataset, selection):
    return dataset.call("POST", "/brush/delete", json=selection).json()


@pytest.mark.parametrize("place", PLACES)
def test_deleted_values_leave_every_file(start_server, new_dataset, tmp_path, place):
    dataset = new_dataset(start_server(*PLACES[place][0], folder=tmp_path))
    others = plant(dataset, tmp_path, place)
    assert delete(dataset, OF_PLANTED_ROWS)["deleted"] == 2
    eventually(lambda: search(tmp_path))
    assert stored_rows(dataset) == others

    # What is written next comes from memory, which must have forgotten them too.
    dataset.post(json.dumps([{"x": 0.5, "extra": 1}]))
    dataset.call("POST", "/refit", params={"wait": 240})
    assert search(tmp_path) == {}


@pytest.mark.parametrize("place", PLACES)
def test_dropped_values_leave_every_file(start_server, new_dataset, tmp_path, place):
    dataset = new_dataset(start_server(*PLACES[place][0], folder=tmp_path))
    others = plant(dataset, tmp_path, place)
    dataset.call("PATCH", "", json={"retain": {"rows": 100}}, params={"wait": 240})
    eventually(lambda: search(tmp_path))
    assert stored_rows(dataset) == others[-100:]


@pytest.mark.parametrize("is_held_up", [False, True], ids=["racing", "held up"])
@pytest.mark.parametrize("place", PLACES)
def test_a_restart_finishes_the_purge_unasked(binary, start_server, new_dataset, tmp_path, place, is_held_up):
    flags = PLACES[place][0]
    with serving_until_killed(binary, tmp_path, flags) as server:
        dataset = new_dataset(server)
        others = plant(dataset, tmp_path, place)
        # A purge can be quicker than the kill. A folder in the place of its first file stops it for certain.
        obstacle = next(tmp_path.glob("datasets/*")) / f"rows/{0:020}-1.parquet"
        if is_held_up:
            obstacle.mkdir()
        assert delete(dataset, OF_PLANTED_ROWS)["deleted"] == 2
    if is_held_up:
        obstacle.rmdir()
        assert any(b"Vexworth" in file.read_bytes() for file in files(tmp_path))

    dataset.url = dataset.url.replace(server, start_server(*flags, folder=tmp_path))
    eventually(lambda: search(tmp_path))
    assert stored_rows(dataset) == others
    subprocess.run([binary, "check", "--data-dir", tmp_path], check=True, capture_output=True)


def readings(first, count):
    """`level` drifts, so that old rows stretch its range. One row in fifty is two hours late."""
    random = np.random.default_rng(first)
    rows = np.arange(first, first + count)
    seconds = 1_700_000_000 + rows - 7200 * (random.random(count) < 0.02)
    return pa.table(
        {
            "level": pa.array(rows / 10_000 + random.normal(size=count), mask=random.random(count) < 0.03),
            "load": random.poisson(6, count),
            "site": np.array(["north", "south", "east"])[random.integers(3, size=count)],
            "seen": pa.array(seconds * 10**6, pa.timestamp("us", "UTC")),
        }
    )


def assert_answers_are_of(dataset, left):
    """`left` has the rows that should be there, under their numbers."""
    described = dataset.call("GET", "").json()
    assert (described["total_rows"], described["first_row"]) == (len(left), left.index[0])

    summary = read(dataset, "GET", "/summary", column=["level", "load"], by="site", quantiles="true")[1].to_pylist()
    assert {(row["group"], row["column"]) for row in summary} == {
        (site, name) for site in left.site.unique() for name in ["level", "load"]
    }
    for row in summary:
        column = left[row["column"]][left.site == row["group"]]
        median = np.quantile(column.dropna(), 0.5, method="inverted_cdf")
        expected = [column.count(), column.isna().sum(), column.min(), median, column.max()]
        assert [row[figure] for figure in ["count", "missing", "min", "median", "max"]] == expected
        assert row["mean"] == pytest.approx(column.mean(), rel=1e-9)

    # The request never changes, so a count that was cached before a removal would show.
    axes = [
        {"column": "load", "edges": list(range(0, 41, 2))},
        {"column": "site", "values": ["north", "south", "east"]},
    ]
    cells = read(dataset, "POST", "/bins", {"by": axes, "where": {"level": {"min": 0}}})[1]
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.register("remaining", pa.Table.from_pandas(left[["level", "load", "site"]]))
        query = 'SELECT "load" // 2, site, count(*) FROM remaining WHERE level >= 0 GROUP BY ALL'
        expected = connection.sql(query).fetchall()
    assert sorted(zip(*cells.select(["_bin:load", "site", "_count"]).to_pydict().values(), strict=True)) == sorted(
        expected
    )

    members = []
    for exemplar in read(dataset, "GET", "/sketch", envelopes="true")[1].to_pylist():
        ball = read(dataset, "GET", f"/exemplars/{int(exemplar['_row'])}/members")[1].to_pandas()
        assert (exemplar["_count"], exemplar["_max:load"]) == (len(ball), ball.load.max())
        members.append(ball.set_index(ball["_row"].to_numpy(int))[left.columns])
    pd.testing.assert_frame_equal(pd.concat(members).sort_index(), left, check_index_type=False)


@pytest.mark.parametrize(
    "retain", [{"rows": 70_000}, {"bytes": "2MB"}, {"age": "20h", "column": "seen"}], ids=json.dumps
)
def test_answers_are_those_of_the_rows_that_are_left(start_server, new_dataset, retain):
    dataset = new_dataset(start_server("--segment-bytes", "1MiB"))
    posted = PostedTable(dataset, readings(0, 70_000), max_exemplars=12, retain=retain)
    posted.post(readings(70_000, 70_000))
    frame = posted.table.to_pandas()

    # A window has slack, so the server says which rows it has kept.
    left = frame.loc[read(dataset, "GET", "/assignments")[1]["_row"].to_numpy().astype(int)]
    if "age" in retain:
        asked_for = frame.index[frame.seen >= frame.seen.max() - pd.Timedelta(hours=20)]
    else:
        asked_for = frame.index[-retain.get("rows", len(left)) :]
    assert asked_for.isin(left.index).all()
    assert len(left) <= min(1.25 * len(asked_for), len(frame) - 1)
    assert_answers_are_of(dataset, left)

    for where, is_selected in [
        ({"load": {"min": 11}}, frame.load >= 11),
        ({"_row": {"min": 125_000, "max": 135_000}}, (frame.index >= 125_000) & (frame.index <= 135_000)),
        ({"site": {"in": ["east"]}}, frame.site == "east"),
    ]:
        before = len(left)
        left = left.drop(frame.index[is_selected], errors="ignore")
        answer = delete(dataset, {"where": where})
        assert (answer["deleted"], answer["total_rows"]) == (before - len(left), len(left))
    assert_answers_are_of(dataset, left)


@pytest.mark.parametrize(
    ("method", "route", "body"),
    [("POST", "/brush/delete", {"where": {"part": {"in": [1, 3]}}}), ("PATCH", "", {"retain": {"rows": 100}})],
    ids=["deletion", "drop"],
)
def test_a_read_under_way_finishes_whole(start_server, new_dataset, tmp_path, method, route, body):
    """The answer is 64 MB, more than sockets buffer, so the server reads much of it after its segments have gone."""
    dataset = new_dataset(start_server("--segment-bytes", "4MiB", "--cache-bytes", "1MiB", folder=tmp_path))
    random = np.random.default_rng(1)
    batches = [
        {"part": np.arange(8000) % 4, "payload": [random.bytes(500).hex() for _ in range(8000)]} for _ in range(8)
    ]
    posted = PostedTable(dataset, *batches)
    eventually(lambda: len(list(tmp_path.glob("datasets/*/rows/*.sums"))) < 4 or len(list(tmp_path.rglob("*.log"))) > 1)
    segments = list(tmp_path.glob("datasets/*/rows/*.parquet"))

    plain = {"Accept-Encoding": "identity"}
    with dataset.call("POST", "/brush/rows", params={"format": "arrow"}, json={}, headers=plain, stream=True) as answer:
        start = answer.raw.read(1000)
        dataset.call(method, route, json=body)
        eventually(lambda: [segment for segment in segments if segment.exists()])
        pinned = requests.get(
            f"{dataset.url}/sketch", params={"version": answer.headers["Sketch-Version"]}, timeout=300
        )
        assert (pinned.status_code, pinned.json()["code"]) == (410, "version_expired")
        table = pa.ipc.open_stream(start + answer.raw.read()).read_all()
    assert table["_row"].to_pylist() == list(range(len(posted.table)))
    assert table.select(["part", "payload"]).to_pydict() == posted.table.to_pydict()
