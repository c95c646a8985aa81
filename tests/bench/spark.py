"""The Spark job on one executor and on two, beside Spark's own scan and `sketchd push` of the same files."""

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
from pyspark.sql import SparkSession

from . import tables
from .report import await_rest, head, row, timed
from .service import Dataset, serve

FILES, FILE_ROWS, COLUMNS = 25, 2_000_000, 5
ROWS = FILES * FILE_ROWS
STEPS = {"survey": "ranges", "find_exemplars": "sketch and merge", "write": "assign and write", "measure": "measure"}


def session(executors: int) -> SparkSession:
    os.environ.update(SPARK_HOME=pyspark.__path__[0], SPARK_SCALA_VERSION="2.13")
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    settings: dict[str, Any] = {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"}
    settings |= {"spark.ui.enabled": False, "spark.ui.showConsoleProgress": False, "spark.executor.memory": "2g"}
    return SparkSession.builder.master(f"local-cluster[{executors},1,2048]").config(map=settings).getOrCreate()


def check(dataset: Dataset, output: Path) -> float:
    """DuckDB measures every written row's distance to its served exemplar. Returns the largest."""
    sketch, database = dataset.get("/sketch"), duckdb.connect()
    database.register("balls", dataset.table("/sketch"))
    terms = (
        f"((r.{column['name']} - b.{column['name']}) / {column['unit']!r}) ^ 2" for column in sketch["fit"]["columns"]
    )
    rows, total, excess = database.execute(
        f"select count(*), sum(r.id), max(sqrt({' + '.join(terms)}) - b._radius) "
        f"from '{output}/*/*.parquet' r join balls b using (sketch_key)"
    ).fetchall()[0]
    assert rows == sketch["total_weight"] == ROWS and total == ROWS * (ROWS - 1) // 2 and excess < 1e-12
    return float(sketch["max_radius"])


def on_spark(executors: int, lake: Path, dataset: Dataset) -> None:
    spark, output, seconds = session(executors), lake.with_name(f"keyed-{executors}"), dict.fromkeys(STEPS, 0.0)
    frame = spark.read.parquet(str(lake))

    def clocked(name: str, step: Callable[..., object]) -> Callable[..., object]:
        def run(*arguments: object) -> object:
            seconds[name], result = timed(lambda: step(*arguments))
            return result

        return run

    # The first scan warms the JVM.
    scan = min(timed(lambda: frame.write.save(format="noop", mode="overwrite"))[0] for _ in range(2))
    where: dict[str, Any] = {"url": f"http://{dataset.address}", "dataset": dataset.name, "output": str(output)}
    with ExitStack() as patches:
        for name in STEPS:
            patches.enter_context(patch.object(sketch_job, name, clocked(name, getattr(sketch_job, name))))
        whole, result = timed(lambda: sketch_job.sketch(frame, binary=os.environ["SKETCHD_BIN"], **where))
    spark.stop()
    times = (f"{time:.0f} s" for time in [whole, *seconds.values()])
    radius = check(dataset, output)
    row(f"Spark, {executors}", *times, f"{scan:.1f} s", f"{whole / scan:.0f}", f"{result.exemplars:,}", f"{radius:.4f}")


def by_push(lake: Path, dataset: Dataset) -> None:
    """With a refit, which gives the sketch of one machine."""
    push = [os.environ["SKETCHD_BIN"], "push", *sorted(map(str, lake.iterdir())), "--url", f"http://{dataset.address}"]
    pushing, _ = timed(lambda: subprocess.run([*push, "--dataset", dataset.name], check=True, capture_output=True))
    refitting, _ = timed(lambda: dataset.call("POST", "/refit?wait=600"))
    sketch = dataset.get("/sketch")
    assert sum(ball["_count"] for ball in sketch["data"]) == ROWS
    blank = [""] * (len(STEPS) + 2)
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
        head(["executors", "whole job", *STEPS.values(), "Spark's scan", "job / scan", "exemplars", "radius"])
        for executors in (1, 2):
            await_rest()
            on_spark(executors, lake, service.dataset())
        by_push(lake, service.dataset())
