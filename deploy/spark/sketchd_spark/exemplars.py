"""The second pass: each partition's exemplars, merged in a tree."""

import json
import math

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from .common import Batches
from .engine import engine
from .survey import Survey

MOST_EXEMPLARS = 100_000
# Each merge can move a row's exemplar by a radius, so all but the last keep up to this many times the budget.
OVERSAMPLING = 8
FAN_IN = 16
# Shares of a budget. With the looser, the first guess at a radius nearly always serves.
FULL = (0.8, 1.0)
ROUGH = (0.35, 0.8)


def reduce(points: DataFrame, found: Survey, budget: int, fill: tuple[float, float], binary: str) -> DataFrame:
    """Each partition's exemplars, with `_count` and `_spacing`. `points` has `_count` too if it holds exemplars."""
    settings = {"scales": json.dumps(found.scales), "budget": str(budget), "fill": json.dumps(fill)}
    names = [*points.columns[: len(found.scales)], "_count", "_spacing"]

    def exemplars(batches: Batches) -> Batches:
        first = next((batch for batch in batches if batch.num_rows), None)
        if first is None:
            return
        with engine(binary, "reduce") as (sink, source):
            with pa.ipc.new_stream(sink, first.schema.with_metadata(settings)) as writer:
                writer.write_batch(first)
                for batch in batches:
                    writer.write_batch(batch)
            sink.close()
            table = pa.ipc.open_stream(source).read_all()
        yield from table.to_batches()

    return points.mapInArrow(exemplars, ", ".join(f"{name} double" for name in names))


def find_exemplars(points: DataFrame, found: Survey, budget: int, binary: str) -> tuple[pa.Table, float]:
    """The exemplars' measures, and a distance that no two of them are within.

    No task sees more than FAN_IN sketches' worth of exemplars, and the driver only the last.
    """
    level, partitions = points, found.partitions
    kept, fill = (OVERSAMPLING * budget, ROUGH) if OVERSAMPLING * budget <= MOST_EXEMPLARS else (MOST_EXEMPLARS, FULL)
    while True:
        level = reduce(level, found, kept, fill, binary).drop("_spacing")
        partitions = math.ceil(partitions / FAN_IN)
        # Leader depends on the order. This one is the same on every try, and puts exemplars where rows are dense.
        level = level.repartition(partitions).sortWithinPartitions(F.desc("_count"), *points.columns)
        if partitions == 1:
            final = reduce(level, found, budget, FULL, binary).toArrow()
            return final.select(points.columns), final["_spacing"][0].as_py()
