"""What every part of the job speaks of."""

from collections.abc import Iterator

import pyarrow as pa
from pyspark.sql import Column
from pyspark.sql import functions as F

KEY = "sketch_key"
DISTANCE = "sketch_distance"

Batches = Iterator[pa.RecordBatch]


class JobError(Exception):
    """The job could not finish. Unless the message says otherwise, the served dataset is as it was."""


def named(name: str) -> Column:
    """The column of exactly this name, even if it holds dots or backticks."""
    return F.col("`" + name.replace("`", "``") + "`")
