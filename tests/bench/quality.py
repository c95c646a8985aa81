"""How far rows lie from what stands for them, at equal numbers of exemplars."""

from collections.abc import Iterator

import numpy as np

from . import peers, promise, tables
from .peers import Outcome
from .report import head, row, timed
from .service import Service, serve
from .tables import SHAPES, Table, standard


def by_sketchd(service: Service, table: Table, budget: int) -> Outcome:
    dataset, body = service.dataset(max_exemplars=budget), tables.arrow(table.values)
    seconds, _ = timed(lambda: dataset.post(body))
    exemplars, membership = np.unique(promise.check(dataset, table.values), return_inverse=True)
    dataset.delete()
    return Outcome(seconds, table.values[exemplars], membership)


def scores(table: Table, outcome: Outcome) -> list[str]:
    """Distances are in units of each column's range. An outlier is kept if it stands for itself."""
    gaps = (table.values - outcome.representatives[outcome.membership]) / np.ptp(table.values, axis=0)
    distances = np.linalg.norm(gaps, axis=1)
    # datatable rounds its exemplars to f32.
    kept = (distances[table.outliers] < 1e-5).sum()
    return [
        f"{len(outcome.representatives):,}",
        f"{distances.max():.3f}",
        f"{np.sqrt((distances**2).mean()):.3f}",
        f"{kept}",
        f"{outcome.seconds:.2f}",
    ]


def outcomes(table: Table, h2o: Outcome) -> Iterator[tuple[str, Outcome]]:
    yield "datatable", peers.by_datatable(table)
    yield "H2O", h2o
    yield "Birch", peers.by_birch(table)
    yield "uniform sample", peers.by_sample(table, tables.BUDGET)


def run() -> None:
    with peers.h2o_node() as folder:
        by_h2o = [peers.by_h2o(table, peers.load_into_h2o(table, folder)) for table in map(standard, SHAPES)]
    print("Each cell has the peer's figure, then that of sketchd with the peer's count as its budget.")
    head(["table", "peer", "exemplars", "farthest", "RMS", f"outliers of {tables.PLANTED}", "seconds"])
    with serve() as service:
        for table, h2o in zip(map(standard, SHAPES), by_h2o, strict=True):
            for peer, theirs in outcomes(table, h2o):
                ours = by_sketchd(service, table, len(theirs.representatives))
                row(table.name, peer, *map(" / ".join, zip(scores(table, theirs), scores(table, ours), strict=True)))
