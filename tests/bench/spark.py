"""The Spark job with each kind of output, beside Spark's own scan and `sketchd push` of the same files."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import duckdb
import numpy as np
import pyarrow.parquet
import pyspark
import sketch_job
from pyspark.sql import DataFrame, SparkSession
from sketchd_spark import job

from . import tables
from .report import await_rest, head, record, row, timed
from .service import Dataset, Service, serve

FILES, FILE_ROWS, COLUMNS = 25, 2_000_000, 5
EXECUTORS = 2
ROWS = FILES * FILE_ROWS
SAMPLE = 20_000
STEPS = {
    "survey": "ranges",
    "find_exemplars": "exemplars",
    "of_unwritten": "members",
    "write": "members",
    "of_written": "members",
}
STAGES = list(dict.fromkeys(STEPS.values()))


def session(executors: int) -> SparkSession:
    os.environ.update(SPARK_HOME=pyspark.__path__[0], SPARK_SCALA_VERSION="2.13")
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    settings: dict[str, Any] = {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"}
    settings |= {"spark.ui.enabled": False, "spark.ui.showConsoleProgress": False, "spark.executor.memory": "2g"}
    return SparkSession.builder.master(f"local-cluster[{executors},1,2048]").config(map=settings).getOrCreate()


def check(dataset: Dataset, rows: str) -> None:
    """DuckDB measures every keyed row's distance to its served exemplar, and counts each ball."""
    sketch, database = dataset.get("/sketch"), duckdb.connect()
    database.register("balls", dataset.table("/sketch"))
    terms = (
        f"((r.{column['name']} - b.{column['name']}) / {column['unit']!r}) ^ 2" for column in sketch["fit"]["columns"]
    )
    counted, total, excess, miscounts = database.execute(
        "select sum(n), sum(ids), max(excess), count(*) filter (n != _count) from (select b._count, count(*) n, "
        f"sum(r.id) ids, max(sqrt({' + '.join(terms)}) - b._radius) excess "
        f"from '{rows}' r join balls b using (sketch_key) group by sketch_key, b._count)"
    ).fetchall()[0]
    assert counted == sketch["total_weight"] == ROWS and total == ROWS * (ROWS - 1) // 2
    assert excess < 1e-12 and miscounts == 0


def time_job(name: str, frame: DataFrame, dataset: Dataset, **options: Any) -> None:
    seconds = dict.fromkeys(STAGES, 0.0)

    def clocked(stage: str, step: Callable[..., object]) -> Callable[..., object]:
        def run(*arguments: object) -> object:
            took, result = timed(lambda: step(*arguments))
            seconds[stage] += took
            return result

        return run

    await_rest()
    # The first scan warms the JVM.
    scan = min(timed(lambda: frame.write.save(format="noop", mode="overwrite"))[0] for _ in range(2))
    options |= {"url": f"http://{dataset.address}", "dataset": dataset.name, "binary": os.environ["SKETCHD_BIN"]}
    with ExitStack() as patches:
        for step, stage in STEPS.items():
            patches.enter_context(patch.object(job, step, clocked(stage, getattr(job, step))))
        whole, result = timed(lambda: sketch_job.sketch(frame, sample=SAMPLE, **options))
    times = (f"{time:.0f} s" for time in [whole, *seconds.values()])
    row(name, *times, f"{scan:.1f} s", f"{whole / scan:.1f}", f"{result.exemplars:,}", f"{result.max_radius:.4f}")
    record(f"Spark, {name}: the job / a scan", whole / scan)


def on_spark(lake: Path, service: Service) -> None:
    """Each job has a session of its own, so that none finds the JVM warmer than another does."""
    datasets = {name: service.dataset() for name in ("sketch only", "sorted", "folders")}
    for name, dataset in datasets.items():
        spark = session(EXECUTORS)
        options = {} if name == "sketch only" else {"layout": name, "output": str(lake.with_name(name))}
        time_job(name, spark.read.parquet(str(lake)), dataset, **options)
        spark.stop()
    # A rerun gives the same keys, so the sorted rows also vouch for the sketch that has none.
    for name, dataset in datasets.items():
        check(dataset, str(lake.parent / ("folders/*/*.parquet" if name == "folders" else "sorted/*.parquet")))


def by_push(lake: Path, dataset: Dataset) -> None:
    """With a refit, which gives the sketch of one machine."""
    push = [os.environ["SKETCHD_BIN"], "push", *sorted(map(str, lake.iterdir())), "--url", f"http://{dataset.address}"]
    pushing, _ = timed(lambda: subprocess.run([*push, "--dataset", dataset.name], check=True, capture_output=True))
    refitting, _ = timed(lambda: dataset.call("POST", "/refit?wait=600"))
    sketch = dataset.get("/sketch")
    assert sum(ball["_count"] for ball in sketch["data"]) == ROWS
    blank = [""] * (len(STAGES) + 2)
    row(
        "push and refit",
        f"{pushing + refitting:.0f} s",
        *blank,
        f"{len(sketch['data']):,}",
        f"{sketch['max_radius']:.4f}",
    )


def run() -> None:
    with tempfile.TemporaryDirectory() as folder, serve() as service:
        lake = Path(folder, "lake")
        lake.mkdir()
        for at in range(FILES):
            table = tables.arrow_table(tables.mixture(FILE_ROWS, COLUMNS, 20, at))
            table = table.add_column(0, "id", [np.arange(at * FILE_ROWS, (at + 1) * FILE_ROWS)])
            pyarrow.parquet.write_table(table, lake / f"{at:02}.parquet", use_dictionary=False)
        head(["output", "whole job", *STAGES, "Spark's scan", "job / scan", "exemplars", "radius"])
        on_spark(lake, service)
        by_push(lake, service.dataset())
