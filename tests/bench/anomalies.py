"""How well `_score` finds the known anomalies of public tables, beside IsolationForest. Both have default settings."""

import os
import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import LocalOutlierFactor

from . import report, tables
from .service import Service, serve
from .tables import Matrix

FOREST_SEEDS = range(5)
TABLE_SEEDS = range(5)


def in_a_hole(random: np.random.Generator) -> Matrix:
    square = random.uniform(-1, 1, (5000, 2))
    return np.vstack([[0, 0], square[np.hypot(*square.T) > 0.15]])


def beside_a_tight_cluster(random: np.random.Generator) -> Matrix:
    return np.vstack([[0.5, 0], random.normal(0, 0.05, (2000, 2)), random.normal([5, 0], 1, (2000, 2))])


def wrong_readings(columns: int, readings: list[float], random: np.random.Generator) -> Matrix:
    values = random.normal(size=(2000, columns))
    values[: len(readings), 0] = readings
    return values


# Row 0 of each table is the odd one.
HARD_CASES: dict[str, Callable[[np.random.Generator], Matrix]] = {
    "in a hole": in_a_hole,
    "beside a tight cluster": beside_a_tight_cluster,
    "10 among 10 columns": partial(wrong_readings, 10, [10]),
    "10 among 100 columns": partial(wrong_readings, 100, [10]),
    "10 among 1,000 columns": partial(wrong_readings, 1000, [10]),
    "10 beside 1,000, among 10 columns": partial(wrong_readings, 10, [10, 1000]),
}


def ranks_of_first_row(service: Service, values: Matrix) -> list[int]:
    scores = []
    for scale in "range", "robust":
        dataset = service.dataset(scale=scale)
        dataset.post(tables.arrow(values))
        scores.append(dataset.table("/assignments", scores="true")["_score"].to_numpy())
        dataset.delete()
    scores.append(-IsolationForest(random_state=0).fit(values).score_samples(values))
    scores.append(-LocalOutlierFactor().fit(values).negative_outlier_factor_)
    return [int((of_method >= of_method[0]).sum()) for of_method in scores]


def hard_cases() -> None:
    report.head(["odd row", "sketchd", "with `robust`", "IsolationForest", "LOF"])
    with serve() as service:
        for name, make in HARD_CASES.items():
            ranks = [ranks_of_first_row(service, make(np.random.default_rng(seed))) for seed in TABLE_SEEDS]
            report.row(name, *(f"{rank:,.0f}" for rank in np.median(ranks, axis=0)))


def run() -> None:
    hard_cases()
    folder = os.environ.get("SKETCHD_PUBLIC_DATA")
    if not folder:
        print("Skipped the public tables: SKETCHD_PUBLIC_DATA names no folder.")
        return
    areas = []
    report.head(["table", "rows", "columns", "sketchd", "IsolationForest"])
    with serve() as service:
        for path in sorted(Path(folder, "anomalies").glob("*.npz"), key=lambda path: path.stem.lower()):
            with np.load(path) as arrays:
                values, is_anomaly = arrays["X"].astype(np.float64), arrays["y"]
            dataset = service.dataset()
            dataset.post(tables.arrow(values))
            ours = roc_auc_score(is_anomaly, dataset.table("/assignments", scores="true")["_score"])
            forests = (IsolationForest(random_state=seed).fit(values) for seed in FOREST_SEEDS)
            theirs = statistics.mean(roc_auc_score(is_anomaly, -forest.score_samples(values)) for forest in forests)
            report.row(path.stem, *values.shape, f"{ours:.3f}", f"{theirs:.3f}")
            areas.append((ours, theirs))
    ours, theirs = np.mean(areas, axis=0)
    report.row("mean", "", "", f"{ours:.3f}", f"{theirs:.3f}")
    report.record("Mean ROC AUC of `_score`", ours)
    report.record("Mean ROC AUC of IsolationForest", theirs)
