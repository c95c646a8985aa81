"""How well `_score` finds the known anomalies of public tables, beside IsolationForest. Both have default settings."""

import os
import statistics
from pathlib import Path

import numpy as np
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score

from . import report, tables
from .service import serve

FOREST_SEEDS = range(5)


def run() -> None:
    folder = os.environ.get("SKETCHD_PUBLIC_DATA")
    if not folder:
        print("Skipped: SKETCHD_PUBLIC_DATA names no folder.")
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
