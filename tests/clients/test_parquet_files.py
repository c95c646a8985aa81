"""The Apache Parquet project's test files, against pyarrow and their published values."""

import csv
import io
import os
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

if not os.environ.get("SKETCHD_PUBLIC_DATA"):
    pytest.skip("needs public data, and SKETCHD_PUBLIC_DATA names no folder", allow_module_level=True)

FOLDER = Path(os.environ["SKETCHD_PUBLIC_DATA"]) / "parquet"
FILES = sorted(FOLDER.glob("*.parquet"))
EXPECTED = sorted(FOLDER.glob("*_expect.csv"))
assert FILES and EXPECTED, f"no Parquet test files in {FOLDER}"

# Microseconds since 1970, as published with the file. The last is in the year 290000, which overflows nanoseconds.
SPARK_TIMES = [1704141296123456, 1704070800000000, 253402225200000000, 1735599600000000, None, 9089380393200000000]


def stored(dataset, format="arrow"):
    body = io.BytesIO(dataset.rows(format))
    table = pa.ipc.open_stream(body).read_all() if format == "arrow" else pq.read_table(body)
    return table.drop_columns(["_row", "_exemplar"])


def exact(column):
    """Values spelled so that NaN equals NaN, and 0.0 differs from -0.0."""
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp("us", column.type.tz)).cast(pa.int64())
    return [repr(float(value) if isinstance(value, Decimal) else value) for value in column.to_pylist()]


@pytest.mark.parametrize("format", ["arrow", "parquet"])
@pytest.mark.parametrize(
    "path", [path for path in FILES if path.stem != "int96_from_spark"], ids=lambda path: path.stem
)
def test_values_equal_pyarrows(dataset, path, format):
    expected = pq.read_table(path)
    assert dataset.post(path.read_bytes())["rows"] == expected.num_rows
    actual = stored(dataset, format)
    assert actual.column_names == [name.strip() for name in expected.column_names]
    for name, ours, theirs in zip(actual.column_names, actual.columns, expected.columns, strict=True):
        assert exact(ours) == exact(theirs), name


@pytest.mark.parametrize("path", EXPECTED, ids=lambda path: path.stem)
def test_values_equal_the_expected_file(dataset, path):
    dataset.post(path.with_name(path.name.replace("_expect.csv", ".parquet")).read_bytes())
    _, *expected = csv.reader(path.read_text().splitlines())
    actual = [["" if value is None else str(value) for value in row.values()] for row in stored(dataset).to_pylist()]
    assert actual == expected


def test_sparks_int96_times_do_not_wrap(dataset):
    dataset.post((FOLDER / "int96_from_spark.parquet").read_bytes())
    times = stored(dataset)["a"]
    assert times.type.unit == "us"
    assert times.cast(pa.int64()).to_pylist() == SPARK_TIMES
