"""Some rows of a dataset."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ._answers import Answer, Comparison, Sketch
from ._frames import is_missing
from ._reader import Reader

Axis = str | Mapping[str, Any]


def condition_on(column: str, condition: Mapping[str, Any]) -> dict[str, Any]:
    """In the API's terms, in which a missing value is None and an open end is left out."""
    if not isinstance(condition, Mapping):
        raise TypeError(f'Give the condition on "{column}" as in {{"min": 1, "max": 5}} or {{"in": ["a", "b"]}}.')
    parts = dict(condition)
    for name in ("in", "not_in"):
        if parts.get(name) is not None and not isinstance(parts[name], str):
            parts[name] = [None if is_missing(value) else value for value in parts[name]]
    for name, open_end in [("min", -math.inf), ("max", math.inf)]:
        if isinstance(parts.get(name), float) and parts[name] == open_end:
            del parts[name]
    return parts if parts or not condition else {"missing": False}


class Selection:
    """Made by `Dataset.select`. Further keyword arguments of its methods are the routes' query parameters."""

    def __init__(self, reader: Reader, parts: dict[str, Any]) -> None:
        self._reader = reader
        self._parts = parts

    def __repr__(self) -> str:
        return f"<Selection of {self._reader.name}: {self._parts}>"

    def count(self) -> float:
        """The rows, or their weight."""
        count: float = self.brush()["count"]
        return count

    def brush(self, *, exact: bool = True) -> Answer:
        """Each exemplar's share of them."""
        return self._reader.read(Answer, "brush", {}, self._parts | {"exact": exact})

    def rows(self, **params: Any) -> Answer:
        """All of them at once."""
        return self._reader.read(Answer, "brush/rows", params, self._parts)

    def pages(self, size: int = 100_000, **params: Any) -> Iterator[Answer]:
        """The same, `size` at a time, all from one version."""
        return self._reader.pages("brush/rows", {"limit": size, **params}, self._parts)

    def sample(self, rows: int | None = None, **params: Any) -> Answer:
        return self._reader.read(Answer, "brush/sample", {"rows": rows, **params}, self._parts)

    def sketch(self, rows: int | None = None, cols: int | None = None, **params: Any) -> Sketch:
        """A finer sketch of these rows alone."""
        return self._reader.read(Sketch, "brush/sketch", {"rows": rows, "cols": cols, **params}, self._parts)

    def summary(self, **params: Any) -> Answer:
        return self._reader.read(Answer, "brush/summary", params, self._parts)

    def bins(
        self, *by: Axis, stats: Sequence[str] | None = None, groupings: Sequence[Mapping[str, Any]] | None = None
    ) -> Answer:
        """Exact counts by up to three axes, each a column's name or an axis of the API."""
        axes = [{"column": axis} if isinstance(axis, str) else axis for axis in by]
        grouping = {"by": axes, "stats": stats, "groupings": groupings}
        return self._reader.read(Answer, "bins", {}, self._parts | {name: it for name, it in grouping.items() if it})

    def compare(self, other: "Selection | None" = None, **params: Any) -> Comparison:
        """How they differ from `other`, or from all the other rows."""
        if other and other._reader != self._reader:
            raise ValueError("Both selections must be of the same dataset and version.")
        body = {"a": self._parts, "b": other._parts if other else None}
        return self._reader.read(Comparison, "compare", {"table": "columns", **params}, body)

    def delete(self) -> int:
        """Deletes them for good, and returns how many there were."""
        reader = self._reader
        route = f"{reader.path}/brush/delete"
        answer = reader.transport.send("POST", route, {"version": reader.version}, self._parts, is_repeatable=False)
        return int(answer.json()["deleted"])
