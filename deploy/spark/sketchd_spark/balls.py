"""What the server gets: each exemplar's whole row with its count and radius, and a sample of the members."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark import TaskContext
from pyspark.sql import DataFrame, types
from pyspark.sql import functions as F

from .common import DISTANCE, KEY, Batches, JobError, named
from .members import Assignment

CHANGED = "The table's rows changed between passes. Read a snapshot of it, or persist the DataFrame."
# Tells one drawn row from another. It takes a name that no column of the table may have.
DRAW = "_radius"


@dataclass(frozen=True)
class Balls:
    # By key, with `_count` and `_radius`.
    exemplars: pa.Table
    # Rows that were drawn by chance, with their distances.
    drawn: pa.Table


def of_written(written: DataFrame, measures: list[str], share: float) -> Balls:
    """From the rows in the lake, of which `share` are drawn."""
    tallies = written.groupBy(KEY).agg(F.count("*").alias("_count"), F.max(DISTANCE).alias("_radius"))
    marked = written.withColumn("_count", F.when(F.rand(0) < share, 0).otherwise(1))
    return collect(marked.where((F.col("_count") == 0) | (F.col(DISTANCE) == 0)), tallies, measures)


def of_unwritten(assignment: Assignment, balls: int, measures: list[str], share: float) -> Balls:
    """In the pass that assigns the rows. Only a few of each partition's leave it."""
    added = types.StructField("_count", types.LongType()), types.StructField("_radius", types.DoubleType())
    notes = assignment.rows(partial(summarise, balls=balls, share=share), *added).persist()
    try:
        tallies = notes.groupBy(KEY).agg(F.sum("_count").alias("_count"), F.max("_radius").alias("_radius"))
        return collect(notes.drop("_radius"), tallies, measures)
    finally:
        notes.unpersist()


def summarise(keyed: Batches, balls: int, share: float) -> Batches:
    """For each ball, the partition's nearest row with the count and radius of all; and drawn rows, which count 0."""
    task = TaskContext.get()
    random = np.random.default_rng(task.partitionId() if task else 0)
    counts, radii, least = np.zeros(balls, np.int64), np.zeros(balls), np.full(balls, np.inf)
    nearest: list[pa.RecordBatch] = []

    def with_tally(rows: pa.RecordBatch, count: object, radius: object) -> pa.RecordBatch:
        return rows.append_column("_count", pa.array(count)).append_column("_radius", pa.array(radius))

    for batch in keyed:
        keys, distances = batch[KEY].to_numpy(), batch[DISTANCE].to_numpy()
        counts += np.bincount(keys, minlength=balls)
        np.maximum.at(radii, keys, distances)
        is_drawn = random.random(len(batch)) < share
        # A ball needs one row to carry its tally, and its exemplar if that is here.
        carriers = np.flatnonzero((least[keys] == np.inf) | ((distances == 0) & (least[keys] > 0)))
        carriers = carriers[distances[carriers].argsort(kind="stable")]
        carriers = carriers[np.unique(keys[carriers], return_index=True)[1]]
        least[keys[carriers]], is_drawn[carriers[distances[carriers] == 0]] = distances[carriers], False
        nearest.append(batch.take(carriers))
        yield with_tally(batch.filter(is_drawn), np.zeros(is_drawn.sum(), np.int64), np.zeros(is_drawn.sum()))
    for rows in nearest:
        rows = rows.filter(rows[DISTANCE].to_numpy() == least[rows[KEY].to_numpy()])
        keys = rows[KEY].to_numpy()
        yield with_tally(rows, counts[keys], radii[keys])


def collect(rows: DataFrame, tallies: DataFrame, measures: list[str]) -> Balls:
    """`rows` has every exemplar and the drawn rows, whose `_count` is 0."""
    # The server must see the very numbers that distances were measured on, and has its own way with these types.
    inexact = (types.FloatType, types.DecimalType)
    casts = {name: named(name).cast("double") for name in measures if isinstance(rows.schema[name].dataType, inexact)}
    is_drawn = F.col("_count") == 0
    # Of the other rows that equal an exemplar, any one will do.
    rows = rows.where(is_drawn | (F.col(DISTANCE) == 0)).withColumns(casts)
    rows = rows.withColumn(DRAW, F.when(is_drawn, F.monotonically_increasing_id()))
    found = rows.dropDuplicates([KEY, DRAW]).toArrow()
    # An exemplar is a drawn row only if its ball has no other like it.
    found = found.sort_by([(KEY, "ascending"), (DISTANCE, "ascending"), ("_count", "descending"), (DRAW, "ascending")])
    found, counted = found.drop_columns(["_count", DRAW]), tallies.toArrow().sort_by(KEY)
    is_first = np.diff(found[KEY].to_numpy(), prepend=-1) > 0
    exemplars = found.filter(is_first)
    if len(exemplars) != len(counted) or pc.max(exemplars[DISTANCE]).as_py() != 0:
        raise JobError(CHANGED)
    exemplars = exemplars.drop_columns(DISTANCE).append_column("_count", counted["_count"])
    return Balls(exemplars.append_column("_radius", counted["_radius"]), found.filter(~is_first))


def share_counts(balls: Balls, radius: float) -> tuple[pa.Table, pa.Table]:
    """The exemplars, and the drawn rows that are within `radius` of theirs.

    In a ball with such rows, the exemplar stands for itself alone, and they share the rest of its count.
    """
    distances = balls.drawn[DISTANCE].to_numpy()
    sample = balls.drawn.filter((distances < radius) | (distances == 0)).drop_columns(DISTANCE)
    # A ball's rows are in order of distance, and the larger shares must not all go to the nearest.
    sample = sample.take(np.random.default_rng(0).permutation(len(sample)))
    keys, counts = sample[KEY].to_numpy(), balls.exemplars["_count"].to_numpy()
    drawn = np.bincount(keys, minlength=len(counts))
    ranks = np.empty(len(keys), np.int64)
    ranks[keys.argsort(kind="stable")] = np.arange(len(keys)) - np.repeat(drawn.cumsum() - drawn, drawn)
    each, left = np.divmod(counts[keys] - 1, drawn[keys])
    sample = sample.append_column("_count", pa.array(each + (ranks < left)))
    at = balls.exemplars.column_names.index("_count")
    exemplars = balls.exemplars.set_column(at, "_count", pa.array(np.where(drawn > 0, 1, counts)))
    return exemplars, sample.append_column("_radius", pa.array(np.zeros(len(sample))))
