"""Makes Arrow of the tables that people have. pandas and Polars are never imported, only recognised."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ._errors import warn

ARROW_REFUSALS = (pa.ArrowInvalid, pa.ArrowTypeError, pa.ArrowNotImplementedError, OverflowError)


def is_a(data: object, package: str, name: str) -> bool:
    return isinstance(data, getattr(sys.modules.get(package), name, ()))


def to_arrow(data: Any) -> pa.Table | pa.RecordBatchReader:
    if is_a(data, "polars", "LazyFrame"):
        data = data.collect()
    if is_a(data, "pandas", "Series") or is_a(data, "polars", "Series"):
        data = data.to_frame()
    if isinstance(data, pa.Table):
        return data
    if is_a(data, "pandas", "DataFrame"):
        return from_pandas(data)
    if is_a(data, "polars", "DataFrame"):
        return data.to_arrow()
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


def as_text(values: Any) -> pa.Array:
    def is_missing(value: object) -> bool:
        is_marked = type(value).__name__ in ("NAType", "NaTType")
        return value is None or is_marked or (isinstance(value, float) and value != value)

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


def index_columns(frame: Any) -> list[str]:
    """What a pandas index is sent as. One that only counts rows is not sent."""
    index = frame.index
    if index.nlevels == 1 and index.name is None and (index.dtype.kind in "iu" or index.empty):
        return []
    unnamed = ["index"] if index.nlevels == 1 else [f"level_{at}" for at in range(index.nlevels)]
    names = [default if name is None else str(name) for name, default in zip(index.names, unnamed, strict=True)]
    taken = set(map(str, frame.columns))
    return [f"{name} (index)" if name in taken else name for name in names]


def from_pandas(frame: Any) -> pa.Table:
    index_names = index_columns(frame)
    frame = frame.copy(deep=False)
    frame.columns = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame]
    if index_names:
        frame.index = frame.index.set_names(index_names)
    for at, (name, dtype) in enumerate(frame.dtypes.items()):
        if is_a(dtype, "pandas", "SparseDtype"):
            frame[name] = frame.iloc[:, at].sparse.to_dense()
    try:
        # Its metadata tells the server that the index is a label, and no measure.
        return pa.Table.from_pandas(frame, preserve_index=bool(index_names))
    except ARROW_REFUSALS:
        for name, dtype in frame.dtypes.items():
            if dtype.kind in "Oc":
                frame[name] = sys.modules["pandas"].arrays.ArrowExtensionArray(column(name, frame[name]))
        return pa.Table.from_pandas(frame, preserve_index=bool(index_names))
