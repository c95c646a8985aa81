"""The server's memory under the heaviest requests, one at a time and from many clients at once."""

import http.client
import json
import random
import socket
import statistics
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pyarrow as pa

from . import real, report, tables
from .service import Dataset, Service, serve

MIB = 1 << 20
BUDGET = "--max-memory-bytes", "1GiB"
CLIENTS, POSTERS, SECONDS = 64, 16, 60
STALLED = 12


@dataclass(frozen=True)
class Ask:
    table: str
    route: str
    body: object = None


ALL: dict[str, object] = {}
LATE = {"where": {"delay": {"min": 0}}}
GRID = {"by": [{"column": "delay", "bins": 1000}, {"column": "distance", "bins": 1000}]}
READS = [
    Ask("wide", "/sketch"),
    Ask("wide", "/sketch?envelopes=true"),
    Ask("wide", "/sketch?envelopes=true&format=parquet"),
    Ask("wide", "/sketch?rows=200&format=arrow"),
    Ask("wide", "/columns?cols=20"),
    Ask("wide", "/columns?cols=20&over=rows"),
    Ask("wide", "/distances?format=csv"),
    Ask("wide", "/projection?components=20"),
    Ask("wide", "/ordering"),
    Ask("wide", "/outliers?limit=800"),
    Ask("wide", "/sample?format=arrow"),
    Ask("wide", "/summary?quantiles=true"),
    Ask("wide", "/brush/rows?format=parquet", ALL),
    Ask("wide", "/brush/sketch?format=arrow", {"where": {"x0": {"min": -9}}}),
    Ask("wide", "/compare", {"a": {"where": {"_row": {"min": 800}}}}),
    Ask("long", "/assignments?format=parquet&scores=true"),
    Ask("long", "/brush/rows?format=csv", LATE),
    Ask("long", "/brush/sketch", LATE),
    Ask("long", "/sample?rows=100000"),
    Ask("long", "/summary?quantiles=true&by=origin"),
    Ask("long", "/bins", GRID),
    Ask("long", "/bins", {"by": [{"column": "date", "top": 1000}]}),
    Ask("long", "/compare", {"a": LATE}),
    Ask("long", "/distances?format=arrow"),
    Ask("long", "/columns?cols=1&method=arrays"),
]


def send(address: str, path: str, body: bytes | None = None) -> int:
    """The status, once the whole answer has been read and thrown away."""
    connection = http.client.HTTPConnection(address, timeout=900)
    connection.request("GET" if body is None else "POST", path, body)
    answer = connection.getresponse()
    while answer.read(MIB):
        pass
    connection.close()
    assert answer.status < 300 or (answer.status in (413, 429, 503)), (path, answer.status)
    assert answer.status not in (429, 503) or answer.getheader("Retry-After")
    return answer.status


class Watched:
    """A server with a wide table whose every ball has an envelope, a long real one, and a small one."""

    def __init__(self, service: Service) -> None:
        self.service = service
        self.wide = tables.arrow(tables.mixture(800, 5000, 5, seed=1))
        self.datasets = {name: service.dataset() for name in ("wide", "long", "small")}
        for _ in range(2):
            self.datasets["wide"].post(self.wide)
        self.datasets["long"].post(real.load("flights of 2001").csv)
        self.datasets["small"].post(tables.arrow(tables.mixture(5000, 4, 5, seed=1)))
        self.process = Path(f"/proc/{service.pid()}")
        report.await_rest()

    def ask(self, ask: Ask) -> int:
        body = None if ask.body is None else json.dumps(ask.body).encode()
        return send(self.service.address, f"/v1/datasets/{self.datasets[ask.table].name}{ask.route}", body)

    def mebibytes(self, field: str) -> float:
        lines = (self.process / "status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024

    def peak(self, work: Callable[[], object]) -> float:
        (self.process / "clear_refs").write_text("5")
        work()
        return self.mebibytes("VmHWM")

    def claimed(self) -> float:
        return (self.service.metric("in_flight_bytes") + self.service.metric("upkeep_bytes")) / MIB


@contextmanager
def sampled(measure: Callable[[], float], every: float) -> Iterator[list[float]]:
    samples, done = list[float](), threading.Event()

    def sample() -> None:
        while not done.wait(every):
            samples.append(measure())

    with ThreadPoolExecutor(1) as pool:
        sampling = pool.submit(sample)
        try:
            yield samples
        finally:
            done.set()
        sampling.result()


def one_at_a_time(server: Watched) -> None:
    """Claims are looked at every 5 ms, so a short one can be missed."""
    report.head(["work", "MiB claimed", "MiB taken", "seconds"])

    def measure(name: str, work: Callable[[], object]) -> None:
        time.sleep(1.2)
        before = server.mebibytes("VmRSS")
        with sampled(server.claimed, 0.005) as claims:
            seconds, peak = report.timed(lambda: server.peak(work))
        report.row(name, f"{max(claims, default=0):.0f}", f"{peak - before:.0f}", f"{seconds:.1f}")

    for ask in READS:
        measure(f"{ask.table} {ask.route}", partial(server.ask, ask))
    for name in ("wide", "long"):
        measure(f"{name} /refit", partial(server.ask, Ask(name, "/refit?wait=600", ALL)))


def crowd(server: Watched, name: str, reads: list[Ask], clients: int, posters: int, seconds: float) -> None:
    """Each poster fills a dataset of its own, refits it and deletes it. Half post the wide table, and half a CSV."""
    address, deadline = server.service.address, time.monotonic() + seconds

    def client(number: int) -> Counter[int]:
        statuses, chance = Counter[int](), random.Random(number)
        body = server.wide if number % 2 else real.load("flights of 2013").csv
        while time.monotonic() < deadline:
            if number >= posters:
                status = server.ask(chance.choice(reads))
            else:
                dataset = Dataset(address, f"posted-{number}")
                status = send(address, f"/v1/datasets/{dataset.name}/rows?wait=600", body)
                if status == 200:
                    statuses[send(address, f"/v1/datasets/{dataset.name}/refit?wait=600", b"")] += 1
                    dataset.delete()
            statuses[status] += 1
            time.sleep(0 if status == 200 else 1)
        return statuses

    def seconds_of(path: str) -> Callable[[], float]:
        def measure() -> float:
            taken, status = report.timed(lambda: send(address, path))
            assert status == 200, path
            return taken

        return measure

    def work() -> None:
        with ThreadPoolExecutor(clients) as pool:
            statuses.update(sum(pool.map(client, range(clients)), Counter[int]()))

    statuses = Counter[int]()
    small = f"/v1/datasets/{server.datasets['small'].name}/sketch?rows=100"
    with sampled(seconds_of("/healthz"), 0.1) as probes, sampled(seconds_of(small), 0.1) as small_reads:
        peak = server.peak(work)
    delays = (f"{1000 * statistics.median(times):.1f}, {1000 * max(times):.0f}" for times in (probes, small_reads))
    report.row(name, f"{peak:.0f}", statuses[200], statuses[429] + statuses[503], *delays)
    report.record(f"{name}: peak MiB", peak)


def stalled(server: Watched) -> None:
    host, port = server.service.address.split(":")
    path = f"/v1/datasets/{server.datasets['wide'].name}/sketch?envelopes=true"
    clients = [socket.create_connection((host, int(port))) for _ in range(STALLED)]
    before = server.mebibytes("VmRSS")
    for client in clients:
        client.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    time.sleep(3)
    held = server.mebibytes("VmRSS") - before
    print(f"\n{STALLED} clients that stop reading hold {held:.0f} MiB, and are charged {server.claimed():.0f}.")
    for client in clients:
        client.close()


def bomb() -> None:
    sink = pa.BufferOutputStream()
    with pa.CompressedOutputStream(sink, "zstd") as packed:
        for _ in range(6 << 6):
            packed.write(b"1\n" * (8 * MIB))
    body = bytes(sink.getvalue())
    with serve() as service:
        assert send(service.address, "/v1/datasets/bomb/rows", body) == 413
        (peak,) = (line for line in Path(f"/proc/{service.pid()}/status").read_text().splitlines() if "VmHWM" in line)
    print(f"6 GiB in {len(body) // 1000} KB of zstd are refused at a peak of {int(peak.split()[1]) // 1024} MiB.")


def run() -> None:
    with serve(*BUDGET) as service:
        one_at_a_time(Watched(service))
    with serve(*BUDGET) as service:
        server = Watched(service)
        stalled(server)
        report.head(["clients", "peak MiB", "answered", "told to retry", "`/healthz`, ms", "a small read, ms"])
        crowd(server, "32 on the wide sketch as Parquet", READS[2:3], 32, 0, SECONDS / 4)
        crowd(server, f"{CLIENTS} on all reads", READS, CLIENTS, 0, SECONDS / 2)
        crowd(server, f"{CLIENTS}, of which {POSTERS} post", READS, CLIENTS, POSTERS, SECONDS)
    bomb()
