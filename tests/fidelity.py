"""How truly some weighted rows picture their table. The tests and the benchmark share these measures."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.spatial import KDTree

Floats = NDArray[np.float64]
Rows = NDArray[np.int64]

# A column of text or booleans with at most this many values is a label.
MOST_LABEL_VALUES = 20
HUDDLE = 128


class Errors(NamedTuple):
    """Smaller is better, and the whole table has 0 for each."""

    ks: float
    """The largest Kolmogorov-Smirnov distance of a column of numbers or times, among its finite values."""
    variation: float
    """The largest total variation of a label, with missing as one more value. 0 if the table has no label."""
    farthest: float
    """The largest distance from a row to the nearest kept one."""


def mean(errors: Iterable[Errors]) -> Errors:
    return Errors(*np.mean(list(errors), axis=0).tolist())


class Truth:
    """A whole table, against which to measure its pictures. `fit` is an answer's, and may have only measures."""

    def __init__(self, table: pa.Table, fit: Mapping[str, Any]) -> None:
        self.rows: int = table.num_rows
        self.numbers = [_numbers(column) for column in table.columns if _is_ordered(column.type)]
        self.ascending = [np.sort(values[np.isfinite(values)]) for values in self.numbers]
        others = (_codes(column) for column in table.columns if not _is_ordered(column.type))
        self.labels = [codes for codes in others if codes.max() < MOST_LABEL_VALUES]
        self.shares = [np.bincount(codes) / self.rows for codes in self.labels]
        self.points = np.column_stack([_coordinates(table[column["name"]], column) for column in fit["columns"]])
        self.huddles = _huddles(self.points)

    def errors(self, rows: Rows, weights: Floats) -> Errors:
        """The errors of the rows with these numbers, each standing for its weight."""
        distances = [
            _ks(whole, values[rows], weights) for whole, values in zip(self.ascending, self.numbers, strict=True)
        ]
        variations = [
            _variation(whole, codes[rows], weights) for whole, codes in zip(self.shares, self.labels, strict=True)
        ]
        return Errors(
            max(distances, default=0.0), max(variations, default=0.0), _farthest(self.huddles, self.points[rows])
        )

    def uniform_errors(self, size: int, seed: int) -> Errors:
        """The errors of a uniform sample without replacement."""
        return self.errors(np.random.default_rng(seed).choice(self.rows, size, replace=False), np.ones(size))


def _is_ordered(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_temporal(kind))


def _numbers(column: pa.ChunkedArray) -> Floats:
    """Times are in their own unit, and missing values are NaN."""
    if pa.types.is_temporal(column.type):
        column = column.cast(pa.int32() if column.type.bit_width == 32 else pa.int64())
    return np.asarray(column.cast(pa.float64(), safe=False).to_numpy(), dtype=np.float64)


def _codes(column: pa.ChunkedArray) -> Rows:
    return np.asarray(column.combine_chunks().dictionary_encode(null_encoding="encode").indices, dtype=np.int64)


def _coordinates(column: pa.ChunkedArray, fit: Mapping[str, Any]) -> Floats:
    assert fit["role"] == "measure" and not pa.types.is_temporal(column.type), f"{fit['name']} is not a plain measure"
    values = _numbers(column)
    if fit.get("transform") == "log":
        values = np.log(np.where(values > 0, values, np.nan))
    return np.asarray((np.where(np.isfinite(values), values, fit["fill"]) - fit["offset"]) / fit["unit"])


def _ks(ascending: Floats, values: Floats, weights: Floats) -> float:
    is_finite = np.isfinite(values)
    if not is_finite.any():
        return float(len(ascending) > 0)
    steps, step_of_row = np.unique(values[is_finite], return_inverse=True)
    shares = np.bincount(step_of_row, weights[is_finite]) / weights[is_finite].sum()
    up_to = np.cumsum(shares)
    # The gap is widest at one of the kept values, or just below it.
    at = up_to - np.searchsorted(ascending, steps, "right") / len(ascending)
    below = up_to - shares - np.searchsorted(ascending, steps, "left") / len(ascending)
    return float(np.abs([at, below]).max())


def _variation(shares: Floats, codes: Rows, weights: Floats) -> float:
    return float(np.abs(np.bincount(codes, weights, len(shares)) / weights.sum() - shares).sum() / 2)


def _huddles(points: Floats) -> Floats:
    """The points, in groups of neighbours that are of one size. The last point fills up the last group."""
    order = KDTree(points, leafsize=HUDDLE, balanced_tree=False).indices
    return np.asarray(points[np.pad(order, (0, -len(order) % HUDDLE), "edge")].reshape(-1, HUDDLE, points.shape[1]))


def _farthest(huddles: Floats, kept: Floats) -> float:
    """The kept points nearest to a huddle bound its distances, so that only a few points have to meet all of them."""
    tree = KDTree(kept)
    _, near = tree.query(huddles.mean(axis=1), np.arange(min(16, len(kept))) + 1, eps=1)
    squares = (kept**2).sum(axis=1)[near, None] - 2 * kept[near] @ huddles.transpose(0, 2, 1)
    bounds = (squares.min(axis=1) + np.einsum("ijk,ijk->ij", huddles, huddles)).ravel()
    points, farthest = huddles.reshape(len(bounds), -1), 0.0
    while len(bounds):
        loosest = np.argpartition(bounds, -min(256, len(bounds)))[-256:]
        farthest = max(farthest, float(tree.query(points[loosest])[0].max()))
        bounds[loosest] = 0
        may_be_farther = bounds > farthest**2
        points, bounds = points[may_be_farther], bounds[may_be_farther]
    return farthest
