"""Makes Arrow of the tables that people have. pandas and Polars are never imported, only recognised."""

import itertools
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ._errors import warn

ARROW_REFUSALS = (pa.ArrowInvalid, pa.ArrowTypeError, pa.ArrowNotImplementedError, OverflowError, TypeError)


def is_a(data: object, package: str, name: str) -> bool:
    return isinstance(data, getattr(sys.modules.get(package), name, ()))


def to_arrow(data: Any) -> pa.Table | pa.RecordBatchReader:
    table = convert(data)
    warn(
        f'Column "{field.name}" holds durations, which are only labels. To measure or compare them, give seconds.'
        for field in table.schema
        if pa.types.is_duration(field.type)
    )
    return table


def convert(data: Any) -> pa.Table | pa.RecordBatchReader:
    if is_a(data, "polars", "LazyFrame"):
        data = data.collect()
    if is_a(data, "pandas", "Series") or is_a(data, "polars", "Series"):
        data = data.to_frame()
    if isinstance(data, pa.Table):
        return data
    if is_a(data, "pandas", "DataFrame"):
        return from_pandas(data)
    if is_a(data, "polars", "DataFrame"):
        return from_polars(data)
    if hasattr(data, "__arrow_c_stream__"):
        return pa.RecordBatchReader.from_stream(data)
    if isinstance(data, Mapping):
        return pa.table({str(name): column(name, values) for name, values in data.items()})
    if isinstance(data, list | tuple) and all(isinstance(row, Mapping) for row in data):
        names = dict.fromkeys(name for row in data for name in row)
        return pa.table({str(name): column(name, [row.get(name) for row in data]) for name in names})
    if isinstance(data, list | tuple):
        return from_numpy(np.array(data, dtype=object))
    if hasattr(data, "__array__"):
        return from_numpy(data if isinstance(data, np.ma.MaskedArray) else np.asarray(data))
    raise TypeError(
        f"A {type(data).__name__} is not a table. Give a dataframe, an Arrow table or stream, a NumPy array, "
        "a list of rows, a dict of columns, or a path."
    )


def column(name: object, values: Any) -> pa.Array:
    try:
        return pa.array(values, from_pandas=True)
    except ARROW_REFUSALS:
        warn([f'Column "{name}" has values of several types, or of one that Arrow lacks. They are sent as text.'])
        return as_text(values)


def is_missing(value: object) -> bool:
    is_marked = type(value).__name__ in ("NAType", "NaTType")
    return value is None or is_marked or (isinstance(value, float | np.floating) and bool(np.isnan(value)))


def as_text(values: Any) -> pa.Array:
    return pa.array([None if is_missing(value) else str(value) for value in values], pa.large_string())


def from_numpy(array: np.ndarray[Any, Any]) -> pa.Table:
    """The columns of a matrix are `x0`, `x1` and so on."""
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    if array.dtype.names and array.ndim == 1:
        return pa.table({name: column(name, array[name]) for name in array.dtype.names})
    if array.ndim not in (1, 2):
        raise ValueError(f"An array of {array.ndim} dimensions is not a table. Reshape it to rows and columns.")
    columns = [array] if array.ndim == 1 else array.T
    return pa.table({f"x{at}": column(f"x{at}", values) for at, values in enumerate(columns)})


def from_polars(frame: Any) -> pa.Table:
    polars = sys.modules["polars"]
    for name, dtype in frame.schema.items():
        if dtype == polars.Object:
            frame = frame.with_columns(polars.Series(name, column(name, frame[name].to_list())))
        elif str(dtype) in ("Int128", "UInt128"):
            narrow = frame[name].cast(polars.Int64, strict=False)
            if narrow.null_count() > frame[name].null_count():
                warn([f'Column "{name}" has integers past 64 bits. They are sent as text.'])
                narrow = frame[name].cast(polars.String)
            frame = frame.with_columns(narrow)
    return frame.to_arrow()


def numbered_labels(data: Any) -> list[str]:
    """A pandas frame's columns whose numbers measure nothing: categoricals, and the scores of an earlier result."""
    if not is_a(data, "pandas", "DataFrame"):
        return []
    names = column_names(data)
    is_result = "_row" in names
    columns = zip(names, data.dtypes, strict=True)
    return [name for name, dtype in columns if dtype.name == "category" or (is_result and name == "_score")]


def column_names(frame: Any) -> list[str]:
    names = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame.columns]
    return distinct(names, set())


def distinct(names: list[str], taken: set[str]) -> list[str]:
    """A repeat of `x` becomes `x_2`."""
    unique = []
    for name in names:
        candidates = itertools.chain([name], (f"{name}_{copy}" for copy in itertools.count(2)))
        unique.append(next(candidate for candidate in candidates if candidate not in taken))
        taken.add(unique[-1])
    return unique


def index_columns(frame: Any) -> list[str]:
    """What a pandas index is sent as. One that only counts rows is not sent."""
    index = frame.index
    if index.nlevels == 1 and index.name is None and (index.dtype.kind in "iu" or index.empty):
        return []
    unnamed = ["index"] if index.nlevels == 1 else [f"level_{at}" for at in range(index.nlevels)]
    names = [default if name is None else str(name) for name, default in zip(index.names, unnamed, strict=True)]
    return distinct(names, set(column_names(frame)))


def from_pandas(frame: Any) -> pa.Table:
    index_names = index_columns(frame)
    frame = frame.copy(deep=False)
    frame.columns = column_names(frame)
    if index_names:
        frame.index = frame.index.set_names(index_names)
    for at, (name, dtype) in enumerate(frame.dtypes.items()):
        if is_a(dtype, "pandas", "SparseDtype"):
            frame[name] = frame.iloc[:, at].sparse.to_dense()
    try:
        # Its metadata tells the server that the index is a label, and no measure.
        return pa.Table.from_pandas(frame, preserve_index=bool(index_names))
    except ARROW_REFUSALS:
        frame = frame.reset_index(drop=not index_names)
        for name, dtype in frame.dtypes.items():
            if dtype == "object" or dtype.kind == "c":
                frame[name] = sys.modules["pandas"].arrays.ArrowExtensionArray(column(name, frame[name]))
        frame = frame.set_index(index_names) if index_names else frame
        return pa.Table.from_pandas(frame, preserve_index=bool(index_names))
