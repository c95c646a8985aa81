"""What refits cost on awkward streams, and how tight the sketch is at the end."""

from collections.abc import Callable

import numpy as np

from . import promise, tables
from .report import head, record, row
from .service import Service, serve
from .tables import BUDGET, Matrix

ROWS = 500_000
BATCHES = 500


def late_shift(random: np.random.Generator) -> Matrix:
    values = random.standard_normal((ROWS, 4))
    values[ROWS * 9 // 10 :] += 8
    return values


def in_order(random: np.random.Generator) -> Matrix:
    values = random.standard_normal((ROWS, 4))
    return values[values[:, 0].argsort()]


STREAMS: dict[str, Callable[[np.random.Generator], Matrix]] = {
    "steady, 10 columns": lambda _: tables.mixture(ROWS, 10, 20, seed=1),
    "heavy-tailed (log-normal), 4 columns": lambda random: random.lognormal(size=(ROWS, 4)),
    "sorted by a column, 4 columns": in_order,
    "random walk, 4 columns": lambda random: random.standard_normal((ROWS, 4)).cumsum(0),
    "shift in the last tenth, 4 columns": late_shift,
    "1,000 skewed columns": lambda random: random.lognormal(size=(ROWS // 25, 1000)),
}


def best_offline_radius(service: Service, values: Matrix) -> float:
    """The least radius, by bisection to 0.5%, at which Leader on the whole table stays within the budget."""
    dataset = service.dataset(max_exemplars=BUDGET)
    dataset.post(tables.arrow(values))
    high: float = dataset.get()["fit"]["radius"]
    low = 0.75 * high
    while high > 1.005 * low:
        middle = (low + high) / 2
        dataset.call("PATCH", "?wait=600", f'{{"radius": {middle}}}'.encode())
        # A radius that would pass the budget is raised.
        low, high = (low, middle) if dataset.get()["fit"]["radius"] == middle else (middle, high)
    dataset.call("PATCH", "?wait=600", f'{{"radius": {high}}}'.encode())
    assert len(np.unique(promise.check(dataset, values))) <= BUDGET
    dataset.delete()
    return high


def replays_with_robust_scales(service: Service, values: Matrix) -> float:
    dataset = service.dataset(scale="robust")
    for batch in np.array_split(values, BATCHES):
        dataset.post(tables.arrow(batch))
    promise.check(dataset, values)
    replayed: float = dataset.get()["replayed_rows"] / len(values)
    dataset.delete()
    return replayed


def run() -> None:
    print(f"{BATCHES} batches, each absorbed before the next. Distances are in units of the final ranges.")
    head(["stream", "rows", "exemplars", "refits", "replayed / rows", "farthest / best radius", "replayed, robust"])
    worst = np.zeros(3)
    with serve() as service:
        for name, make in STREAMS.items():
            values, dataset = make(np.random.default_rng(1)), service.dataset()
            for batch in np.array_split(values, BATCHES):
                dataset.post(tables.arrow(batch))
            found, assigned, points = dataset.get(), promise.check(dataset, values), tables.by_range(values)
            dataset.delete()
            farthest = np.sqrt(promise.squared_distances(points, points[assigned]).max())
            replayed, looseness = found["replayed_rows"] / len(values), farthest / best_offline_radius(service, values)
            robust = replays_with_robust_scales(service, values)
            worst = np.maximum(worst, [replayed, looseness, robust])
            sizes = f"{len(values):,}", f"{found['exemplars']:,}"
            row(name, *sizes, found["refits"], f"{replayed:.2f}", f"{looseness:.2f}", f"{robust:.2f}")
    record("Streams: rows replayed / rows, at worst", worst[0])
    record("Streams: farthest member / best radius, at worst", worst[1])
    record("Streams with a robust scale: rows replayed / rows, at worst", worst[2])
