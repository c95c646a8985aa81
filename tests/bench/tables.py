"""Seeded tables, and the bodies that carry them."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
Rows = NDArray[np.int64]

BUDGET = 2000
PLANTED = 8
# Rows, columns and clusters.
SHAPES = {"1M x 3": (1_000_000, 3, 1), "1M x 10": (1_000_000, 10, 20), "200k x 50": (200_000, 50, 20)}


@dataclass(frozen=True)
class Table:
    name: str
    values: Matrix
    outliers: Rows


def mixture(rows: int, columns: int, clusters: int, seed: int) -> Matrix:
    """Unit Gaussians whose centres come from N(0, 9) and do not depend on the seed."""
    centres = np.random.default_rng(0).normal(0, 3, (clusters, columns))
    random = np.random.default_rng(seed)
    return centres[random.integers(clusters, size=rows)] + random.standard_normal((rows, columns))


@cache
def standard(name: str) -> Table:
    """A mixture with a few rows moved towards corners of its bounding box, which leaves the ranges as they are."""
    values, random = mixture(*SHAPES[name], seed=1), np.random.default_rng(2)
    corners = random.integers(2, size=(PLANTED, values.shape[1]))
    corners[:, :3] = (np.arange(PLANTED)[:, None] >> np.arange(3)) & 1
    outliers = random.choice(len(values), PLANTED, replace=False)
    values[outliers] = values.min(0) + np.ptp(values, axis=0) * (0.05 + 0.9 * corners)
    return Table(name, values, outliers)


def by_range(values: Matrix) -> Matrix:
    scaled: Matrix = (values - values.min(0)) / np.ptp(values, axis=0)
    return scaled


def arrow_table(values: Matrix) -> pa.Table:
    return pa.table({f"x{at}": column for at, column in enumerate(np.ascontiguousarray(values.T))})


def arrow(values: Matrix) -> bytes:
    return encode_arrow(arrow_table(values))


def encode_arrow(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def write_plain_parquet(values: Matrix, path: str) -> None:
    """DuckDB is quickest on plain, uncompressed values, in row groups of its own size."""
    options = {"compression": "none", "use_dictionary": False, "row_group_size": 122_880}
    pyarrow.parquet.write_table(arrow_table(values), path, **options)


def csv(values: Matrix) -> bytes:
    """With every digit that a value needs to be read back unchanged."""
    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(arrow_table(values), sink)
    return bytes(sink.getvalue())
