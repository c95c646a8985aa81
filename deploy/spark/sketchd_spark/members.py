"""The third pass: every row's nearest exemplar."""

import json
from collections.abc import Callable

import pyarrow as pa
from pyspark.sql import DataFrame, types

from .common import DISTANCE, KEY, Batches, named
from .engine import engine
from .survey import Survey


class Assignment:
    """Gives the rows of `frame` the keys of their exemplars, and their distances to them."""

    def __init__(self, frame: DataFrame, measures: list[str], found: Survey, exemplars: pa.Table, binary: str) -> None:
        self.frame = frame
        # Spark's own casts are what the other passes saw. A column that is a double already is not sent twice.
        self.casts = [name for name in measures if frame.schema[name].dataType != types.DoubleType()]
        width = len(frame.columns)
        places = [width + self.casts.index(it) if it in self.casts else frame.columns.index(it) for it in measures]
        fields = [(name, pa.float64()) for name in exemplars.column_names]
        schema = pa.schema(fields, {"scales": json.dumps(found.scales)})
        centres = pa.record_batch([column.combine_chunks() for column in exemplars.columns], schema=schema)

        def keyed(batches: Batches) -> Batches:
            with engine(binary, "assign") as (sink, source), pa.ipc.new_stream(sink, schema) as writer:
                writer.write_batch(centres)
                sink.flush()
                answers = pa.ipc.open_stream(source)
                for batch in batches:
                    writer.write_batch(pa.record_batch([batch.column(at) for at in places], schema=schema))
                    sink.flush()
                    columns = batch.columns[:width] + answers.read_next_batch().columns
                    yield pa.record_batch(columns, names=[*batch.schema.names[:width], KEY, DISTANCE])

        self.keyed = keyed

    def rows(self, then: Callable[[Batches], Batches] = iter, *added: types.StructField) -> DataFrame:
        """The keyed rows, or what `then` makes of each partition's, with any `added` columns."""
        keyed, width = self.keyed, len(self.frame.columns)
        keys = [types.StructField(KEY, types.IntegerType()), types.StructField(DISTANCE, types.DoubleType()), *added]
        doubles = [named(name).cast("double") for name in self.casts]
        # Under plain names meanwhile, because mapInArrow cannot find a column whose name holds a dot.
        plain = self.frame.select("*", *doubles).toDF(*(f"c{at}" for at in range(width + len(doubles))))
        schema = types.StructType(plain.schema.fields[:width] + keys)
        mapped = plain.mapInArrow(lambda batches: then(keyed(batches)), schema)
        return mapped.toDF(*self.frame.columns, *(field.name for field in keys))
