"""The explorer as a notebook's widget.

The browser never meets the server, which may be beside a remote kernel. The page runs in a sandboxed frame, and its
requests pass through the widget's messages: `frame.js`, `widget.js`, and then `relay.py`.
"""

import contextvars
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import numpy as np
import pyarrow as pa

try:
    import anywidget
    import traitlets
except ImportError as error:
    raise ImportError("sketchd.explore needs anywidget: pip install anywidget, and then reload the page.") from error

from .._dataset import Dataset
from .._errors import SketchdError
from .._frames import is_a
from .._selection import Selection
from .relay import Relay

# The kernel stays free while the server works.
_workers = ThreadPoolExecutor(4, thread_name_prefix="sketchd")


def _frozen(table: Any) -> Any:
    """A table whose rows can be taken by position, and which changes to the caller's do not reorder. Or None."""
    if is_a(table, "pandas", "DataFrame"):
        return table.copy(deep=False)
    if is_a(table, "polars", "DataFrame"):
        return table.clone()
    return table if isinstance(table, pa.Table) else None


class Explorer(anywidget.AnyWidget):
    """Made by `sketchd.explore`. To act on each new selection, `observe` its `selection`."""

    _esm = (Path(__file__).parent / "widget.js").read_text(encoding="utf-8")

    height = traitlets.Int().tag(sync=True)
    selection = traitlets.Dict().tag(sync=True)
    """What the page last showed: its `brush`, in the API's form, and the `zooms` that lead to it. The page sets it."""

    _state = traitlets.Unicode().tag(sync=True)
    _is_live = traitlets.Bool().tag(sync=True)
    _owned: Dataset | None = None

    def __init__(self, dataset: Dataset, columns: Mapping[str, str | None], height: int, own_table: Any = None) -> None:
        named = {use: name for use, name in columns.items() if name is not None}
        known = [column["name"] for column in dataset.describe()["columns"]]
        for use, name in named.items():
            if str(name) not in known:
                raise ValueError(f"`{use}` is {name!r}, and the table has no such column.")
        is_own = own_table is not None
        super().__init__(height=height, _state=urlencode({"dataset": dataset.name} | named), _is_live=not is_own)
        self._dataset = dataset
        self._owned = dataset if is_own else None
        self._table = _frozen(own_table)
        self._relay = Relay(dataset, may_configure=is_own)
        self.on_msg(self._take_request)

    def _take_request(self, _: object, request: dict[str, Any], __: object) -> None:
        def reply() -> None:
            status, content = self._relay.answer(request)
            self.send({"id": request["id"], "status": status}, [content])

        _workers.submit(contextvars.copy_context().run, reply)

    def _selection(self) -> Selection:
        """Zooms are made again from their selections, since the server soon forgets them."""
        zooms = self.selection.get("zooms", [])
        *outer, brush = [*(zoom["brush"] for zoom in zooms), self.selection.get("brush") or {}]
        sizes = [*(zoom["rows"] for zoom in zooms), self.selection.get("rows")]
        dataset = self._dataset
        # Only selected points belong to one version, and to a view of one size.
        if any("exemplars" in part for part in [*outer, brush]):
            dataset = dataset.at(dataset.at(self.selection["version"]).sketch(sizes[0]).version)
        for part, size in zip(outer, sizes[1:], strict=True):
            dataset = dataset.at(dataset.select(**part).sketch(size).version)
        return dataset.select(**brush)

    @property
    def selected(self) -> Any:
        """The brushed rows, or with no brush all that are shown.

        They are rows of the given table, if that is of pandas, Polars or PyArrow, and otherwise a pandas frame.
        """
        if self.comm is None:
            raise ValueError("This explorer is closed, and has let go of its rows.")
        if self._table is None:
            return self._selection().rows().to_pandas()
        positions = np.asarray(self._selection().rows(values=False).to_arrow()["_row"], dtype=np.int64)
        return self._table[positions] if is_a(self._table, "polars", "DataFrame") else self._table.take(positions)

    def close(self) -> None:
        """Also frees the copy of the table."""
        owned, self._owned = self._owned, None
        if owned:
            with suppress(SketchdError):
                owned.delete()
        super().close()
