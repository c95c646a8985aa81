"""Writes a few valid bodies for each fuzz target into the folder given, so that mutation starts past the signatures."""

import sys
import zipfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

TEXTS = {
    "csv": [
        'sep=;\r\n# note\r\nA title\r\n\r\né;b;c\r\n;kg;m/s\r\n"x""\ny";1.234,5;2\r\nTotal;\u22121\u00a0000;3\r\n',
        '"a" "b"\n"1" 2.5 2024-03-05T01:02:03Z\n"2" NA "5 Mar 2024 1:02 PM"\n',
        "a,b,c\n1,$2.5,25.12.2024\n007,1e-4,true\n",
        'Made by:,us,\n\n,A,\nk,x,y\nr,"(1,200)",6.2 b\ns,-,5%\nt,1 000,-999\nTotal,3,4\n\nSource: us\n',
        "+---+---+\n| a | b |\n+---+---+\n| 1 | T |\n| 2 | 3.5 |\n+---+---+\n(2 rows)\n",
        '#a\tb\n#m\tkg\n"x\t1\ny"\t2\n"z\\""\t3\n',
        "```csv\nat v\n2024-01-01 10:00 1\n2024-01-02 10:00 2\n```\n",
    ],
    "json": [
        '[{"a": 1, "b": {"c": "\\ud83d\\ude00"}}, {"a": NaN, "d": [1, null]}]',
        '{"columns": ["a", "b"], "index": ["p"], "data": [[1.5, true]]}',
        '{"a": {"0": 1, "1": 2}}',
        '// c\n{"n": 1, "a": {"b": [[1, 2]], "columns": [{"name": "x"}, "y"]}}',
        '{"a": [1, 2]}\n{"a": -Infinity}\n',
    ],
    "sheet": [
        '<sheetData><row r="1"><c r="A1" t="inlineStr"><is><t>a</t></is></c></row><row><c><v>1.5</v></c>'
        '<c t="e"><v>#N/A</v></c></row></sheetData><mergeCells><mergeCell ref="A1:A2"/></mergeCells>'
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

TEXTS["pieces"] = TEXTS["lines"] = TEXTS["csv"] + TEXTS["json"]
folders = {target: Path(sys.argv[1], target) for target in [*TEXTS, "ipc", "parquet", "zip"]}
for folder in folders.values():
    folder.mkdir(parents=True, exist_ok=True)
for target, texts in TEXTS.items():
    for at, text in enumerate(texts):
        (folders[target] / str(at)).write_bytes(text.encode())
for method in [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED]:
    with zipfile.ZipFile(folders["zip"] / str(method), "w", method) as archive:
        archive.writestr("t.csv", "a\n1\n")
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
