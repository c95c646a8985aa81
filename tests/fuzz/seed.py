"""Writes a few valid bodies for each fuzz target into the folder given, so that mutation starts past the signatures."""

import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

TEXTS = {
    "csv": [
        'sep=;\r\n# note\r\nA title\r\n\r\né;b;c\r\n;kg;m/s\r\n"x""\ny";1.234,5;2\r\nTotal;\u22121\u00a0000;3\r\n',
        '"a" "b"\n"1" 2.5 2024-03-05T01:02:03Z\n"2" NA "5 Mar 2024 1:02 PM"\n',
        "a,b,c\n1,$2.5,25.12.2024\n007,1e-4,true\n",
    ],
    "json": [
        '[{"a": 1, "b": {"c": "\\ud83d\\ude00"}}, {"a": NaN, "d": [1, null]}]',
        '{"columns": ["a", "b"], "index": ["p"], "data": [[1.5, true]]}',
        '{"a": {"0": 1, "1": 2}}',
        '{"a": [1, 2]}\n{"a": -Infinity}\n',
    ],
    "multipart": ['Content-Disposition: form-data; name="f"; filename="t"\r\n\r\na,b\n1,2\n\r\n--e--\r\n'],
}
COLUMNS = [
    pa.array([1, None, 3]),
    pa.array(["a", "bb", None]),
    pa.array(["a", "a", "b"]).dictionary_encode(),
    pa.array([[0.5], [], None]),
    pa.array([{"t": True}, None, {"t": False}]),
    pa.array([1, 2, 3], pa.timestamp("ns", "UTC")),
    pa.array([1, 2, 3], pa.decimal128(25, 2)),
]

folders = {target: Path(sys.argv[1], target) for target in [*TEXTS, "ipc", "parquet"]}
for folder in folders.values():
    folder.mkdir(parents=True, exist_ok=True)
for target, texts in TEXTS.items():
    for at, text in enumerate(texts):
        (folders[target] / str(at)).write_bytes(text.encode())
for at, column in enumerate(COLUMNS):
    table = pa.table({"x": column})
    for codec in [None, "lz4", "zstd"]:
        for new in [pa.ipc.new_stream, pa.ipc.new_file]:
            path = folders["ipc"] / f"{at}-{codec}-{new.__name__}"
            with new(str(path), table.schema, options=pa.ipc.IpcWriteOptions(compression=codec)) as writer:
                writer.write_table(table)
    for codec, pages in [("none", "1.0"), ("none", "2.0"), ("snappy", "1.0"), ("gzip", "2.0")]:
        options = {"compression": codec, "data_page_version": pages, "use_dictionary": pages == "1.0"}
        pq.write_table(table, folders["parquet"] / f"{at}-{codec}-{pages}", store_schema=False, **options)
