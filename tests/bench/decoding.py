"""Text to typed columns, in memory and on all cores, beside Polars."""

import json
import math
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import polars
import pyarrow as pa
import pyarrow.compute

from . import real, tables
from .compiled import command
from .report import await_rest, compare, median_time

RUNS = 7
READERS: dict[str, Callable[[bytes], polars.DataFrame]] = {
    "CSV": partial(polars.read_csv, null_values="NA", try_parse_dates=True),
    "NDJSON": polars.read_ndjson,
}


def texts() -> Iterator[tuple[str, pa.Table, bytes]]:
    for name in tables.SHAPES:
        values = tables.standard(name).values
        yield name, tables.arrow_table(values), tables.csv(values)
    for table in map(real.load, real.NAMES):
        yield table.name, table.table, table.csv


def sums(table: pa.Table) -> dict[str, float]:
    """Of each column of numbers."""
    fields = [field for field in table.schema if pa.types.is_integer(field.type) or pa.types.is_floating(field.type)]
    return {field.name: pyarrow.compute.sum(table[field.name]).as_py() for field in fields}


def by_sketchd(body: bytes, table: pa.Table) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "body").write_bytes(body)
        await_rest()
        environment = os.environ | {"SKETCHD_BENCH_FILE": f"{folder}/body"}
        found = json.loads(subprocess.check_output(command("decode"), env=environment).splitlines()[-1])
    assert found["rows"] == len(table) and agree(found["sums"], sums(table))
    return float(found["seconds"])


def by_polars(kind: str, body: bytes, table: pa.Table) -> float:
    def check(frame: polars.DataFrame) -> None:
        assert frame.shape == table.shape and agree(sums(frame.to_arrow()), sums(table))

    return median_time(partial(READERS[kind], body), check, RUNS)


def agree(found: dict[str, float], expected: dict[str, float]) -> bool:
    return found.keys() == expected.keys() and all(math.isclose(found[name], expected[name]) for name in found)


def run() -> None:
    for name, table, csv in texts():
        for kind, body in (("CSV", csv), ("NDJSON", real.ndjson(table))):
            compare(f"Decoding {kind}, {name}", by_sketchd(body, table), "Polars", by_polars(kind, body, table))
