"""The first pass: which columns are measured, and on what scale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pyspark.sql import DataFrame, types
from pyspark.sql import functions as F

from .common import DISTANCE, KEY, JobError


@dataclass(frozen=True)
class Survey:
    rows: int
    partitions: int
    # For each measure, its `min`, `unit` and `fill`, as a dataset's settings have them.
    scales: list[dict[str, float]]


def choose_measures(frame: DataFrame, columns: Sequence[str] | None) -> list[str]:
    reserved = {KEY, DISTANCE, "_count", "_radius"}
    for name in frame.columns:
        if name.lower() in reserved or frame.columns.count(name) > 1:
            raise JobError(f"The column name {name!r} is repeated, or is one that the job adds. Rename or drop it.")
    numeric = [field.name for field in frame.schema.fields if isinstance(field.dataType, types.NumericType)]
    for name in columns or []:
        if name not in frame.columns:
            raise JobError(f"There is no column {name!r}. The numeric ones are {numeric}.")
        if name not in numeric:
            raise JobError(f"Column {name!r} is {frame.schema[name].dataType.simpleString()}. Cast it to a number.")
    # In the table's order, which is the one in which the server sums them.
    measures = [name for name in numeric if (name in columns if columns else name.lower() != "id")]
    if not measures:
        raise JobError(f"The table has no numeric column to measure distances by. It has {frame.columns}.")
    return measures


def survey(points: DataFrame, scale: str) -> Survey:
    """One aggregation, so that all partitions share one scale and fill. Only finite values count."""
    figures = [F.count("*"), F.max("partition")]
    for name in points.columns:
        finite = F.when(F.abs(name) < math.inf, F.col(name))
        spread = F.stddev_pop(finite) if scale == "standard" else F.max(finite) - F.min(finite)
        figures.append(F.array(F.min(finite), F.lit(1.0) if scale == "none" else spread, F.avg(finite)))
    rows, last, *columns = points.withColumn("partition", F.spark_partition_id()).agg(*figures).collect()[0]
    if rows == 0:
        raise JobError("The table has no rows.")
    scales = []
    for low, spread, mean in columns:
        # A sum's last digits depend on the order in which tasks end, and a rerun should give the same keys.
        unit = (steady(spread or 0) if scale == "standard" else spread) or 1.0
        scales.append({"min": low or 0.0, "unit": unit, "fill": 0.0 if low is None else low + steady(mean - low)})
    if not all(math.isfinite(value) for column in scales for value in column.values()):
        raise JobError("A column's values are so large that their range or sum overflows. Scale them down.")
    return Survey(rows, last + 1, scales)


def steady(value: float) -> float:
    return float(f"{value:.10g}")
