"""The speed of outliers, scores and comparisons, beside scikit-learn and SciPy.

Each timed request is the first of a new version, so no cache answers it. The peers have their data in memory, and the
forest's fit is not timed.
"""

import json
import statistics
from collections.abc import Callable

import joblib
import numpy as np
import pyarrow as pa
from scipy.stats import ks_2samp
from sklearn.ensemble import IsolationForest

from . import tables
from .report import await_rest, compare, median_time, timed
from .service import Dataset, Service, serve
from .tables import Matrix

BATCH_ROWS = 1_000_000
BATCHES = 10
COLUMNS = 10
REQUESTS = 7


def batch(seed: int) -> Matrix:
    return tables.mixture(BATCH_ROWS, COLUMNS, 20, seed)


def skewed_batch(seed: int) -> Matrix:
    """Nearly all of each column lies in a small part of its range."""
    return np.exp(batch(seed) / 2)


def first_time(dataset: Dataset, row: Matrix, request: Callable[[], bytes]) -> tuple[float, bytes]:
    """The median time of a request, and its last answer. Posting `row` before each makes a new version."""
    times = []
    for _ in range(REQUESTS):
        dataset.post(tables.arrow(row))
        await_rest()
        seconds, answer = timed(request)
        times.append(seconds)
    return statistics.median(times), answer


def outliers(dataset: Dataset, row: Matrix) -> float:
    seconds, answer = first_time(dataset, row, lambda: dataset.call("GET", "/outliers"))
    assert len(json.loads(answer)["data"]) == 50
    return seconds


def scoring(dataset: Dataset, stored: Matrix) -> None:
    fresh = batch(seed=BATCHES)
    body = tables.arrow(fresh)
    ours, answer = first_time(dataset, stored[:1], lambda: dataset.call("POST", "/score?format=arrow", body))
    scores = pa.ipc.open_stream(answer).read_all()["_score"].to_numpy()
    assert len(scores) == len(fresh) and np.isfinite(scores).all()

    forest = IsolationForest(random_state=0).fit(stored)
    times = []
    for threads in 1, joblib.cpu_count():
        with joblib.parallel_config("threading", n_jobs=threads):
            times.append(median_time(lambda: forest.score_samples(fresh), len, runs=3))
    compare("Scoring 1M x 10", ours, "IsolationForest", min(times))


def halves(work: str, dataset: Dataset, values: Matrix) -> None:
    half = len(values) // 2
    a, b = {"_row": {"max": half - 1}}, {"_row": {"min": half, "max": len(values) - 1}}
    body = json.dumps({"a": {"where": a}, "b": {"where": b}}).encode()
    ours, answer = first_time(dataset, values[:1], lambda: dataset.call("POST", "/compare", body))
    columns = np.ascontiguousarray(values.T)
    theirs, tests = timed(lambda: [ks_2samp(column[:half], column[half:]) for column in columns])
    found = {column["name"]: column["distance"] for column in json.loads(answer)["columns"]}
    assert all(abs(found[f"x{at}"] - test.statistic) <= 0.004 for at, test in enumerate(tests))
    compare(work, ours, "ks_2samp", theirs)


def filled(service: Service, batches: list[Matrix]) -> Dataset:
    dataset = service.dataset()
    for values in batches:
        dataset.post(tables.arrow(values))
    return dataset


def run() -> None:
    with serve() as service:
        batches = [batch(seed) for seed in range(BATCHES)]
        short, long = filled(service, batches[:1]), filled(service, batches)
        compare("Outliers of 10M rows", outliers(long, batches[0][:1]), "of 1M rows", outliers(short, batches[0][:1]))
        scoring(short, batches[0])
        halves("Comparing halves of 10M x 10", long, np.concatenate(batches))
        long.delete()
        batches = [skewed_batch(seed) for seed in range(BATCHES)]
        halves("Comparing halves of 10M x 10, skewed", filled(service, batches), np.concatenate(batches))
