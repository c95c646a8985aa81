"""The passes in their order."""

import contextlib
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow.compute as pc
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from .balls import CHANGED, of_unwritten, of_written, share_counts
from .common import KEY, JobError, named
from .engine import check_binary
from .exemplars import MOST_EXEMPLARS, find_exemplars
from .members import Assignment
from .output import LAYOUTS, check_output, write
from .server import Server
from .survey import choose_measures, survey

DEFAULT_URL = "http://127.0.0.1:7420"
DEFAULT_EXEMPLARS = 2000
MOST_SAMPLED = 1_000_000
# Far more than a distance is off by when it is rounded.
MARGIN = 1 - 1e-9
BATCH_ROWS = "spark.sql.execution.arrow.maxRecordsPerBatch"


@dataclass(frozen=True)
class Result:
    rows: int
    exemplars: int
    # The distance from the farthest row to its exemplar.
    max_radius: float
    # Those in the distance.
    columns: tuple[str, ...]


@contextlib.contextmanager
def long_batches(spark: SparkSession, columns: int) -> Iterator[None]:
    """Spark's usual 10,000 rows are few for a narrow table. A setting of the user's stands."""
    is_set = spark.conf.get(BATCH_ROWS, None) is not None
    if not is_set:
        spark.conf.set(BATCH_ROWS, max(10_000, 400_000 // max(columns, 6)))
    try:
        yield
    finally:
        if not is_set:
            spark.conf.unset(BATCH_ROWS)


def sketch(
    frame: DataFrame,
    *,
    dataset: str,
    output: str | None = None,
    layout: str = "folders",
    sample: int = 0,
    url: str = DEFAULT_URL,
    columns: Sequence[str] | None = None,
    max_exemplars: int = DEFAULT_EXEMPLARS,
    scale: str = "range",
    token: str | None = None,
    binary: str = "sketchd",
) -> Result:
    """Replaces `dataset` with the exemplars and about `sample` other rows, and writes the keyed rows to any `output`.

    `frame` is read three times, and must give the same rows each time. `columns` are those in the distance: by default
    every numeric one but `id`. `token` defaults to `$SKETCHD_TOKEN`. The job's own failures raise `JobError`.
    """
    if not 1 <= max_exemplars <= MOST_EXEMPLARS:
        raise JobError(f"max_exemplars must be from 1 to {MOST_EXEMPLARS}, not {max_exemplars}.")
    if not 0 <= sample <= MOST_SAMPLED:
        raise JobError(f"sample must be from 0 to {MOST_SAMPLED}, not {sample}.")
    if scale not in ("range", "standard", "none"):
        raise JobError(f"scale must be range, standard or none, not {scale!r}.")
    if layout not in LAYOUTS:
        raise JobError(f"layout must be folders or sorted, not {layout!r}.")
    measures, server = choose_measures(frame, columns), Server(url, token or os.environ.get("SKETCHD_TOKEN"))
    labels: dict[str, Any] = {name: {"role": "label"} for name in [KEY, *frame.columns]}
    row = frame.limit(1).select("*", *(F.lit(1).alias(name) for name in (KEY, "_count", "_radius"))).toArrow()
    server.check(dataset, row, {"columns": labels})
    if output is not None:
        check_output(frame, output)
    check_binary(frame.sparkSession, binary)
    others = [name for name in frame.columns if name not in measures]
    print(f"Distances are measured on {measures}. The other columns, {others}, are labels.", file=sys.stderr)

    points = frame.select(*(named(name).cast("double").alias(f"x{at}") for at, name in enumerate(measures)))
    found = survey(points, scale)
    with long_batches(frame.sparkSession, len(frame.columns)):
        centres, spacing = find_exemplars(points, found, max_exemplars, binary)
        assignment, share = Assignment(frame, measures, found, centres, binary), sample / found.rows
        if output is None:
            balls = of_unwritten(assignment, len(centres), measures, share)
        else:
            balls = of_written(write(assignment.rows(), output, layout), measures, share)
    if (pc.sum(balls.exemplars["_count"]).as_py(), len(balls.exemplars)) != (found.rows, len(centres)):
        raise JobError(CHANGED)

    # At this radius Algorithm 1 keeps every exemplar, and has each sampled row join its own.
    radius = spacing * MARGIN if sample else 0
    exemplars, members = share_counts(balls, radius * MARGIN)
    roles = labels | {name: {"role": "measure", **scale} for name, scale in zip(measures, found.scales, strict=True)}
    settings = {"radius": radius, "max_exemplars": max_exemplars, "weight": "_count", "slack": "_radius"}
    try:
        server.publish(dataset, exemplars, settings | {"columns": roles}, found.rows, members)
    except JobError as error:
        if output is None:
            raise
        raise JobError(
            f"{error} The rows are in {output} already, and an older dataset's keys no longer fit them."
        ) from None
    return Result(found.rows, len(exemplars), pc.max(exemplars["_radius"]).as_py(), tuple(measures))
