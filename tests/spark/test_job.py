"""The Spark job on two real executors, checked with NumPy against the files that went in and came out."""

import contextlib
import decimal
import http.server
import importlib
import itertools
import json
import os
import re
import socket
import subprocess
import sys
import threading
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyspark
import pytest
import requests
from pyspark.sql import SparkSession
from scipy.spatial.distance import cdist

ROOT = Path(__file__).resolve().parents[2]
JOB = ROOT / "deploy/spark/sketch_job.py"
MASTER = "local-cluster[2,1,2048]"
SETTINGS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.sql.shuffle.partitions": "4",
    # A partition for each file, the empty ones too.
    "spark.sql.files.openCostInBytes": "1g",
}
ENVIRONMENT = {
    "SPARK_HOME": pyspark.__path__[0],
    "SPARK_LOCAL_IP": "127.0.0.1",
    "SPARK_SCALA_VERSION": "2.13",
    "PYSPARK_PYTHON": sys.executable,
}
os.environ.update(ENVIRONMENT)

ROWS, BUDGET = 120_000, 100
MEASURES = ["x", "y.z", "n", "cost"]
SORTED = {"layout": "sorted", "sample": 3000}
OUTLIERS = {7: (40, 0), 61_000: (-40, 0), 119_999: (0, 40)}


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    """Twenty files, which take two levels of merging. Two are empty, and one has no value in `x`."""
    folder, random = tmp_path_factory.mktemp("lake"), np.random.default_rng(1)
    values = random.normal(0, 3, (6, 4))[random.integers(6, size=ROWS)] + random.standard_normal((ROWS, 4))
    # So that no partition sees the whole range.
    values = values[values[:, 2].argsort()]
    values[random.choice(ROWS, 300), 0] = random.choice([np.nan, np.inf], 300)
    gaps = random.random(ROWS) < 0.02
    gaps[20_000:26_666] = True
    for row, place in OUTLIERS.items():
        values[row, :2], gaps[row] = place, False
    table = pa.table(
        {
            "id": np.arange(ROWS),
            "x": pa.array(values[:, 0], mask=gaps),
            "y.z": values[:, 1].astype(np.float32),
            "n": np.round(values[:, 2] * 1000).astype(np.int32),
            "cost": pa.array([decimal.Decimal(f"{value:.3f}") for value in values[:, 3]], pa.decimal128(9, 3)),
            "note": [f"=row {row}" for row in range(ROWS)],
        }
    )
    edges = [0, 0, *np.linspace(0, ROWS, 19).astype(int)[1:], ROWS]
    for at, (start, end) in enumerate(itertools.pairwise(edges)):
        pq.write_table(table[start:end], folder / f"part-{at:02}.parquet")
    return folder


def submit(*arguments, files=None, folder):
    command = ["spark-submit", "--master", MASTER, *(["--files", files] if files else [])]
    command += [word for name, value in SETTINGS.items() for word in ("--conf", f"{name}={value}")]
    return subprocess.run([*command, JOB, *arguments], capture_output=True, text=True, timeout=600, cwd=folder)


def numbers(table):
    columns = [[np.nan if value is None else float(value) for value in table[name].to_pylist()] for name in MEASURES]
    return np.array(columns).T


def points(table, fit):
    assert [column["name"] for column in fit["columns"]] == MEASURES
    offset, unit, fill = (np.array([column[part] for column in fit["columns"]]) for part in ("offset", "unit", "fill"))
    values = numbers(table)
    return (np.where(np.isfinite(values), values, fill) - offset) / unit


def get(url, **parameters):
    answer = requests.get(url, params=parameters, timeout=60)
    assert answer.status_code == 200, answer.text
    return answer.json()


def names(server):
    return [dataset["name"] for dataset in get(f"{server}/v1/datasets")["data"]]


def check(url, output, lake):
    """What the job promises of the served sketch and the written rows. Returns the sketch."""
    sketch, rows = get(f"{url}/sketch"), pq.read_table(output).sort_by("id")
    source = pq.read_table(lake).sort_by("id")
    assert rows.select(["id", "note", "n", "cost"]).equals(source.select(["id", "note", "n", "cost"]))
    assert np.array_equal(numbers(rows), numbers(source), equal_nan=True)

    balls, keys = sketch["data"], np.array(rows["sketch_key"].to_pylist())
    assert [ball["sketch_key"] for ball in balls] == list(range(len(balls)))
    assert [ball["_count"] for ball in balls] == np.bincount(keys).tolist()
    assert sketch["total_weight"] == sum(ball["_count"] for ball in balls) == ROWS

    everything, heads = points(source, sketch["fit"]), [ball["id"] for ball in balls]
    assert [ball["note"] for ball in balls] == [f"=row {head}" for head in heads]
    distances = cdist(everything, everything[heads])
    own = distances[np.arange(ROWS), keys]
    assert np.allclose(own, distances.min(1), rtol=0, atol=1e-12)
    assert np.allclose(own, rows["sketch_distance"], rtol=0, atol=1e-12)
    farthest = [own[keys == key].max() for key in range(len(balls))]
    assert np.allclose([ball["_radius"] for ball in balls], farthest, rtol=0, atol=1e-12)
    return sketch


def check_sample(url, lake, keys):
    """The served rows are real, each once and in its own ball, and their histogram is close to the table's."""
    answer = requests.post(f"{url}/brush/rows", params={"format": "arrow"}, json={}, timeout=60)
    served, source = pa.ipc.open_stream(answer.content).read_all(), pq.read_table(lake).sort_by("id")
    ids = served["id"].to_numpy()
    assert 0.85 * SORTED["sample"] < len(set(ids)) == len(ids) < 1.15 * SORTED["sample"]
    assert np.array_equal(numbers(served), numbers(source.take(ids)), equal_nan=True)
    assert served["sketch_key"].to_pylist() == served["_exemplar"].to_pylist() == keys[ids].tolist()
    low, high = np.quantile(source["n"], [0.3, 0.6])
    brushed = requests.post(f"{url}/brush", json={"where": {"n": {"min": low, "max": high}}}, timeout=60).json()
    assert brushed["count"] / ROWS == pytest.approx(0.3, abs=0.025)


@pytest.fixture(scope="module")
def submitted(lake, server, binary, tmp_path_factory):
    """The dataset's URL and the output, after spark-submit with the binary shipped."""
    folder = tmp_path_factory.mktemp("submitted")
    flags = ["--input", lake, "--output", folder / "keyed", "--url", server, "--dataset", "trips"]
    done = submit(*flags, "--max-exemplars", str(BUDGET), files=binary, folder=folder)
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"for {ROWS:,} rows" in done.stdout
    return f"{server}/v1/datasets/trips", folder / "keyed"


def test_counts_and_radii_are_those_of_the_original_rows(submitted, lake, server):
    sketch = check(*submitted, lake)
    assert 0.8 * BUDGET <= len(sketch["data"]) <= BUDGET
    assert not [name for name in names(server) if "draft" in name]


def test_all_partitions_share_the_tables_range_and_mean(submitted, lake):
    values = np.ma.masked_invalid(numbers(pq.read_table(lake)))
    fit = get(submitted[0])["fit"]["columns"]
    assert [column["unit"] for column in fit] == pytest.approx(list(values.max(0) - values.min(0)))
    assert [column["fill"] for column in fit] == pytest.approx(list(values.mean(0)))


def test_planted_outliers_stand_alone(submitted):
    alone = {ball["id"] for ball in get(f"{submitted[0]}/sketch")["data"] if ball["_count"] == 1}
    assert alone >= set(OUTLIERS)


def test_the_radius_is_close_to_that_of_one_machine(submitted, lake, binary, tmp_path):
    pq.write_table(pa.table(list(numbers(pq.read_table(lake)).T), MEASURES), tmp_path / "whole.parquet")
    command = [binary, "sketch", tmp_path / "whole.parquet", "--max-exemplars", str(BUDGET), "--format", "json"]
    alone = json.loads(subprocess.check_output(command))
    assert get(f"{submitted[0]}/sketch")["max_radius"] <= 1.5 * alone["max_radius"]


def test_columns_can_be_selected_and_drawn(submitted):
    assert {column["name"] for column in get(f"{submitted[0]}/columns", cols=2)["selected"]} < set(MEASURES)
    view = get(f"{submitted[0]}/sketch", rows=10)
    assert sum(ball["_count"] for ball in view["data"]) == ROWS
    assert len(get(f"{submitted[0]}/projection", version=view["version"])["data"]) == 10


def test_the_documented_query_reads_one_exemplars_members_and_no_other_file(submitted):
    url, output = submitted
    query = re.search(r"```sql\n(.*?)```", (ROOT / "docs/spark.md").read_text(), re.DOTALL)[1]
    query, ball = query.replace("trips-keyed", str(output)), get(f"{url}/sketch")["data"][17]
    members = duckdb.sql(query).fetchall()
    assert len(members) == ball["_count"] and members[0][0] == ball["id"]
    assert re.search(r"Files Read: 1\b", duckdb.sql(f"explain analyze {query}").fetchall()[0][1])


def test_an_unreadable_input_is_named(server, binary, tmp_path):
    flags = ["--input", tmp_path / "nowhere", "--output", tmp_path / "out", "--url", server, "--dataset", "unread"]
    done = submit(*flags, files=binary, folder=tmp_path)
    assert done.returncode == 1
    assert re.search(r"^error: Cannot read .*nowhere as parquet: .*does not exist", done.stdout + done.stderr, re.M)
    assert not [name for name in names(server) if "unread" in name] and not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def job():
    """Imported, as in a notebook. The executors can import nothing of it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(JOB.parent)
        module = importlib.import_module("sketch_job")
    sys.modules["sketchd_spark.server"].Server.PAUSES = (0.01, 0.01)
    return module


@pytest.fixture
def client(job):
    """The class through which the job calls the server."""
    return sys.modules["sketchd_spark.server"].Server


@pytest.fixture(scope="module")
def spark(binary, tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")
    (folder / "sketchd").symlink_to(binary)
    with pytest.MonkeyPatch.context() as patch, contextlib.chdir(tmp_path_factory.mktemp("driver")):
        patch.setenv("PATH", str(folder), prepend=os.pathsep)
        session = SparkSession.builder.master(MASTER).config(map=SETTINGS).getOrCreate()
        yield session
        session.stop()


@pytest.fixture
def small(spark):
    return spark.createDataFrame([(1.0, "a"), (1.0, "b"), (None, "c"), (4.0, "d")], "v double, tag string")


def test_retried_tasks_and_a_rerun_count_nothing_twice(job, spark, lake, server, binary, tmp_path):
    # The first `reduce` and the first `assign` each do part of their work, and die.
    flaky = tmp_path / "flaky"
    flaky.write_text(
        f'#!/bin/sh\nif [ "$2" != --help ] && mkdir {tmp_path}/died-$1 2>/dev/null; then\n'
        f'  dd bs=1 count=20000 2>/dev/null | {binary} "$@"; exit 9\nfi\nexec {binary} "$@"\n'
    )
    flaky.chmod(0o755)
    frame, url = spark.read.parquet(str(lake)).coalesce(3), f"{server}/v1/datasets/again"
    where = {"output": str(tmp_path / "keyed"), "url": server, "dataset": "again"}
    job.sketch(frame, max_exemplars=60, **where)
    # With fewer keys, so that any folder left from the first run would show.
    result = job.sketch(frame, max_exemplars=30, columns=MEASURES[::-1], binary=str(flaky), **where | SORTED)
    assert (tmp_path / "died-reduce").exists() and (tmp_path / "died-assign").exists()
    sketch = check(url, tmp_path / "keyed", lake)
    assert result == job.Result(ROWS, len(sketch["data"]), sketch["max_radius"], tuple(MEASURES))
    check_sample(url, lake, pq.read_table(tmp_path / "keyed").sort_by("id")["sketch_key"].to_numpy())
    files = list((tmp_path / "keyed").glob("*.parquet"))
    assert len(files) == 3 and all((np.diff(pq.read_table(file)["sketch_key"]) >= 0).all() for file in files)


def test_with_no_output_the_balls_are_still_those_of_the_nearest_rows(job, spark, lake, server):
    frame, url = spark.read.parquet(str(lake)).coalesce(2), f"{server}/v1/datasets/bare"
    job.sketch(frame, url=server, dataset="bare", max_exemplars=30, sample=SORTED["sample"])
    sketch = get(f"{url}/sketch")
    everything, balls = points(pq.read_table(lake).sort_by("id"), sketch["fit"]), sketch["data"]
    assert [ball["note"] for ball in balls] == [f"=row {ball['id']}" for ball in balls]
    distances = cdist(everything, everything[[ball["id"] for ball in balls]])
    keys, nearest = distances.argmin(1), distances.min(1)
    assert [ball["_count"] for ball in balls] == np.bincount(keys).tolist()
    farthest = [nearest[keys == key].max() for key in range(len(balls))]
    assert np.allclose([ball["_radius"] for ball in balls], farthest, rtol=0, atol=1e-12)
    check_sample(url, lake, keys)


def test_a_table_within_the_budget_keeps_each_distinct_row(job, small, server, tmp_path):
    earlier = small.selectExpr("*", "0 as sketch_key", "0.0 as sketch_distance")
    earlier.write.parquet(str(tmp_path / "keyed"), mode="overwrite")
    result = job.sketch(small, output=str(tmp_path / "keyed"), sample=9, url=server, dataset="small")
    assert result == job.Result(4, 3, 0, ("v",)) and get(f"{server}/v1/datasets/small")["total_rows"] == 4
    served = get(f"{server}/v1/datasets/small/sketch")["data"]
    assert {ball["v"]: ball["_count"] for ball in served} == {1: 2, None: 1, 4: 1}


def test_mistakes_are_named_before_anything_is_written(job, spark, small, lake, start_server, tmp_path):
    (tmp_path / "tokens.toml").write_text('[[tokens]]\ntoken = "only-for-reading-0123456789"\naccess = "read"\n')
    server, guarded = start_server(), start_server("--config", tmp_path / "tokens.toml")
    narrow = start_server("--max-columns", "4")
    (tmp_path / "runs/monday/sketch_key=0").mkdir(parents=True)
    pq.write_table(pa.table({"v": [1.0]}), tmp_path / "runs/monday/sketch_key=0/part.parquet")
    earlier = spark.read.parquet(str(tmp_path / "runs/monday")).drop("sketch_key")
    small.write.parquet(str(tmp_path / "by-spark"))
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        cases = [
            ({"binary": "no-such-sketchd"}, "no program 'no-such-sketchd'.*--files"),
            ({"url": guarded}, "answered 401"),
            ({"url": guarded, "token": "only-for-reading-0123456789"}, "answered 403"),
            ({"url": f"http://127.0.0.1:{unused.getsockname()[1]}"}, "Cannot reach"),
            ({"dataset": "no spaces"}, "answered 4.*name"),
            ({"columns": ["w"]}, "no column 'w'"),
            ({"columns": ["tag"]}, "'tag' is string"),
            ({"output": str(lake)}, "did not write"),
            ({"output": str(lake / "part-03.parquet")}, "did not write"),
            ({"output": str(tmp_path / "by-spark")}, "did not write"),
            ({"layout": "buckets"}, "folders or sorted"),
            ({"sample": -1}, "sample must be"),
            ({"output": str(tmp_path / "runs")}, "monday, which this job did not write"),
            ({"frame": earlier, "output": str(tmp_path / "runs/monday")}, "holds the input"),
            ({"url": narrow}, "answered 4.*columns"),
            ({"frame": small.limit(0)}, "no rows"),
            ({"frame": small.withColumnRenamed("tag", "sketch_key")}, "Rename"),
        ]
        for change, words in cases:
            arguments = {"frame": small, "output": str(tmp_path / "out"), "url": server, "dataset": "d"} | change
            with pytest.raises(job.JobError, match=words):
                job.sketch(**arguments)
    assert names(server) == [] and not (tmp_path / "out").exists() and len(list(lake.iterdir())) == 20


def test_a_refused_post_leaves_the_old_dataset_and_no_draft(job, spark, start_server, tmp_path):
    # One row passes the check at the start, and all the exemplars do not.
    server = start_server("--max-body-bytes", "8kB")
    frame = spark.range(12, numPartitions=1).selectExpr("id as v", "repeat('x', 1000) as note")
    requests.post(f"{server}/v1/datasets/d/rows", data="v\n9\n", timeout=60).raise_for_status()
    with pytest.raises(job.JobError, match=r"answered 413.*The rows are in"):
        job.sketch(frame, output=str(tmp_path), url=server, dataset="d")
    assert names(server) == ["d"] and get(f"{server}/v1/datasets/d/sketch")["data"][0]["v"] == 9


def test_a_server_on_loopback_is_not_called_through_a_proxy(client, server, monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{unused.getsockname()[1]}")
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        for url in (server, server.replace("127.0.0.1", "localhost")):
            assert client(url, "a-token").find("absent") is None


def test_lost_answers_double_nothing(client, start_server):
    server, seen = start_server(), set()

    class Forgetful(http.server.BaseHTTPRequestHandler):
        """Passes every request on, and drops the first answer to each."""

        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            headers = {"Idempotency-Key": self.headers.get("Idempotency-Key")}
            answer = requests.request(self.command, server + self.path, data=body, headers=headers, timeout=60)
            if (self.command, self.path) in seen:
                self.send_response(answer.status_code)
                self.end_headers()
                self.wfile.write(answer.content)
            seen.add((self.command, self.path))

        do_GET = do_PUT = do_POST = do_DELETE = relay

    with http.server.HTTPServer(("127.0.0.1", 0), Forgetful) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        balls = pa.table({"v": [1.0, 2.0], "_count": [5, 6]})
        client(f"http://127.0.0.1:{proxy.server_port}", None).publish("d", balls, {"weight": "_count"}, 11)
        proxy.shutdown()
    assert names(server) == ["d"] and get(f"{server}/v1/datasets/d")["total_weight"] == 11
