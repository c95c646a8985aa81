"""Each source beside `push` of a local file with the same rows."""

import io
import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pyarrow.csv
from real_tables import nycflights
from source_servers import kafka_cluster, object_store

from . import report
from .service import Dataset, Service, serve

COPIES = 3
ROUNDS = 5
# The test cluster keeps 5 MiB of each, which is enough for their share once it is compressed.
PARTITIONS = 32
PIPED_ROWS = 40


def command(dataset: Dataset, *arguments: str) -> list[str]:
    return [
        os.environ["SKETCHD_BIN"],
        "push",
        "--url",
        f"http://{dataset.address}",
        "--dataset",
        dataset.name,
        *arguments,
    ]


def await_rows(dataset: Dataset, rows: int) -> None:
    while dataset.get()["absorbed_rows"] < rows:
        time.sleep(0.02)


def push(*arguments: str, variables: dict[str, str], dataset: Dataset, rows: int) -> None:
    subprocess.run(command(dataset, *arguments), env=os.environ | variables, check=True, capture_output=True)
    await_rows(dataset, rows)


def follow(path: Path, dataset: Dataset, rows: int) -> None:
    following = command(dataset, "--follow", str(path))
    with subprocess.Popen(following, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as follower:
        try:
            await_rows(dataset, rows)
        finally:
            follower.terminate()


def pipe(path: Path, dataset: Dataset, rows: int) -> None:
    with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as writer:
        subprocess.run(command(dataset, "--follow", "-"), stdin=writer.stdout, check=True, capture_output=True)
    await_rows(dataset, rows)


def race(service: Service, ways: dict[str, Callable[..., None]], first_row: bytes, rows: int) -> dict[str, float]:
    """The ways take turns. Each dataset has its columns beforehand, which spares the local push a pass."""
    times: dict[str, list[float]] = {name: [] for name in ways}
    for _ in range(ROUNDS):
        for name, way in ways.items():
            dataset = service.dataset()
            dataset.post(first_row)
            report.await_rest()
            seconds, _ = report.timed(partial(way, dataset=dataset, rows=rows + 1))
            assert dataset.get()["total_rows"] == rows + 1, name
            times[name].append(seconds)
            dataset.delete()
    return {name: statistics.median(seconds) for name, seconds in times.items()}


def pipe_delays(service: Service) -> list[float]:
    """From the writing of a row to a pipe until a sketch has it."""
    dataset = service.dataset(max_exemplars=2000)
    delays = []
    with subprocess.Popen(
        command(dataset, "--follow", "-"), stdin=subprocess.PIPE, stdout=subprocess.DEVNULL
    ) as follower:
        assert follower.stdin
        for row in range(PIPED_ROWS):
            follower.stdin.write(b'{"n": %d}\n' % row)
            follower.stdin.flush()
            delays.append(report.timed(partial(await_rows, dataset, row + 1))[0])
            time.sleep(0.013 * row)
    return delays


def run() -> None:
    flights = nycflights("flights")
    records = [json.dumps(row, default=str).encode() for row in flights.to_pylist()] * COPIES
    text = io.BytesIO()
    pyarrow.csv.write_csv(pyarrow.concat_tables([flights] * COPIES), text)
    contents = {"ndjson": b"\n".join(records) + b"\n", "csv": text.getvalue()}
    with (
        serve() as service,
        object_store() as store,
        kafka_cluster() as cluster,
        tempfile.TemporaryDirectory() as folder,
    ):
        bucket = store.new_bucket()
        topic = cluster.new_topic(PARTITIONS)
        cluster.produce(topic, ((at % PARTITIONS, record) for at, record in enumerate(records)), compression_type="lz4")
        for kind, content in contents.items():
            path = Path(folder, f"flights.{kind}")
            path.write_bytes(content)
            bucket.put(path.name, content)
            ways: dict[str, Callable[..., None]] = {
                "a local push": partial(push, str(path), variables={}),
                "a followed file": partial(follow, path),
                "a pipe": partial(pipe, path),
                "a bucket": partial(push, bucket.url(path.name), variables=store.variables),
            }
            if kind == "ndjson":
                ways["a topic"] = partial(push, cluster.url(topic), variables={})
            times = race(service, ways, records[0], len(records))
            local = times.pop("a local push")
            report.record(f"{kind}: rows a second of a local push", len(records) / local)
            for name, seconds in times.items():
                report.record(f"{kind}: the rate of {name} / that of a local push", local / seconds)
        delays = pipe_delays(service)
        report.record("a slow pipe: median seconds until a row is in the sketch", statistics.median(delays))
        report.record("a slow pipe: the longest", max(delays))
