"""Cuts a table into the bodies of posts."""

from collections.abc import Iterator
from typing import cast

import pyarrow as pa

# A shorter write is joined to its neighbours, so that a wide table does not take a system call for each buffer.
LEAST_SHARED_BYTES = 64 << 10


class Body:
    """An Arrow stream that shares the table's memory. It can be sent more than once."""

    closed = False

    def __init__(self, schema: pa.Schema, batches: list[pa.RecordBatch]) -> None:
        self.rows: int = sum(batch.num_rows for batch in batches)
        self._chunks: list[bytearray | memoryview] = []
        with pa.ipc.new_stream(self, schema) as writer:
            for batch in batches:
                writer.write_batch(batch)

    def write(self, data: bytes | pa.Buffer) -> None:
        if len(data) >= LEAST_SHARED_BYTES:
            self._chunks.append(memoryview(data))
        elif self._chunks and isinstance(last := self._chunks[-1], bytearray):
            last.extend(memoryview(data).tobytes())
        else:
            self._chunks.append(bytearray(data))

    def __len__(self) -> int:
        return sum(map(len, self._chunks))

    def __iter__(self) -> Iterator[bytes]:
        # A socket takes any buffer.
        return cast(Iterator[bytes], iter(self._chunks))


def without_views(schema: pa.Schema) -> pa.Schema:
    """A slice of a view would be sent with all the text of its column."""
    plain = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    fields = [
        field.with_type(next((to for view, to in plain.items() if field.type == view), field.type)) for field in schema
    ]
    return pa.schema(fields, schema.metadata)


def bodies(table: pa.Table | pa.RecordBatchReader, batch_bytes: float) -> Iterator[tuple[Body, bool]]:
    """At least one, each with whether it is the last. The same table is always cut in the same places."""
    schema = without_views(table.schema)
    waiting: list[pa.RecordBatch] = []
    waiting_bytes = 0.0
    for batch in table.to_reader() if isinstance(table, pa.Table) else table:
        if batch.schema != schema:
            batch = batch.cast(schema)
        # The server stores at least 8 bytes a cell, however narrow its type is here.
        row_bytes = max(batch.nbytes / max(batch.num_rows, 1), 8 * batch.num_columns, 1)
        step = max(1, int(min(batch_bytes / row_bytes, batch.num_rows)))
        for start in range(0, batch.num_rows, step):
            part = batch.slice(start, step)
            if waiting and waiting_bytes + part.num_rows * row_bytes > batch_bytes:
                yield Body(schema, waiting), False
                waiting = []
                waiting_bytes = 0
            waiting.append(part)
            waiting_bytes += part.num_rows * row_bytes
    yield Body(schema, waiting), True
