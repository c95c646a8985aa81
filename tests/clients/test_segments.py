"""DuckDB and pandas read sealed segments as they lie, in the way that docs/storage.md shows."""

import time
from datetime import UTC, datetime

import duckdb
import pandas as pd
import pyarrow as pa
import pytest
import requests

# The later rows widen `size` and add `depth`, so the segments differ in schema.
EARLY = [{"size": row, "name": f"Zoë {row}", "open": row % 2 == 0} for row in range(700)]
LATE = [{"size": row + 0.5, "name": None, "open": True, "depth": row} for row in range(300)]
SEEN = datetime(2024, 2, 29, 1, 2, 3, tzinfo=UTC)
EXPECTED = [{"depth": None, "seen": SEEN, **row} for row in EARLY + LATE]


@pytest.fixture(scope="module")
def segments(start_server, tmp_path_factory):
    """The folder of a dataset's segments, once all its rows are sealed."""
    folder = tmp_path_factory.mktemp("sealed")
    server = start_server("--segment-bytes", "1", folder=folder)
    for rows in (EARLY, LATE):
        body = [{**row, "seen": SEEN.isoformat()} for row in rows]
        requests.post(f"{server}/v1/datasets/sealed/rows", json=body, timeout=300).raise_for_status()
    (dataset,) = folder.glob("datasets/*")
    for _ in range(1200):
        if (dataset / f"rows/{len(EARLY):020}.sums").exists() and len(list(dataset.glob("log/*.log"))) == 1:
            return dataset / "rows"
        time.sleep(0.1)
    pytest.fail("the log was never sealed")


def test_duckdb_reads_the_segments(segments):
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        rows = connection.sql(f"SELECT * FROM read_parquet('{segments}/*.parquet', union_by_name = true)")
        assert pa.table(rows).to_pylist() == EXPECTED


def test_pandas_reads_the_segments(segments):
    frame = pd.concat(map(pd.read_parquet, sorted(segments.glob("*.parquet"))))
    assert pa.Table.from_pandas(frame, preserve_index=False).to_pylist() == EXPECTED
