"""Whole posts beside the peers' sketchers, and absorbing beside brute force."""

import statistics
import tempfile
from pathlib import Path

import numpy as np

from . import peers, promise, tables
from .report import compare, timed
from .service import Service, serve
from .tables import SHAPES, Table, standard

RUNS = 5
PEER_RUNS = 3


def first_post(service: Service, table: Table, body: bytes) -> float:
    """From the first byte sent until the answer, which follows the fsync and the sketch, to a new dataset."""

    def run() -> float:
        dataset = service.dataset()
        seconds, _ = timed(lambda: dataset.post(body))
        assert 0.8 * tables.BUDGET <= len(np.unique(promise.check(dataset, table.values))) <= tables.BUDGET
        dataset.delete()
        return seconds

    return statistics.median(run() for _ in range(RUNS))


def arrow() -> None:
    with serve() as service:
        ours = {name: first_post(service, standard(name), tables.arrow(standard(name).values)) for name in SHAPES}
    for name, seconds in ours.items():
        theirs = statistics.median(peers.by_datatable(standard(name)).seconds for _ in range(PEER_RUNS))
        compare(f"Arrow post, {name}", seconds, "datatable", theirs)
    with peers.h2o_node() as folder:
        for name, seconds in ours.items():
            frame = peers.load_into_h2o(standard(name), folder)
            theirs = statistics.median(peers.by_h2o(standard(name), frame).seconds for _ in range(PEER_RUNS))
            compare(f"Arrow post, {name}", seconds, "H2O", theirs)


def csv() -> None:
    with serve() as service, tempfile.TemporaryDirectory() as folder:
        for table in map(standard, SHAPES):
            body, path = tables.csv(table.values), Path(folder, "table.csv")
            ours = first_post(service, table, body)
            path.write_bytes(body)
            theirs = statistics.median(peers.by_datatable_from_csv(table, path) for _ in range(PEER_RUNS))
            compare(f"CSV post, {table.name}", ours, "datatable", theirs)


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
