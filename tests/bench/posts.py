"""Whole posts beside the peers' sketchers, and absorbing beside brute force."""

import statistics
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from . import peers, promise, real, tables
from .report import await_rest, compare, timed
from .service import Dataset, Service, serve
from .tables import SHAPES, Matrix, Table, standard

RUNS = 5
PEER_RUNS = 3

# The values of the columns with these names.
Numbers = Callable[[list[str]], Matrix]


def first_post(service: Service, numbers: Numbers, body: bytes, budget: int | None = None) -> float:
    """From the first byte sent until the answer, which follows the fsync and the sketch, to a dataset with no rows."""

    def check(dataset: Dataset) -> None:
        values = numbers([column["name"] for column in dataset.get()["fit"]["columns"]])
        most = budget or tables.BUDGET
        assert 0.8 * most <= len(np.unique(promise.check(dataset, values))) <= most

    def run() -> float:
        dataset = service.dataset(max_exemplars=budget) if budget else service.dataset()
        await_rest()
        seconds, _ = timed(lambda: dataset.post(body))
        check(dataset)
        dataset.delete()
        return seconds

    return statistics.median(run() for _ in range(RUNS))


def all_of(table: Table) -> Numbers:
    return lambda _: table.values


def peer_time(work: Callable[[], float]) -> float:
    await_rest()
    return statistics.median(work() for _ in range(PEER_RUNS))


def arrow() -> None:
    with serve() as service:
        for table in map(standard, SHAPES):
            body = tables.arrow(table.values)
            await_rest()
            outcomes = [peers.by_datatable(table) for _ in range(PEER_RUNS)]
            theirs = statistics.median(outcome.seconds for outcome in outcomes)
            compare(f"Arrow post, {table.name}", first_post(service, all_of(table), body), "datatable", theirs)
            kept = statistics.median_low(len(outcome.representatives) for outcome in outcomes)
            ours = first_post(service, all_of(table), body, kept)
            compare(f"Arrow post, {table.name}, to {kept} exemplars", ours, "datatable", theirs)


def h2o() -> None:
    with serve() as service:
        ours = {
            table.name: first_post(service, all_of(table), tables.arrow(table.values))
            for table in map(standard, SHAPES)
        }
    with peers.h2o_node() as folder:
        for name, seconds in ours.items():
            frame = peers.load_into_h2o(standard(name), folder)
            theirs = statistics.median(peers.by_h2o(standard(name), frame).seconds for _ in range(PEER_RUNS))
            compare(f"Arrow post, {name}", seconds, "H2O", theirs)


def compare_csv(service: Service, name: str, numbers: Numbers, body: bytes) -> None:
    ours = first_post(service, numbers, body)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        path.write_bytes(body)
        theirs = peer_time(partial(peers.by_datatable_from_csv, path, body.count(b"\n") - 1))
    compare(f"CSV post, {name}", ours, "datatable", theirs)


def csv() -> None:
    with serve() as service:
        for table in map(standard, SHAPES):
            compare_csv(service, table.name, all_of(table), tables.csv(table.values))


def real_tables() -> None:
    with serve() as service:
        for table in map(real.load, real.NAMES):
            compare_csv(service, table.name, table.numbers, table.csv)


def absorb() -> None:
    """The same rows again, so that the fit holds and faiss searches the same centres. Each has a run to warm up."""
    # Sealing would start between the runs, and take a core from either.
    with serve("--segment-bytes", "1GiB", "--cache-bytes", "1GiB") as service:
        for table in map(standard, SHAPES):
            dataset, body = service.dataset(), tables.arrow(table.values)
            for _ in range(2 + RUNS):
                dataset.post(body)
            description, (first, *later) = dataset.get(), np.split(dataset.assignments(), 2 + RUNS)
            ours = statistics.median(service.absorbing_times(dataset)[2:])
            dataset.delete()
            assert description["refits"] == 0 and all((again == later[0]).all() for again in later)
            points, exemplars = promise.scaled(table.values, description["fit"]), np.unique(first)

            searches = [peers.nearest_by_faiss(points, points[exemplars]) for _ in range(1 + RUNS)]
            # faiss misjudges a few close calls in f32.
            assert all((exemplars[found] == later[0]).mean() > 0.99 for _, found in searches)
            promise.verify(np.concatenate([points] * 2), np.concatenate([first, later[0]]), description["fit"])
            theirs = statistics.median(seconds for seconds, _ in searches[1:])
            compare(f"Absorbing, {table.name}", ours, "faiss", theirs)
