"""What dataframe libraries write by default is read right, and they read what sketchd writes."""

import io
from datetime import UTC, date, datetime

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

COLUMNS = {
    "id": [1, -2, 2**53 + 1],
    "size": [0.1, None, -2.5e-7],
    "name": ['Zoë, "Z"', "two\nlines", None],
    "code": ["007", "012", "100"],
    "flag": [True, False, None],
    "day": [date(2024, 2, 29), None, date(1969, 12, 31)],
    "local": [datetime(2024, 3, 5, 1, 2, 3, 456000), datetime(1999, 12, 31), None],
    "zoned": [datetime(2024, 3, 5, 1, 2, 3, tzinfo=UTC), None, datetime(2001, 1, 1, tzinfo=UTC)],
}
TABLE = pa.table(COLUMNS)


def duckdb_copy(path, options):
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.execute("SET TimeZone = 'UTC'")
        connection.register("posted", TABLE)
        connection.execute(f"COPY posted TO '{path}' ({options})")


def pyarrow_ipc(new_writer, path):
    with new_writer(path, TABLE.schema) as writer:
        writer.write_table(TABLE)


WRITERS = {
    "pandas-csv": lambda path: TABLE.to_pandas().to_csv(path),
    "pandas-parquet": lambda path: TABLE.to_pandas().to_parquet(path),
    "pandas-feather": lambda path: TABLE.to_pandas().to_feather(path),
    "polars-csv": lambda path: pl.DataFrame(COLUMNS).write_csv(path),
    "polars-json": lambda path: pl.DataFrame(COLUMNS).write_json(path),
    "polars-ndjson": lambda path: pl.DataFrame(COLUMNS).write_ndjson(path),
    "polars-parquet": lambda path: pl.DataFrame(COLUMNS).write_parquet(path),
    "polars-ipc": lambda path: pl.DataFrame(COLUMNS).write_ipc(path),
    "polars-stream": lambda path: pl.DataFrame(COLUMNS).write_ipc_stream(path),
    "pyarrow-csv": lambda path: pyarrow.csv.write_csv(TABLE, path),
    "pyarrow-parquet": lambda path: pq.write_table(TABLE, path),
    "pyarrow-file": lambda path: pyarrow_ipc(pa.ipc.new_file, path),
    "pyarrow-stream": lambda path: pyarrow_ipc(pa.ipc.new_stream, path),
    "duckdb-csv": lambda path: duckdb_copy(path, "FORMAT csv"),
    "duckdb-ndjson": lambda path: duckdb_copy(path, "FORMAT json"),
    "duckdb-json": lambda path: duckdb_copy(path, "FORMAT json, ARRAY true"),
    "duckdb-parquet": lambda path: duckdb_copy(path, "FORMAT parquet"),
}

READERS = {
    "pandas-parquet": lambda path: pa.table(pd.read_parquet(path)),
    "pandas-arrow": lambda path: pa.table(pa.ipc.open_stream(path).read_pandas()),
    "polars-parquet": lambda path: pl.read_parquet(path).to_arrow(),
    "polars-arrow": lambda path: pl.read_ipc_stream(path).to_arrow(),
    "pyarrow-parquet": pq.read_table,
    "pyarrow-arrow": lambda path: pa.ipc.open_stream(path).read_all(),
    "duckdb-parquet": lambda path: pa.table(duckdb.read_parquet(path)),
    "duckdb-arrow": lambda path: pa.table(duckdb.from_arrow(pa.ipc.open_stream(path))),
}


def stored(dataset):
    return pa.ipc.open_stream(dataset.rows("arrow")).read_all().drop_columns(["_row", "_exemplar"]).to_pydict()


def as_posted(table):
    buffer = io.BytesIO()
    pq.write_table(table, buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("writer", WRITERS)
def test_default_output_is_stored_exactly(dataset, tmp_path, writer):
    WRITERS[writer](str(tmp_path / "table"))
    warnings = dataset.post((tmp_path / "table").read_bytes())["warnings"]
    index = {"index": [0, 1, 2]} if writer == "pandas-csv" else {}
    assert stored(dataset) == index | COLUMNS, warnings


@pytest.mark.parametrize("orient", [None, "records", "split", "index", "lines"])
def test_pandas_json_is_stored_exactly(dataset, orient):
    # By default pandas writes times as bare integers, which no reader can tell from numbers.
    columns = {name: COLUMNS[name] for name in ["id", "size", "name", "code", "flag"]}
    layout = {"orient": "records", "lines": True} if orient == "lines" else {"orient": orient}
    dataset.post(pd.DataFrame(columns).to_json(**layout).encode())
    assert stored(dataset) == columns


def test_pandas_categories_and_nullable_integers_keep_their_values(dataset):
    frame = pd.DataFrame({"kind": pd.Categorical(["b", None, "a"]), "n": pd.array([1, None, 3], dtype="Int8")})
    dataset.post(frame.to_parquet())
    assert stored(dataset) == {"kind": ["b", None, "a"], "n": [1, None, 3]}


@pytest.mark.parametrize("reader", READERS)
def test_rows_and_sketches_are_read_back(dataset, tmp_path, reader):
    dataset.post(as_posted(TABLE))
    format = reader.split("-")[1]
    sketch = dataset.call("GET", "/sketch", params={"format": format}).content
    for name, body in {"rows": dataset.rows(format), "sketch": sketch}.items():
        (tmp_path / name).write_bytes(body)
        table = READERS[reader](str(tmp_path / name))
        assert table["_row"].to_pylist() == [0, 1, 2]
        assert table.select(list(COLUMNS)).to_pydict() == COLUMNS
