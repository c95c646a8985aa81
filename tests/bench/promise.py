"""Checks in NumPy that a served sketch is what Algorithm 1 gives under its fit."""

import hashlib
import json
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from .service import Dataset
from .tables import Matrix, Rows

BLOCK_ROWS = 256
_verified: set[bytes] = set()


def scaled(values: Matrix, fit: dict[str, Any]) -> Matrix:
    offsets, units, fills = (np.array([it[field] for it in fit["columns"]]) for field in ("offset", "unit", "fill"))
    points: Matrix = (np.where(np.isnan(values), fills, values) - offsets) / units
    return points


def squared_distances(points: Matrix, others: Matrix) -> Matrix:
    """Row by row, summed in column order."""
    total = np.zeros(len(points))
    for gap in (points - others).T:
        total += gap * gap
    return total


def check(dataset: Dataset, values: Matrix) -> Rows:
    """Returns each row's exemplar. An answer that is identical to a verified one is not worked through again."""
    sketch, assigned = dataset.get("/sketch"), dataset.assignments()
    exemplars, counts = np.unique(assigned, return_counts=True)
    assert len(assigned) == len(values)
    assert [(row["_row"], row["_count"]) for row in sketch["data"]] == list(zip(exemplars, counts, strict=True))
    digest = hashlib.sha256(json.dumps(sketch["fit"]).encode() + assigned.tobytes() + values[-1].tobytes()).digest()
    if digest not in _verified:
        verify(scaled(values, sketch["fit"]), assigned, sketch["fit"])
        _verified.add(digest)
    return assigned


def verify(points: Matrix, assigned: Rows, fit: dict[str, Any]) -> None:
    # If every row has an earlier exemplar in reach and no exemplar has, these are Algorithm 1's exemplars.
    exemplars, reach = np.unique(assigned), fit["radius"] * fit["radius"]
    own = squared_distances(points, points[assigned])
    assert (assigned <= np.arange(len(points))).all() and (assigned[exemplars] == exemplars).all()
    assert ((own < reach) | (own == 0)).all()
    assert (pdist(points[exemplars], "sqeuclidean") >= reach * (1 - 1e-12)).all()

    centres = points[exemplars]
    # One product then gives |e|^2 - 2 x.e for each row x and exemplar e.
    weights = np.column_stack([-2 * centres, (centres**2).sum(1)])
    for start in range(0, len(points), BLOCK_ROWS):
        block = points[start : start + BLOCK_ROWS]
        rows, norms = np.arange(start, start + len(block)), (block**2).sum(1)
        old, known = np.searchsorted(exemplars, [start, rows[-1] + 1])
        partial = np.column_stack([block, np.ones(len(block))]) @ weights[:known].T
        rounding = 1e-12 * (1 + norms)
        if fit["assignment"] == "nearest":
            partial[:, old:][exemplars[old:known] > rows[:, None]] = np.inf
            assert (partial.min(1) + norms >= own[rows] - rounding).all()
        else:
            partial[exemplars[:known] >= assigned[rows, None]] = np.inf
            assert (partial.min(1) + norms >= reach - rounding).all()
