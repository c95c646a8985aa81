"""`push`, `sketch`, `backup` and `restore` against MinIO."""

import gzip
import io
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pytest
import requests
from numbered import csv, ndjson, record
from real_tables import nycflights
from source_servers import SECRET_KEY, free_port


def frame(numbers):
    return pd.DataFrame([json.loads(record(number)) for number in numbers])


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def zipped(file, numbers):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("t.csv", csv(numbers))


FORMATS = {
    "csv": csv,
    "csv.gz": lambda numbers: gzip.compress(csv(numbers).encode()),
    "ndjson": ndjson,
    "ndjson.zst": lambda numbers: pa.compress(ndjson(numbers).encode(), "zstd", asbytes=True),
    "json": lambda numbers: frame(numbers).to_json(orient="records"),
    "columns.json": lambda numbers: json.dumps(frame(numbers).to_dict("list")),
    "parquet": lambda numbers: frame(numbers).to_parquet(),
    "arrow": lambda numbers: written(lambda file: pyarrow.feather.write_feather(frame(numbers), file)),
    "xlsx": lambda numbers: written(lambda file: frame(numbers).to_excel(file, index=False)),
    "zip": lambda numbers: written(lambda file: zipped(file, numbers)),
}


@pytest.mark.parametrize("batch_bytes", ["32MiB", "2kB"])
def test_every_format_is_pushed_once_and_sketched(target, bucket, batch_bytes):
    for at, (extension, encode) in enumerate(FORMATS.items()):
        bucket.put(f"lake/day={at + 5}/é t.{extension}", encode(range(300 * at, 300 * (at + 1))))
    for key in ["lake/_SUCCESS", "lake/_temporary/t.csv", "lake/README.md", "lakeside/t.csv"]:
        bucket.put(key, csv([9999]))
    flags = ["--batch-bytes", batch_bytes]
    assert target.push(bucket.url("lake"), *flags).finish().startswith("Pushed 3000 rows")
    for same in ["lake/", "lake/day=5/é t.csv", "lake/*/*.parquet"]:
        assert target.push(bucket.url(same)).finish().startswith("Pushed 0 rows")
    expected = frame(range(3000)).assign(day=lambda it: it.id // 300 + 5)
    pd.testing.assert_frame_equal(target.table().to_pandas(), expected)

    sketch = target.command("sketch", bucket.url("lake"), "--rows", "20", *flags).finish()
    assert pd.read_csv(io.StringIO(sketch))["_count"].sum() == 3000


def test_a_sketch_of_an_object_is_that_of_its_file(target, bucket, work):
    nycflights("weather").to_pandas().to_parquet(work / "weather.parquet")
    bucket.put("weather.parquet", (work / "weather.parquet").read_bytes())
    here, there = (
        target.command("sketch", it, "--rows", "50").finish()
        for it in ["weather.parquet", bucket.url("weather.parquet")]
    )
    assert here == there and len(here.splitlines()) == 51


def test_a_follower_takes_each_new_object_once_past_a_thousand_keys(target, bucket):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: bucket.put(f"logs/m{number}.ndjson", ndjson([number])), range(1100)))
    follower = target.follow(bucket.url("logs"), "--poll-every", "200ms")
    target.await_rows(1100)
    bucket.put("logs/a-late-one.csv", csv([1100]))
    bucket.put("logs/m5.ndjson", ndjson([5, 9999]))
    follower.await_saying("m5.ndjson: It was replaced")
    target.await_rows(1101)
    follower.stop()
    bucket.put("logs/z.csv", csv([1101]))
    target.follow(bucket.url("logs"))
    target.expect_ids(range(1102))
    assert len(json.dumps(target.describe()["sources"])) < 20 * 1102


def test_a_columns_type_comes_from_all_the_objects(target, bucket):
    bucket.put("1.csv", "id,code\n0,17\n")
    bucket.put("2.csv", "id,code\n1,B-12\n2,C-9\n")
    target.push(bucket.url()).finish()
    assert target.table()["code"].to_pylist() == ["17", "B-12", "C-9"]


@pytest.mark.parametrize("batch_bytes", ["32MiB", "1kB"])
def test_bad_rows_and_bad_objects_stop_the_push_or_are_set_aside(target, bucket, batch_bytes):
    def with_bad_weight(numbers):
        return frame(numbers).assign(ms=lambda it: (it.ms + 1).where(it.id % 200 != 150, -1))

    bucket.put("1.csv", with_bad_weight(range(200)).to_csv(index=False))
    bucket.put("2.parquet", with_bad_weight(range(200, 400)).to_parquet())
    bucket.put("3.json", with_bad_weight(range(400, 600)).to_json(orient="records", indent=1))
    lines = with_bad_weight(range(600, 800)).to_json(orient="records", lines=True).splitlines()
    bucket.put("4.ndjson", "\n".join([*lines[:150], "{oops", *lines[151:]]))
    bucket.put("5.parquet", frame([9999]).to_parquet()[:-9])
    bucket.put("6.csv", csv([800]))
    flags = ["--weight", "ms", "--batch-bytes", batch_bytes]
    push = target.push(bucket.url(), *flags)
    push.finish(3)
    assert '1.csv: The record at line 152 was refused. Column "ms" is -1.0.' in push.errors
    assert target.ids() == list(range(150))

    target.push(bucket.url(), "--weight", "ms", "--rejects", "rejects").finish()
    assert target.ids() == [number for number in range(801) if number % 200 != 150]
    places = [(it["input"].rsplit("/")[-1], it.get("line"), it.get("row")) for it in target.rejects()]
    expected = [("1.csv", 152, None), ("2.parquet", None, 151), ("3.json", 752, None), ("4.ndjson", 151, None)]
    assert places == [*expected, ("5.parquet", None, None)]
    assert json.loads(target.rejects()[1]["record"])["id"] == "350"


def test_mistakes_are_named_without_their_secrets(target, bucket):
    bucket.put("2024-01.csv", csv([0]))
    bucket.put("delta/_delta_log/0.json", "{}")
    no_keys = {"AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": ""}
    for url, variables, code, words in [
        (bucket.url("2024"), {}, 3, "end the address with *"),
        (bucket.url("delta"), {}, 3, "Delta Lake"),
        ("s3://no-such-bucket/t", {}, 3, "NoSuchBucket"),
        (bucket.url(), {"AWS_SECRET_ACCESS_KEY": "wrong-horse"}, 5, "SignatureDoesNotMatch"),
        (bucket.url(), {"AWS_SESSION_TOKEN": "wrong-horse"}, 5, "token"),
        (bucket.url(), no_keys, 2, "SKETCHD_S3_INSTANCE_CREDENTIALS"),
        (bucket.url(), no_keys | {"AWS_SKIP_SIGNATURE": "true"}, 5, "AccessDenied"),
        (bucket.url(), {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{free_port()}"}, 4, "Connection refused"),
        (f"s3://key:wrong-horse@{bucket.name}/t", {}, 2, "AWS_ACCESS_KEY_ID"),
    ]:
        # Should the client ever look for an instance's credentials unasked, it looks on loopback.
        variables = variables | {"AWS_METADATA_ENDPOINT": f"http://127.0.0.1:{free_port()}", "RUST_LOG": "trace"}
        push = target.push(url, "--retry-for", "0", **variables)
        push.finish(code)
        assert words in push.errors and "horse" not in push.errors and SECRET_KEY not in push.errors


def test_backups_send_what_is_new_and_restore_rows_and_cursors(target, bucket, work, start_server, new_dataset):
    live = new_dataset(start_server("--segment-bytes", "200kB", folder=work / "live"))
    name = live.url.rsplit("/")[-1]
    target.url = live.url

    def add(start, end):
        bucket.put(f"in/{start}.csv", csv(range(start, end)))
        target.push(bucket.url("in"), "--batch-bytes", "50kB").finish()

    def back_up(*flags):
        before = bucket.sizes()
        target.command("backup", "--data-dir", "live", bucket.url("safe"), *flags).finish()
        return sum(size for key, size in bucket.sizes().items() if key not in before)

    def restore(source, folder, *flags):
        target.command("restore", source, "--data-dir", folder, *flags).finish()
        assert "Nothing is damaged" in target.command("check", "--data-dir", folder).finish()
        target.url = f"{start_server(folder=work / folder)}/v1/datasets/{name}"

    add(0, 100_000)
    first = back_up()
    add(100_000, 101_000)
    assert back_up() < first / 5
    assert back_up() < first / 100
    names = target.command("restore", bucket.url("safe"), "--list").finish().split()
    assert len(names) == 3

    restore(bucket.url("safe"), "newest")
    assert target.ids() == list(range(101_000))
    restore(bucket.url("safe"), "oldest", "--backup", names[0])
    assert target.push(bucket.url("in")).finish().startswith("Pushed 1000 rows")
    target.command("backup", "--data-dir", "oldest", "copy").finish()
    restore("copy", "from-folder")
    assert target.ids() == list(range(101_000))
    target.command("restore", bucket.url("safe"), "--data-dir", "live").finish(2)

    requests.delete(live.url, timeout=60).raise_for_status()
    back_up("--keep", "1")
    assert sum(size for key, size in bucket.sizes().items() if key.startswith("safe/")) < 1000


def test_a_damaged_backup_is_refused_and_leaves_nothing_to_serve(target, bucket, work, start_server, new_dataset):
    new_dataset(start_server(folder=work / "live")).post(csv(range(1000)))
    target.command("backup", "--data-dir", "live", bucket.url()).finish()
    sizes = bucket.sizes()
    largest = max(sizes, key=sizes.get)
    bucket.put(largest, b"x" * sizes[largest])
    restore = target.command("restore", bucket.url(), "--data-dir", "back")
    restore.finish(3)
    assert f"{largest} is damaged" in restore.errors
    target.command("check", "--data-dir", "back").finish(3)
