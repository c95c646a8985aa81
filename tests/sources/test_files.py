"""`push --follow` on files and folders stores each row once, through rotations and restarts."""

import gzip
import json
import os
import shutil
import subprocess
import time

import pandas as pd
import pytest
import requests
from numbered import append, csv, ndjson, record
from real_tables import nycflights


def age(path):
    """Spares a test the wait until the file is at rest."""
    os.utime(path, (time.time() - 100,) * 2)


def test_a_log_is_followed_from_nothing_and_a_half_written_line_waits(target, work):
    follower = target.follow("app.ndjson")
    follower.await_saying("Waiting for a file")
    log = work / "app.ndjson"
    log.touch()
    append(log, ndjson(range(3)) + record(3)[:20])
    target.expect_ids(range(3))
    append(log, record(3)[20:])
    target.expect_ids(range(4))
    append(log, "\n\n" + ndjson([4]))
    target.expect_ids(range(5))
    assert follower.stop().startswith("Pushed 5 rows")
    assert os.listdir(work) == ["app.ndjson"]


def test_csv_keeps_its_layout_across_batches_and_restarts(target, work):
    log = work / "readings.csv"
    append(log, "# Station 7\nid;größe;note\r\n".encode("cp1252"))
    follower = target.follow(log)
    append(log, b'0;1,5;"two\r\nlines; here"\r\n1;2,25;caf\xe9\r\n2;3')
    target.expect_ids([0, 1])
    follower.kill()
    append(log, b',75;"a ""quote\r\n')
    target.follow(log)
    target.expect_ids([0, 1])
    append(log, 'b"""\r\nid;größe;note\r\n3;4;Total\r\n'.encode("cp1252"))
    target.expect_ids(range(4))
    notes = ["two\r\nlines; here", "café", 'a "quote\r\nb"', "Total"]
    assert target.table().to_pydict() == {"id": [0, 1, 2, 3], "größe": [1.5, 2.25, 3.75, 4], "note": notes}


def test_a_real_table_written_in_odd_chunks_is_the_table_of_one_push(target, work, new_dataset):
    text = nycflights("flights").slice(0, 20_000).to_pandas().to_csv(index=False).encode()
    target.follow("flights.csv", "--batch-bytes", "100kB")
    for start in range(0, len(text), 99_991):
        append(work / "flights.csv", text[start : start + 99_991])
        time.sleep(0.05)
    target.await_rows(20_000)
    followed = target.table()
    whole = new_dataset()
    whole.post(text)
    target.url = whole.url
    assert followed.equals(target.table())


@pytest.mark.parametrize("text", [ndjson, csv])
@pytest.mark.parametrize("is_running", [True, False])
@pytest.mark.parametrize("method", ["create", "copytruncate", "compress", "copytruncate\ncompress", "dateext"])
def test_logrotate_loses_and_doubles_nothing(target, work, text, is_running, method):
    log = work / "app.log"
    rules = work.parent / "logrotate.conf"
    rules.write_text(f"{log} {{\nrotate 9\nmissingok\ndateformat -%s\n{method}\n}}\n")

    def rotate():
        subprocess.run(["logrotate", "--force", "--state", work.parent / "state", rules], check=True)
        time.sleep(1.1 if method == "dateext" else 0.02)

    append(log, text(range(100, 110)))
    rotate()
    append(log, text(range(10)))
    follower = target.follow(log)
    target.await_rows(10)
    if not is_running:
        follower.kill()
    append(log, text(range(10, 20)).split("\n", 1)[1] if text is csv else text(range(10, 20)))
    for start in [20, 30]:
        rotate()
        append(log, text(range(start, start + 10)))
    if not is_running:
        follower = target.follow(log)
    target.expect_ids(range(40), is_ordered=False)
    if "compress" in method:
        time.sleep(2.5)
        target.expect_ids(range(40), is_ordered=False)
    assert "warning" not in follower.errors


@pytest.mark.parametrize("is_compressed", [False, True])
@pytest.mark.parametrize("text", [ndjson, csv])
def test_shorter_generations_that_begin_alike_are_each_stored(target, work, text, is_compressed):
    log = work / "app.log"

    def rotate_and_write(numbers):
        """Only one rotation is kept."""
        rotated = log.replace(work / "app.log.1")
        if is_compressed:
            subprocess.run(["gzip", "--force", rotated], check=True)
        time.sleep(0.05)
        append(log, text([-1, *numbers]))

    append(log, text([-1, *range(10)]))
    follower = target.follow(log)
    target.await_rows(11)
    follower.stop()
    rotate_and_write(range(10, 14))
    rotate_and_write([14, 15])
    follower = target.follow(log)
    target.await_rows(19)
    follower.stop()
    append(log, text([16]).splitlines(keepends=True)[-1])
    rotate_and_write([17])
    target.follow(log)
    target.expect_ids([-1] * 4 + list(range(18)), is_ordered=False)


@pytest.mark.parametrize("is_compressed", [False, True])
def test_a_copy_that_lacks_the_last_rows_is_not_read_again(target, work, is_compressed):
    log = work / "app.log"
    append(log, ndjson(range(5)))
    follower = target.follow(log)
    target.await_rows(5)
    shutil.copy(log, work / "app.log.1")
    append(log, ndjson([5, 6]))
    target.await_rows(7)
    follower.kill()
    log.write_text(ndjson([7]))
    if is_compressed:
        subprocess.run(["gzip", work / "app.log.1"], check=True)
    target.follow(log)
    time.sleep(2.5)
    target.expect_ids(range(8))


def test_a_writer_may_go_on_in_a_file_that_was_renamed_or_removed(target, work):
    target.follow("app.log")
    with (work / "app.log").open("w", buffering=1) as old:
        old.write(ndjson([0]))
        target.await_rows(1)
        (work / "app.log").rename(work / "app.log.1")
        append(work / "app.log", ndjson([1]))
        target.await_rows(2)
        old.write(ndjson([2]))
        target.await_rows(3)
        (work / "app.log.1").unlink()
        time.sleep(0.5)
        old.write(ndjson([3]))
        target.expect_ids(range(4))


@pytest.mark.parametrize("loss", ["removed", "truncated"])
def test_rows_that_were_rotated_away_unread_are_reported_once(target, work, loss):
    log = work / "app.log"
    append(log, ndjson(range(5)))
    follower = target.follow(log)
    target.await_rows(5)
    follower.stop()
    append(log, ndjson([99]))
    if loss == "removed":
        log.unlink()
    log.write_text(ndjson(range(5, 20)))
    follower = target.follow(log)
    follower.await_saying("Any rows that it had from line 6 on were not read")
    assert loss in follower.errors
    target.expect_ids(range(20))
    follower.stop()
    follower = target.follow(log)
    target.expect_ids(range(20))
    assert follower.errors == ""


def test_rows_that_are_written_again_after_a_truncation_are_new(target, work):
    log = work / "app.log"
    append(log, ndjson(range(3)))
    follower = target.follow(log)
    target.await_rows(3)
    log.write_text("")
    follower.await_saying("truncated")
    append(log, ndjson(range(4)))
    target.expect_ids([0, 1, 2, 0, 1, 2, 3])


def test_a_writer_that_does_not_append_leaves_zeros_after_a_truncation(target, work):
    target.follow("app.log")
    with (work / "app.log").open("w", buffering=1) as log:
        log.write(ndjson(range(3000)))
        target.await_rows(3000)
        os.truncate(work / "app.log", 0)
        log.write(ndjson(range(3000, 3005)))
        target.expect_ids(range(3005))


def test_a_file_that_is_replaced_by_a_longer_copy_is_read_on(target, work):
    append(work / "synced.csv", csv(range(5)))
    follower = target.follow("synced.csv")
    target.await_rows(5)
    follower.stop()
    append(work / ".new", csv(range(9)))
    (work / ".new").replace(work / "synced.csv")
    target.follow(work / "synced.csv")
    target.expect_ids(range(9))


def test_another_writers_log_beside_it_is_not_taken_for_a_rotation(target, work):
    append(work / "worker.log", ndjson([0]))
    target.follow("worker.log")
    target.await_rows(1)
    for name in ["worker-2.log", "worker.2.log", "worker.err", "worker.log.lock"]:
        append(work / name, ndjson([99]))
    target.expect_ids([0])


def test_files_of_every_kind_arrive_in_a_folder(target, work):
    def frame(numbers):
        return pd.DataFrame([json.loads(record(number)) for number in numbers])

    (work / "in/day=1").mkdir(parents=True)
    append(work / "in/day=1/a.csv", csv(range(3)))
    follower = target.follow("in", "--rejects", "in/rejects.ndjson")
    target.await_rows(3)
    folder = work / "in/day=2"
    folder.mkdir()
    append(folder / "b.ndjson.gz", gzip.compress(ndjson(range(3, 6)).encode()))
    frame(range(6, 9)).to_excel(folder / "c.xlsx", index=False)
    frame(range(9, 12)).to_json(folder / "d.json", orient="records", indent=2)
    append(folder / "e.json", json.dumps({"data": frame(range(12, 15)).to_dict("records")}))
    for name in ["_SUCCESS", ".hidden.csv", "f.csv.tmp", "README.md"]:
        append(folder / name, csv([99]))
    parquet = frame(range(15, 18)).to_parquet()
    append(folder / "g.parquet", parquet[:300])
    target.await_rows(15)
    time.sleep(0.5)
    append(folder / "g.parquet", parquet[300:])
    append(work / "in/day=1/a.csv", csv([18], header=""))
    target.expect_ids(range(19), is_ordered=False)
    assert target.table().sort_by("id")["day"].to_pylist() == [1] * 3 + [2] * 15 + [1]

    follower.kill()
    shutil.move(folder / "g.parquet", folder / "renamed.parquet")
    subprocess.run(["gzip", work / "in/day=1/a.csv"], check=True)
    target.follow("in", "--rejects", "in/rejects.ndjson")
    time.sleep(2.5)
    target.expect_ids(range(19), is_ordered=False)
    assert (work / "in/rejects.ndjson").read_text() == ""


def test_files_that_begin_alike_or_are_alike_are_each_stored(target, work):
    target.follow("*.csv")
    for count, (name, numbers) in enumerate([("a", [0]), ("b", [0, 1]), ("c", [0, 1]), ("d", [0, 2])]):
        append(work / f"{name}.csv", csv(numbers))
        target.await_rows(2 * count + 1)
    (work / "a.csv").unlink()
    append(work / "e.csv", csv([0]))
    target.expect_ids([0, 0, 0, 0, 0, 1, 1, 2], is_ordered=False)


def test_whole_files_are_read_as_exports(target, work):
    append(work / "may.csv", "Sales in May\n\nid,amount\n0,$1.50\n1,$2.00\n2,$3.00\nTotal,$6.50")
    age(work / "may.csv")
    follower = target.follow(".", "--whole-files")
    target.expect_ids(range(3))
    (work / "may.csv").write_text("Sales in May\n\nid,amount\n0,$1.50\n1,$2.00\n2,$3.00\n3,$1.00\nTotal,$7.50")
    follower.await_saying("could double rows")
    assert target.table()["amount"].to_pylist() == [1.5, 2, 3]


BAD_LINES = {
    ndjson: ['{"id": "x", "ms": 1}', '{"id": 7, "ms": }', "panic: out of memory", '{"id": 8, "ms', "[1, 2]"],
    csv: ["x,1,/p", "1,2,3,4", '7,"open,/p', "9"],
}


@pytest.mark.parametrize("text", [ndjson, csv])
def test_a_bad_record_stops_the_stream_or_is_set_aside(target, work, text):
    log = work / "app.log"
    append(log, text(range(5)))
    follower = target.follow(log)
    target.await_rows(5)
    lines = text(range(1000)).splitlines()
    for at, bad in reversed(list(zip([10, 11, 500, 700, 990], BAD_LINES[text], strict=False))):
        lines.insert(at, bad)
    append(log, "\n".join(lines[len(text(range(5)).splitlines()) :]) + "\n")
    follower.finish(3)
    assert all(words in follower.errors for words in ["app.log", "line 11", '"x"', "--rejects"])
    assert target.ids() == list(range(9 if text is csv else 10))

    follower = target.follow(log, "--rejects", "rejects")
    target.expect_ids(range(1000))
    assert f"set aside {len(BAD_LINES[text])} rejects" in follower.stop()
    assert [reject["record"] for reject in target.rejects()] == BAD_LINES[text]
    for reject in target.rejects():
        assert lines[reject["line"] - 1] == reject["record"] and reject["reason"] and reject["input"] == str(log)
        assert log.read_text()[reject["offset"] :].startswith(reject["record"])


def test_a_damaged_file_is_set_aside_once_it_has_stopped_growing(target, work):
    (work / "in").mkdir()
    append(work / "in/a.parquet", pd.DataFrame({"id": [5]}).to_parquet()[:-20])
    append(work / "in/b.csv.gz", gzip.compress(csv(range(50)).encode())[:-30])
    append(work / "in/c.csv", csv(range(3)))
    for path in (work / "in").iterdir():
        age(path)
    follower = target.follow("in")
    follower.finish(3)
    assert "a.parquet" in follower.errors
    target.follow("in", "--rejects", "rejects")
    target.expect_ids(range(3))
    assert [os.path.basename(reject["input"]) for reject in target.rejects()] == ["a.parquet", "b.csv.gz"]


def test_a_follower_goes_on_through_retention_and_a_rename(target, work):
    log = work / "app.log"
    append(log, ndjson(range(50)))
    follower = target.follow(log, "--retain", "10")
    target.await_rows(10)
    follower.stop()
    name = f"renamed-{time.time_ns()}"
    requests.post(f"{target.url}/rename", json={"to": name}, timeout=60).raise_for_status()
    target.url = f"{target.url.rsplit('/', 1)[0]}/{name}"
    append(log, ndjson([50]))
    follower = target.follow(log, "--retain", "10")
    target.await_cursors(lambda sources: any('"line":52' in cursor for cursor in sources.values()))
    assert follower.stop().startswith("Pushed 1 row ")
    assert target.ids()[-10:] == list(range(41, 51))


def test_a_label_keeps_a_place_of_its_own(target, work):
    append(work / "app.log", ndjson(range(3)))
    for rows, flags in [(3, []), (6, ["--again=twice"]), (6, ["--again=twice"]), (6, [])]:
        follower = target.follow("app.log", *flags)
        target.expect_ids([0, 1, 2] * (rows // 3))
        follower.stop()
    target.follow("app.log", "--again").finish(2)
