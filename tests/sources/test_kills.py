"""Two followers read one source, while they and the server are killed. Every row is stored once."""

import itertools
import os
import random
import subprocess
import threading
import time

import pandas as pd
import pytest
from numbered import append, csv, ndjson, record
from source_servers import free_port

KILLS = int(os.environ.get("SKETCHD_KILLS", 100))
SEED = int(os.environ.get("SKETCHD_CRASH_SEED", 1))
BAD = '{"id": "bad %d"}'


class Server:
    def __init__(self, binary, folder):
        address = f"127.0.0.1:{free_port()}"
        self.url = f"http://{address}"
        self.command = [binary, "serve", "--listen", address, "--data-dir", folder, "--segment-bytes", "100kB"]
        self.start()

    def start(self):
        self.process = subprocess.Popen(self.command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        assert b"listening" in self.process.stdout.readline()

    def kill(self):
        self.process.kill()
        self.process.communicate()


@pytest.fixture
def mortal_server(binary, tmp_path, target):
    server = Server(binary, tmp_path / "data")
    target.url = f"{server.url}/v1/datasets/stream"
    yield server
    server.kill()


def to_files(request, draw):
    work = request.getfixturevalue("work")
    log = work / "app.log"
    generations = itertools.count(1)

    def write(numbers, bad):
        text = ndjson(numbers) + (f"{bad}\n" if bad else "")
        cut = draw.randrange(len(text))
        append(log, text[:cut])
        time.sleep(0.01)
        append(log, text[cut:])
        if draw.random() < 0.05:
            rotated = work / f"app.log.{next(generations)}"
            if draw.random() < 0.5:
                log.rename(rotated)
            else:
                rotated.write_bytes(log.read_bytes())
                os.truncate(log, 0)

    return [log, "--poll-every", "20ms"], write


def to_topic(request, draw):
    cluster = request.getfixturevalue("cluster")
    topic = cluster.new_topic(4)
    producer = cluster.producer(enable_idempotence="true")

    def write(numbers, bad):
        for value in [*map(record, numbers), *filter(None, [bad])]:
            producer.produce(topic, value, partition=draw.randrange(4))
        assert producer.flush(60) == 0

    return [cluster.url(topic)], write


def to_bucket(request, draw):
    bucket = request.getfixturevalue("bucket")

    def write(numbers, bad):
        objects = {
            "csv": csv(numbers),
            "parquet": pd.DataFrame({"id": numbers}).to_parquet(),
            "ndjson": ndjson(numbers),
        }
        kind = "ndjson" if bad else draw.choice(list(objects))
        content = objects[kind] + f"{bad}\n" if bad else objects[kind]
        bucket.put(f"{draw.getrandbits(40):x}.{kind}", content)

    return [bucket.url(), "--poll-every", "50ms"], write


@pytest.mark.parametrize("source", [to_files, to_topic, to_bucket])
def test_kills_lose_and_double_nothing(request, target, mortal_server, source):
    writers_draw = random.Random(SEED)
    arguments, write = source(request, writers_draw)
    flags = [*arguments, "--batch-bytes", "1500", "--rejects", "rejects", "--type", "id=integer"]
    written = 0
    bad_records = []
    is_done = threading.Event()

    def keep_writing():
        nonlocal written
        while not is_done.wait(0.08):
            count = writers_draw.randrange(1, 120)
            bad = BAD % written if writers_draw.random() < 0.2 else None
            write(range(written, written + count), bad)
            written += count
            bad_records.extend(filter(None, [bad]))

    followers = [target.follow(*flags) for _ in range(2)]
    target.await_cursors(lambda sources: sources or source is to_bucket)
    writer = threading.Thread(target=keep_writing)
    writer.start()
    draw = random.Random(-SEED)
    stored = []
    try:
        for _ in range(KILLS):
            time.sleep(draw.uniform(0, 0.4))
            stored.append(target.describe()["total_rows"])
            victim = draw.randrange(3)
            if victim == 2:
                mortal_server.kill()
                mortal_server.start()
            else:
                assert followers[victim].process.poll() is None, followers[victim].errors
                followers[victim].kill()
                followers[victim] = target.follow(*flags)
    finally:
        is_done.set()
        writer.join()
    write([written], None)
    target.expect_ids(range(written + 1), is_ordered=False)
    print(f"{written + 1} rows, {len(bad_records)} bad; rows were stored between {len(set(stored))} of the kills")
    assert len(set(stored)) > KILLS / 5, "too few kills met a stream at work"
    assert sorted(reject["record"] for reject in target.rejects()) == sorted(bad_records)
    assert not any("were not read" in push.errors or "expired" in push.errors for push in target.pushes)
