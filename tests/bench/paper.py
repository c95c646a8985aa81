"""Tables 1 and 2 of Wilkinson and Luo's paper. The second needs their data, in `$SKETCHD_PUBLIC_DATA`."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow.csv
from scipy.spatial.distance import pdist

from . import promise, tables
from .report import head, median_time, row, timed
from .service import Service, serve
from .tables import Matrix, Rows

# CUR is random, so it gets many tries.
CUR_RUNS = 100


def table_1(service: Service) -> None:
    random = np.random.default_rng(1)
    values, dataset = random.standard_normal((1_000_000, 3)), service.dataset(radius=0.119, assignment="first")
    dataset.post(tables.arrow(values))
    exemplars, counts = np.unique(promise.check(dataset, values), return_counts=True)
    sample = values[random.choice(len(values), len(exemplars), replace=False)]
    head(["rows", "m", "min", "max", "mean", "median", "SD"])
    # Repeating each exemplar by its count is what frequency weights mean.
    weighted = values[exemplars].repeat(counts, axis=0)
    for name, size, rows in [
        ("all", len(values), values),
        ("sketch", len(counts), weighted),
        ("sample", len(sample), sample),
    ]:
        summaries = rows.min(0), rows.max(0), rows.mean(0), np.median(rows, axis=0), rows.std(0, ddof=1)
        row(name, f"{size:,}", *(", ".join(f"{value:.2f}" for value in summary) for summary in summaries))


def linear_time_cur(values: Matrix, rows: int, columns: int, seed: int) -> tuple[Rows, Rows, Matrix]:
    """Drineas, Kannan and Mahoney's method: the rows and columns, drawn by squared norm with replacement, and U."""
    random, squares = np.random.default_rng(seed), values**2
    p, q = squares.sum(1) / squares.sum(), squares.sum(0) / squares.sum()
    i, j = random.choice(len(p), rows, p=p), random.choice(len(q), columns, p=q)
    c = values[:, j] / np.sqrt(columns * q[j])
    return i, j, np.linalg.pinv(c.T @ c) @ (c[i] / np.sqrt(rows * p[i, None])).T


def public(name: str) -> Matrix:
    table = pyarrow.csv.read_csv(Path(os.environ["SKETCHD_PUBLIC_DATA"], name))
    return np.column_stack([np.asarray(column, dtype=np.float64) for column in table.columns])


def clusters() -> Matrix:
    random = np.random.default_rng(1)
    values, centres = random.normal(0, 0.1, (1000, 100)), np.array([(0, 0), (0, 2), (1, 1), (1, 2), (2, 0), (2, 1)])
    values[:, 3:5] += centres[random.integers(6, size=1000)]
    return values


def tries(values: Matrix, rows: int, columns: int) -> tuple[float, list[tuple[Rows, Rows, Matrix]]]:
    seconds, found = timed(lambda: [linear_time_cur(values, rows, columns, seed) for seed in range(CUR_RUNS)])
    return seconds / CUR_RUNS, found


def sketch_time(service: Service, values: Matrix, route: str, check: Callable[[list[str]], None], **more: int) -> float:
    """A post to a new dataset and the read, so with HTTP and an fsync."""
    body = tables.arrow(values)

    def post_and_read() -> list[str]:
        dataset = service.dataset(scale="none", **more)
        dataset.post(body)
        answer = dataset.get(route)
        if "selected" in answer:
            return [column["name"] for column in answer["selected"]]
        return [str(exemplar["_row"]) for exemplar in answer["data"]]

    return median_time(post_and_read, check)


def odd_row(service: Service, name: str, values: Matrix) -> None:
    # The files have the odd point first, where any Leader keeps it. Here it comes last.
    values, odd = values[::-1].copy(), len(values) - 1
    found: list[list[str]] = []
    ours = sketch_time(service, values, "/sketch", found.append, max_exemplars=500)
    assert all(answer == found[0] for answer in found) and len(found[0]) <= 500
    theirs, runs = tries(values, 500, 2)
    hits = sum(odd in rows for rows, _, _ in runs)
    hit = "yes" if str(odd) in found[0] else "no"
    row(name, f"{len(found[0])} rows", "", "", hit, f"{hits}%", f"{ours * 1000:.1f}", f"{theirs * 1000:.1f}")


def hidden_columns(service: Service, name: str, values: Matrix, hidden: set[int]) -> None:
    found: list[list[str]] = []
    ours = sketch_time(service, values, f"/columns?over=rows&cols={len(hidden)}", found.append)
    assert all(answer == found[0] for answer in found)
    chosen, whole = [int(column[1:]) for column in found[0]], pdist(values, "sqeuclidean")

    def correlation(columns: list[int]) -> float:
        part = pdist(values[:, columns], "sqeuclidean")
        return float(part @ whole / np.linalg.norm(part) / np.linalg.norm(whole))

    theirs, runs = tries(values, len(values), len(hidden))
    mean = np.mean([correlation(list(columns)) for _, columns, _ in runs])
    hits = sum(set(columns) == hidden for _, columns, _ in runs)
    scores = f"{correlation(chosen):.2f}", f"{mean:.2f}", "yes" if set(chosen) == hidden else "no", f"{hits}%"
    row(name, f"{len(hidden)} columns", *scores, f"{ours * 1000:.1f}", f"{theirs * 1000:.1f}")


def run() -> None:
    with serve() as service:
        table_1(service)
        head(["data", "kept", "correlation", "CUR's mean", "hit", "CUR's hits", "ms", "CUR's ms"])
        hidden_columns(service, "Cluster", clusters(), {3, 4})
        if "SKETCHD_PUBLIC_DATA" not in os.environ:
            print("The other five need the paper's files: set SKETCHD_PUBLIC_DATA.")
            return
        hidden_columns(service, "Donut", public("donut.csv"), {3, 4})
        hidden_columns(service, "Outlier", public("outlier.csv"), {3, 4})
        hidden_columns(service, "SwissRoll", public("swiss.csv"), {0, 1, 2})
        odd_row(service, "Outlier2D", public("outlier2D.csv"))
        odd_row(service, "Inlier2D", public("inlier2D.csv"))
