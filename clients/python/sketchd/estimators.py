"""Sketches of rows and of columns as scikit-learn's estimators."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

try:
    from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
    from sklearn.feature_selection import SelectorMixin
    from sklearn.metrics import pairwise_distances_argmin
    from sklearn.metrics.pairwise import euclidean_distances
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("The estimators need scikit-learn 1.6 or later: pip install scikit-learn") from error

from ._local import _loaded, sketch
from ._settings import Scale

__all__ = ["ColSketcher", "RowSketcher"]

Matrix = NDArray[np.float64]


def _matrix(estimator: Any, X: ArrayLike, *, reset: bool) -> Matrix:
    matrix: Matrix = validate_data(estimator, X, reset=reset, dtype=np.float64, ensure_all_finite="allow-nan")
    return matrix


def _check_count(name: str, value: object) -> None:
    if value is not None and not (isinstance(value, int | np.integer) and value >= 1):
        raise ValueError(f"`{name}` must be a whole number from 1, or None, and not {value!r}.")


class RowSketcher(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Picks at most `rows` real rows, the exemplars, such that every row is near one. NaN is a missing value.

    Like `KMeans`, it transforms a row into its distance from each exemplar, and predicts the nearest. Distances are in
    the units that `scale` gives the columns. With a `radius`, that decides the number of exemplars instead.

    Attributes
    ----------
    exemplar_indices_ : the exemplars' positions in the fitted table.
    exemplars_ : those rows.
    counts_ : how many rows each stands for.
    labels_ : for each fitted row, its exemplar's position in `exemplars_`. A later exemplar may be nearer.
    radius_ : no fitted row is farther than this from its exemplar.
    """

    def __init__(self, rows: int | None = 500, *, radius: float | None = None, scale: Scale = "range") -> None:
        self.rows = rows
        self.radius = radius
        self.scale = scale

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        _check_count("rows", self.rows)
        matrix = _matrix(self, X, reset=True)
        result = sketch(matrix, self.rows if self.radius is None else None, radius=self.radius, scale=self.scale)
        self.exemplar_indices_ = result.rows
        self.exemplars_ = matrix[result.rows]
        self.labels_ = np.searchsorted(result.rows, result.assignments)
        self.counts_ = np.bincount(self.labels_)
        self.radius_ = float(result["max_radius"])
        self._units = {int(column["name"][1:]): column for column in result.fit["columns"]}
        self._n_features_out = len(result)
        return self

    def _points(self, matrix: Matrix) -> Matrix:
        points = np.zeros_like(matrix)
        for at, column in self._units.items():
            points[:, at] = (np.nan_to_num(matrix[:, at], nan=column["fill"]) - column["offset"]) / column["unit"]
        return points

    def _beside_exemplars(self, X: ArrayLike) -> tuple[Matrix, Matrix]:
        check_is_fitted(self)
        return self._points(_matrix(self, X, reset=False)), self._points(self.exemplars_)

    def transform(self, X: ArrayLike) -> Matrix:
        return np.asarray(euclidean_distances(*self._beside_exemplars(X)))

    def predict(self, X: ArrayLike) -> NDArray[np.intp]:
        """The position in `exemplars_` of the nearest."""
        return np.asarray(pairwise_distances_argmin(*self._beside_exemplars(X)))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


class ColSketcher(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Selects the columns that best preserve the distances between rows. It needs no target. NaN is a missing value.

    It stops at `cols` columns, or when distances in them correlate by `min_correlation` with those in all. With
    neither, that is 0.95. Distances are in the units that `scale` gives the columns.

    Attributes
    ----------
    selected_ : the columns' positions, best first.
    correlations_ : the correlation after each.
    """

    def __init__(
        self, cols: int | None = None, *, min_correlation: float | None = None, scale: Scale = "range"
    ) -> None:
        self.cols = cols
        self.min_correlation = min_correlation
        self.scale = scale

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        _check_count("cols", self.cols)
        matrix = _matrix(self, X, reset=True)
        with _loaded([matrix], {"scale": self.scale}, None) as (dataset, _):
            selected = dataset.columns(self.cols, min_correlation=self.min_correlation).to_arrow()
        self.selected_ = np.array([int(name[1:]) for name in selected["name"].to_pylist()], dtype=np.intp)
        self.correlations_ = np.asarray(selected["correlation"], dtype=np.float64)
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.selected_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
