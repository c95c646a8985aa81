"""Parquet's logical types and Arrow's extension types, from real writers, posted whole and pushed in pieces."""

import io
import json
import re
import subprocess
import uuid
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import requests

# A cell counts as at least 8 bytes, so `--batch-bytes 1KiB` cuts a single column of any type.
ROWS = 400
FORMATS = ["parquet", "arrow"]
IDS = [uuid.UUID(int=row * 0x9E3779B97F4A7C15F39CC0605CEDC835 % 2**128) for row in range(ROWS)]


def repeat(values):
    return [values[row % len(values)] for row in range(ROWS)]


def from_pyarrow(table, format):
    buffer = io.BytesIO()
    if format == "parquet":
        pq.write_table(table, buffer, row_group_size=150)
    else:
        with pa.ipc.new_file(buffer, table.schema) as writer:
            writer.write_table(table, max_chunksize=150)
    return buffer.getvalue()


def from_pandas(frame, format):
    buffer = io.BytesIO()
    (frame.to_parquet if format == "parquet" else frame.to_feather)(buffer)
    return buffer.getvalue()


def from_polars(frame, format):
    buffer = io.BytesIO()
    (frame.write_parquet if format == "parquet" else frame.write_ipc)(buffer)
    return buffer.getvalue()


@pytest.fixture
def from_duckdb(tmp_path):
    """Writes a column `x` that repeats the values of the SQL expressions."""

    def write(expressions, format, options=""):
        cases = " ".join(f"WHEN {at} THEN {expression}" for at, expression in enumerate(expressions))
        query = f"SELECT CASE range % {len(expressions)} {cases} END AS x FROM range({ROWS})"
        with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
            connection.execute("SET TimeZone = 'UTC'; SET arrow_lossless_conversion = true")
            if format == "arrow":
                return from_pyarrow(pa.table(connection.sql(query)), format)
            connection.execute(f"COPY ({query}) TO '{tmp_path / 'duck'}' (FORMAT parquet {options})")
        return (tmp_path / "duck").read_bytes()

    return write


def extension(storage, name, parameters=""):
    """A table of one column, of an extension type that PyArrow has no constructor for."""
    metadata = {"ARROW:extension:name": name, "ARROW:extension:metadata": parameters}
    return pa.table([storage], schema=pa.schema([pa.field("x", storage.type, metadata=metadata)]))


def stored(dataset):
    return pa.ipc.open_stream(dataset.rows("arrow")).read_all().drop_columns(["_row", "_exemplar"])


def push(binary, dataset, path, *flags):
    url, name = dataset.url.split("/v1/datasets/")
    command = [binary, "push", path, "--url", url, "--dataset", name, *flags]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


@pytest.fixture
def read(binary, new_dataset, tmp_path):
    """Gives a file's table and its warnings about columns, having checked that a push in pieces agrees on both."""

    def read(body):
        posted = new_dataset()
        warnings = [warning for warning in posted.post(body)["warnings"] if warning.startswith("Column ")]
        (tmp_path / "file").write_bytes(body)
        pushed = new_dataset()
        done = push(binary, pushed, tmp_path / "file", "--batch-bytes", "1KiB")
        assert done.returncode == 0, done.stderr
        assert stored(pushed).equals(stored(posted))
        for warning in warnings:
            assert warning.split(",")[0] in done.stderr
        return stored(posted), " ".join(warnings)

    return read


def bool8(values):
    return pa.ExtensionArray.from_storage(pa.bool8(), pa.array(values, pa.int8()))


def uuids():
    return pa.array([id.bytes for id in IDS], pa.uuid())


EXACT = {
    "uuid": (uuids(), [str(id) for id in IDS]),
    "uuids in lists": (pa.ListArray.from_arrays(range(ROWS + 1), uuids()), [[str(id)] for id in IDS]),
    "uuids in maps": (
        pa.MapArray.from_arrays(range(ROWS + 1), pa.array(["k"] * ROWS), uuids()),
        [[{"key": "k", "value": str(id)}] for id in IDS],
    ),
    "bool8": (bool8(repeat([1, 0, None, -7])), repeat([True, False, None, True])),
    "json": (pa.array(repeat(["1", "2.5", None]), pa.json_()), repeat(["1", "2.5", None])),
    "float16": (pa.array(np.array(repeat([0.5, -65504]), np.float16)), repeat([0.5, -65504.0])),
    "decimal32": (pa.array(repeat([Decimal("-1.25")]), pa.decimal32(5, 2)), repeat([-1.25])),
    "decimal256": (pa.array(repeat([Decimal("7")]), pa.decimal256(60, 0)), repeat([7])),
    "time": (pa.array(repeat([time(1, 2, 3), None]), pa.time32("s")), repeat([time(1, 2, 3), None])),
    "duration": (pa.array(repeat([90]), pa.duration("s")), repeat([timedelta(seconds=90)])),
    "date64": (pa.array(repeat([date(1969, 7, 20)]), pa.date64()), repeat([date(1969, 7, 20)])),
    "list view": (pa.array(repeat([["a"], None, [], ["b", "c"]]), pa.list_view(pa.string())), None),
    "large dictionary": (pa.DictionaryArray.from_arrays(repeat([4999, None, 7]), [f"w{n}" for n in range(5000)]), None),
}


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("case", EXACT)
def test_pyarrow_types_read_exactly_and_without_a_warning(read, case, format):
    array, expected = EXACT[case]
    table, warnings = read(from_pyarrow(pa.table({"x": array}), format))
    assert repr(table["x"].to_pylist()) == repr(expected or array.to_pylist())
    assert warnings == ""


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("permutation", [None, [2, 0, 1]])
def test_tensors_become_nested_lists(read, permutation, format):
    physical = np.arange(ROWS * 24.0).reshape(ROWS, 2, 3, 4)
    kind = pa.fixed_shape_tensor(pa.float64(), [2, 3, 4], permutation=permutation)
    storage = pa.array([None if row == 5 else physical[row].ravel() for row in range(ROWS)], kind.storage_type)
    table, warnings = read(from_pyarrow(pa.table({"x": pa.ExtensionArray.from_storage(kind, storage)}), format))
    expected = [None if row == 5 else physical[row].transpose(permutation or [0, 1, 2]).tolist() for row in range(ROWS)]
    assert table["x"].to_pylist() == expected
    assert "tensors" in warnings


@pytest.mark.parametrize("format", FORMATS)
def test_types_made_of_plain_parts_become_those_columns(read, format):
    instant = datetime(2024, 3, 5, tzinfo=UTC)
    parts = [pa.field("timestamp", pa.timestamp("s", "UTC"), False), pa.field("offset_minutes", pa.int16(), False)]
    storage = pa.array(repeat([(instant, -330)]), pa.struct(parts))
    table, _ = read(from_pyarrow(extension(storage, "arrow.timestamp_with_offset"), format))
    assert table.to_pylist() == repeat([{"x.timestamp": instant, "x.offset_minutes": -330}])

    parts = {"data": pa.list_(pa.int32()), "shape": pa.list_(pa.int32(), 2)}
    storage = pa.array(repeat([([5, 6], [1, 2])]), pa.struct(parts))
    table, warnings = read(from_pyarrow(extension(storage, "arrow.variable_shape_tensor", "{}"), format))
    assert table.to_pylist() == repeat([{"x.data": [5, 6], "x.shape": [1, 2]}])
    assert "tensors" in warnings


@pytest.mark.parametrize("format", FORMATS)
def test_a_type_that_is_not_understood_is_named(read, format):
    raw = pa.array(repeat([b"\x01\x02"]))
    opaque = pa.ExtensionArray.from_storage(pa.opaque(pa.binary(), "varray", "Oracle"), raw)
    for posted, name in [(pa.table({"x": opaque}), "varray"), (extension(raw, "acme.money"), "acme.money")]:
        table, warnings = read(from_pyarrow(posted, format))
        assert table["x"].to_pylist() == raw.to_pylist()
        assert name in warnings


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    "frequency", ["Y", "Y-JUN", "Q", "Q-MAR", "M", "2M", "W", "W-WED", "W-SAT", "B", "D", "h", "15min", "s", "ms", "us"]
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_periods_read_as_pandas_shows_them(read, frequency, format):
    periods = pd.Series(pd.PeriodIndex.from_ordinals(range(-200, ROWS - 200), freq=frequency))
    periods[3] = pd.NaT
    table, warnings = read(from_pandas(pd.DataFrame({"x": periods}), format))
    if frequency in ["B", "D"]:
        expected = [None if period is pd.NaT else period.start_time.date() for period in periods]
    elif frequency.islower():
        expected = [None if period is pd.NaT else period.start_time for period in periods]
    else:
        expected = [None if period is pd.NaT else str(period) for period in periods]
    assert table["x"].to_pylist() == expected
    assert "periods" in warnings


def test_runs_of_an_extension_type_are_decoded(read):
    runs = pa.RunEndEncodedArray.from_arrays([1, ROWS], uuids()[:2])
    table, _ = read(from_pyarrow(pa.table({"x": runs}), "arrow"))
    assert table["x"].to_pylist() == [str(IDS[0])] + [str(IDS[1])] * (ROWS - 1)


def test_categories_of_periods_and_of_intervals_are_decoded(read):
    months = pd.period_range("1999-11", periods=ROWS, freq="M")
    bins = pd.cut(repeat([1, 7, 99]), [0, 5, 10])
    table, _ = read(from_pandas(pd.DataFrame({"month": pd.Categorical(months), "bin": bins}), "arrow"))
    ends = {"bin.left": repeat([0, 5, None]), "bin.right": repeat([5, 10, None])}
    assert table.to_pydict() == {"month": [str(month) for month in months]} | ends


@pytest.mark.parametrize("format", FORMATS)
def test_pandas_intervals_become_their_ends(read, format):
    table, warnings = read(from_pandas(pd.DataFrame({"x": pd.interval_range(0, ROWS, closed="left")}), format))
    assert table.to_pydict() == {"x.left": list(range(ROWS)), "x.right": list(range(1, ROWS + 1))}
    assert '`closed` set to "left"' in warnings


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_zone_is_kept_in_every_unit(read, unit, format):
    times = pd.date_range("2024-01-01", periods=ROWS, freq="h", tz="Asia/Tokyo", unit=unit)
    table, warnings = read(from_pandas(pd.DataFrame({"x": times}), format))
    assert table["x"].type.tz == "Asia/Tokyo"
    assert table["x"].to_pylist() == list(times)
    assert warnings == ""


@pytest.mark.parametrize("format", FORMATS)
def test_polars_types_keep_their_values(read, format):
    columns = {
        "int128": (repeat([-(2**63), 2**63 - 1, None]), pl.Int128),
        "uint128": (repeat([0, 5]), pl.UInt128),
        "list of int128": (repeat([[1, -2], None]), pl.List(pl.Int128)),
        "enum": (repeat(["low", "high"]), pl.Enum(["low", "high"])),
        "array": (repeat([["a string of some length", "b"], None]), pl.Array(pl.String, 2)),
        "list of structs": (repeat([[{"s": "a string of some length"}], []]), pl.List(pl.Struct({"s": pl.String}))),
        "time": (repeat([time(23, 59, 59, 999999)]), pl.Time),
    }
    frame = pl.DataFrame([pl.Series(name, values, kind) for name, (values, kind) in columns.items()])
    table, warnings = read(from_polars(frame, format))
    assert table.to_pydict() == {name: values for name, (values, _) in columns.items()}
    assert warnings == ""


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    ("kind", "last"),
    [(pl.Int128, -(2**127)), (pl.UInt128, 2**128 - 1), (pl.UInt64, 2**63), (pl.Decimal(38, 0), -(2**63) - 1)],
)
def test_one_integer_past_64_bits_in_the_last_piece_makes_its_column_text(read, kind, last, format):
    digits = [str(value) for value in [*range(ROWS - 1), last]]
    frame = pl.DataFrame({"big": digits, "small": range(ROWS)}).cast(kind)
    table, warnings = read(from_polars(frame.select("big", pl.struct("small", "big").alias("s")), format))
    assert table.to_pydict() == {"big": digits, "s.small": list(range(ROWS)), "s.big": digits}
    assert 'Column "big" has integers too large' in warnings


def test_parquet_intervals_keep_their_months(read, from_duckdb):
    spellings = {
        "INTERVAL 14 MONTH": "14 mons",
        "INTERVAL '1 month 3 days 1.5 seconds'": "1 mons 3 days 1.500 secs",
        "INTERVAL '700 hours 1 minute'": "700 hours 1 mins",
        "INTERVAL 0 DAY": "0 secs",
        "NULL": None,
    }
    table, warnings = read(from_duckdb(list(spellings), "parquet"))
    assert table["x"].to_pylist() == repeat(list(spellings.values()))
    assert "intervals" in warnings


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    ("expression", "value", "warning"),
    [
        (f"'{IDS[1]}'::UUID", str(IDS[1]), ""),
        ("'5'::JSON", "5", ""),
        ("'b'::ENUM('a', 'b')", "b", ""),
        ("true", True, ""),
        ("(-5)::HUGEINT", -5, ""),
        ("[INTERVAL 14 MONTH]", ["14 mons"], "intervals"),
        ("'POINT(1 2)'::GEOMETRY", b"\x01\x01\0\0\0" + np.array([1, 2], "<f8").tobytes(), "WKB"),
    ],
)
def test_duckdb_types_keep_their_meaning(read, from_duckdb, expression, value, warning, format):
    table, warnings = read(from_duckdb([expression, "NULL"], format))
    assert table["x"].to_pylist() == repeat([value, None])
    assert warning in warnings if warning else warnings == ""


def test_what_a_stored_type_cannot_say_is_reported(read, from_duckdb):
    table, warnings = read(from_duckdb(["'01:02:03+02'::TIMETZ"], "parquet"))
    assert table["x"].to_pylist() == repeat([time(23, 2, 3)])
    assert "UTC" in warnings
    assert "WKB" in read(from_duckdb(["'POINT(1 2)'::GEOMETRY"], "parquet", ", GEOPARQUET_VERSION 'NONE'"))[1]
    for infinite in ["'infinity'::TIMESTAMP", "'-infinity'::DATE"]:
        assert "infinity" in read(from_duckdb([infinite], "parquet"))[1]


VARIANTS = {
    "NULL": None,
    "true": True,
    "(-3)::TINYINT": -3,
    "(-300)::SMALLINT": -300,
    "70000": 70000,
    "9007199254740993": 2**53 + 1,
    "0.1::DOUBLE": 0.1,
    "0.5::FLOAT": 0.5,
    "(-0.05)::DECIMAL(4, 2)": -0.05,
    "1.5::DECIMAL(18, 3)": 1.5,
    "2.5::DECIMAL(38, 10)": 2.5,
    "'é\"'": 'é"',
    "repeat('long', 40)": "long" * 40,
    "'\\xAB'::BLOB": "ab",
    "DATE '1969-07-20'": "1969-07-20",
    "TIME '01:02:03.5'": "01:02:03.500",
    "TIMESTAMP '1969-12-31 23:59:59.25'": "1969-12-31T23:59:59.250",
    "TIMESTAMPTZ '2024-03-05 01:00:00+01'": "2024-03-05T00:00:00Z",
    "TIMESTAMP_NS '2024-03-05 00:00:00.000000001'": "2024-03-05T00:00:00.000000001",
    f"'{IDS[1]}'::UUID": str(IDS[1]),
    "range(300)": list(range(300)),
    "{'b': [1, NULL], 'a': {'c': 'x'}}": {"a": {"c": "x"}, "b": [1, None]},
    "{'a': 1, 'z': NULL}": {"a": 1, "z": None},
}


@pytest.mark.parametrize(
    ("format", "shredding"),
    [("arrow", ""), ("parquet", ""), ("parquet", "STRUCT(a INTEGER)"), ("parquet", "BIGINT[]"), ("parquet", "UUID")],
)
def test_variants_read_as_json_however_they_are_shredded(read, from_duckdb, format, shredding):
    options = f", SHREDDING {{x: '{shredding}'}}" if shredding else ""
    table, warnings = read(from_duckdb([f"({expression})::VARIANT" for expression in VARIANTS], format, options))
    assert [text and json.loads(text) for text in table["x"].to_pylist()] == repeat(list(VARIANTS.values()))
    assert "variants" in warnings


@pytest.mark.parametrize("format", FORMATS)
def test_structs_become_the_columns_that_json_gives(read, dataset, format):
    rows = repeat([{"pos": {"x": 1.5, "at": {"floor": 2}}}, {"pos": None}, {"pos": {"x": None, "at": None}}])
    table, warnings = read(from_pyarrow(pa.Table.from_pylist(rows), format))
    assert table.to_pydict() == {"pos.x": repeat([1.5, None, None]), "pos.at.floor": repeat([2, None, None])}
    assert "`tidy=false`" in warnings
    dataset.post(json.dumps(rows))
    assert stored(dataset).equals(table)


@pytest.mark.parametrize("format", FORMATS)
def test_strings_of_numbers_stay_text_and_are_named(read, format):
    columns = {"v": repeat(["1.5", None, "-2"]), "zip": repeat(["120", "007"]), "word": repeat(["1", "one"])}
    table, warnings = read(from_polars(pl.DataFrame(columns), format))
    assert table.to_pydict() == columns
    assert re.findall(r'Column "(\w+)"', warnings) == ["v"]
    assert "`read_as=v=number`" in warnings


def test_sketch_gives_the_same_rows_from_one_batch_and_from_many(binary, tmp_path):
    months = pd.period_range("2024-01", periods=ROWS, freq="M")
    pd.DataFrame({"month": months, "pos": [{"x": row / 2} for row in range(ROWS)]}).to_parquet(tmp_path / "file")
    for size in ["1KiB", "32MiB"]:
        command = [binary, "sketch", tmp_path / "file", "--format", "ndjson", "--batch-bytes", size]
        rows = [json.loads(line) for line in subprocess.check_output(command, timeout=300).splitlines()]
        assert [(row["month"], row["pos.x"]) for row in rows] == [(str(months[at]), at / 2) for at in range(ROWS)]


@pytest.mark.parametrize("plaintext_footer", [False, True])
def test_an_encrypted_file_is_refused_as_that(binary, dataset, tmp_path, plaintext_footer):
    encryption = pytest.importorskip("pyarrow.parquet.encryption")

    class Keys(encryption.KmsClient):
        def __init__(self, _):
            super().__init__()

        def wrap_key(self, key, _):
            return key.hex()

    settings = encryption.EncryptionConfiguration("f", column_keys={"c": ["x"]}, plaintext_footer=plaintext_footer)
    properties = encryption.CryptoFactory(Keys).file_encryption_properties(encryption.KmsConnectionConfig(), settings)
    pq.write_table(pa.table({"x": range(ROWS)}), tmp_path / "file", encryption_properties=properties)
    answer = requests.post(f"{dataset.url}/rows", data=(tmp_path / "file").read_bytes(), timeout=60)
    assert answer.status_code == 415
    assert "encrypted" in answer.json()["detail"]
    done = push(binary, dataset, tmp_path / "file", "--batch-bytes", "1KiB")
    assert done.returncode == 3
    assert "encrypted" in done.stderr
