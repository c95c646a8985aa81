"""Sketches, samples, outliers and comparisons of tables at hand, with no server of the caller's.

Each function takes a dataframe of pandas or Polars, an Arrow table or stream, a NumPy array or a path, and a dataset's
settings as keyword arguments.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TypeVar, Unpack

import numpy as np
from numpy.typing import NDArray

from ._answers import Answer, Comparison, Sketch
from ._dataset import Dataset
from ._errors import SketchdError, warn
from ._frames import index_columns, is_a, numbered_labels
from ._private import new_dataset
from ._settings import Settings

if TYPE_CHECKING:
    import pandas

    from ._notebook import Explorer

DEFAULT_BUDGET = 2000
LARGEST_BUDGET = 100_000
# A table that goes in one batch needs no refit.
BATCH_BYTES = 128 << 20


class LocalRows(Answer):
    """Rows of the caller's table. `_row` is a position in it."""

    _index: Any = None
    _index_columns: Sequence[str] = ()

    @property
    def rows(self) -> NDArray[np.int64]:
        """Their positions, as `iloc` and `take` want them."""
        return np.asarray(self._table["_row"], dtype=np.int64)

    def to_pandas(self) -> "pandas.DataFrame":
        """Rows of a pandas frame keep their index."""
        frame = super().to_pandas()
        if self._index is None:
            return frame
        return frame.drop(columns=list(self._index_columns), errors="ignore").set_axis(self._index)


class LocalSketch(LocalRows, Sketch):
    assignments: NDArray[np.int64]
    """For each row of the table, the position of its exemplar."""


class LocalSample(LocalRows):
    """Weight each row by its `_count`."""


class LocalOutliers(LocalRows):
    """The oddest exemplars, with `_score` and `_why`."""

    scores: NDArray[np.float64]
    """For each row of the table, how odd it is. 1 is typical."""


L = TypeVar("L", bound=LocalRows)


def _localise(kind: type[L], answer: Answer, data: Any) -> L:
    result = kind(answer.to_arrow(), answer.fields)
    if is_a(data, "pandas", "Series"):
        data = data.to_frame()
    if is_a(data, "pandas", "DataFrame"):
        result._index = data.index.take(result.rows)
        result._index_columns = index_columns(data)
    warn(answer.warnings)
    return result


def _load(dataset: Dataset, tables: Sequence[Any], read: Mapping[str, Any] | None) -> list[int]:
    """Leaves the sketch that one post of all the tables would give. Returns each one's number of rows."""
    receipts = [dataset._post(table, batch_bytes=BATCH_BYTES, params=read or {}) for table in tables]
    if len(tables) > 1 or receipts[0].batches != 1:
        dataset.refit()
    # Those about the fit come with the answer.
    about_fit = dataset.describe()["warnings"]
    of_reading = (warning for receipt in receipts for warning in receipt.warnings)
    warn(warning for warning in of_reading if not any(warning.endswith(known) for known in about_fit))
    return [receipt.rows for receipt in receipts]


def _create(settings: Settings, tables: Sequence[Any]) -> Dataset:
    for name in settings:
        if name not in Settings.__annotations__:
            raise TypeError(
                f"`{name}` is none of the settings: {', '.join(Settings.__annotations__)}. An option for reading a "
                f'table goes in `read`, as in read={{"{name}": ...}}.'
            )
    if settings.get("retain"):
        raise ValueError("`retain` is for a dataset on a server. Here every row is kept.")
    columns = dict(settings.get("columns") or {})
    spoken_for = [settings.get("weight"), settings.get("slack"), *(settings.get("group_by") or [])]
    for name in {name for table in tables for name in numbered_labels(table)}.difference(spoken_for):
        columns[name] = {"role": "label", **(columns.get(name) or {})}
    completed: Settings = {**settings, "columns": columns}
    return new_dataset().create(**completed)


@contextmanager
def _loaded(
    tables: Sequence[Any], settings: Settings, read: Mapping[str, Any] | None
) -> Iterator[tuple[Dataset, list[int]]]:
    """A dataset that lasts for the block, and each table's number of rows."""
    dataset = _create(settings, tables)
    try:
        yield dataset, _load(dataset, tables, read)
    finally:
        with suppress(SketchdError):
            dataset.delete()


def sketch(
    data: Any,
    rows: int | None = None,
    cols: int | None = None,
    *,
    min_correlation: float | None = None,
    column: str | Sequence[str] | None = None,
    envelopes: bool = False,
    scores: bool = False,
    read: Mapping[str, Any] | None = None,
    **settings: Unpack[Settings],
) -> LocalSketch:
    """At most `rows` real rows, such that every row of the table is near one of them.

    `cols` or `min_correlation` keeps only the columns that best preserve distances, and `column` names any to show
    besides. `read` overrides what is detected in a file, as in `{"delimiter": ";"}`.
    """
    if rows is not None and rows > DEFAULT_BUDGET:
        settings.setdefault("max_exemplars", min(rows, LARGEST_BUDGET))
    with _loaded([data], settings, read) as (dataset, _):
        shown = {"min_correlation": min_correlation, "column": column, "envelopes": envelopes, "scores": scores}
        result = _localise(LocalSketch, dataset.sketch(rows, cols, **shown), data)
        exemplars = dataset.at(result.version).assignments().to_arrow()["_exemplar"]
    result.assignments = np.asarray(exemplars, dtype=np.int64)
    return result


def sample(
    data: Any,
    rows: int | None = None,
    *,
    seed: int | None = None,
    column: str | Sequence[str] | None = None,
    read: Mapping[str, Any] | None = None,
    **settings: Unpack[Settings],
) -> LocalSample:
    """Real rows that have the table's shape and its far rows, once each is weighted by its `_count`."""
    with _loaded([data], settings, read) as (dataset, _):
        return _localise(LocalSample, dataset.sample(rows, seed=seed, column=column), data)


def outliers(
    data: Any,
    limit: int | None = None,
    *,
    column: str | Sequence[str] | None = None,
    read: Mapping[str, Any] | None = None,
    **settings: Unpack[Settings],
) -> LocalOutliers:
    """The oddest rows, 50 by default, with the columns that make them so, and every row's score."""
    with _loaded([data], settings, read) as (dataset, _):
        result = _localise(LocalOutliers, dataset.outliers(limit, column=column), data)
        scores = dataset.assignments(scores=True).to_arrow()["_score"]
    result.scores = np.asarray(scores, dtype=np.float64)
    return result


def compare(
    a: Any,
    b: Any,
    *,
    column: str | Sequence[str] | None = None,
    read: Mapping[str, Any] | None = None,
    **settings: Unpack[Settings],
) -> Comparison:
    """How two tables differ, column by column and jointly. Columns are matched by name."""
    with _loaded([a, b], settings, read) as (dataset, (rows_of_a, _)):
        result = dataset.select({"_row": {"max": rows_of_a - 1}}).compare(column=column)
    warn(result.warnings)
    return result


def explore(
    data: Any,
    *,
    x: str | None = None,
    y: str | None = None,
    colour: str | None = None,
    height: int = 900,
    read: Mapping[str, Any] | None = None,
    **settings: Unpack[Settings],
) -> "Explorer":
    """The explorer as a notebook's widget, on a table or a server's `Dataset`. `selected` is the brushed rows."""
    from ._notebook import Explorer

    chosen = {"x": x, "y": y, "colour": colour}
    if isinstance(data, Dataset):
        if settings or read:
            raise ValueError("A dataset on a server has its settings already. Change them with its `configure`.")
        return Explorer(data, chosen, height)
    dataset = _create(settings, [data])
    try:
        _load(dataset, [data], read)
        return Explorer(dataset, chosen, height, own_table=data)
    except BaseException:
        with suppress(SketchdError):
            dataset.delete()
        raise
