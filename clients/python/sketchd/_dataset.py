"""One dataset on a server."""

import json
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self, Unpack

import requests

from ._answers import Answer, Sketch
from ._errors import warn
from ._posting import Receipt, await_version, one_body, paths_in, post_table, push_files
from ._reader import Reader
from ._selection import Axis, Selection, condition_on
from ._settings import Settings

BATCH_BYTES = 32 << 20
RECONNECT_SECONDS = 0.5


class Dataset:
    """Made by `Server.dataset`. Further keyword arguments of its methods are the routes' query parameters."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader

    @property
    def name(self) -> str:
        return self._reader.name

    def __repr__(self) -> str:
        pinned = f", at version {self._reader.version}" if self._reader.version else ""
        return f"<Dataset {self.name} on {self._reader.transport.url}{pinned}>"

    def at(self, version: str | None = None) -> "Dataset":
        """The same dataset, whose reads all describe one version: by default, the newest."""
        return Dataset(replace(self._reader, version=version or self.describe()["version"]))

    def _call(self, method: str, route: str = "", body: Mapping[str, Any] | None = None) -> requests.Response:
        is_repeatable = method in ("GET", "PUT", "PATCH")
        return self._reader.transport.send(method, self._reader.path + route, body=body, is_repeatable=is_repeatable)

    def describe(self) -> dict[str, Any]:
        """Its columns, settings, fit, counts of rows and sources, as they are now."""
        return dict(self._call("GET").json())

    def create(self, **settings: Unpack[Settings]) -> Self:
        """It is no error if it exists with these settings. Without this, the first post creates it."""
        self._call("PUT", body={name: value for name, value in settings.items() if value is not None})
        return self

    def configure(self, **changes: Unpack[Settings]) -> Receipt:
        """Changes settings, and waits for the new sketch. None restores a default."""
        return self._settled(self._call("PATCH", body=changes))

    def refit(self) -> Receipt:
        """Chooses the radius and the units again, which gives the sketch of one post of all the rows."""
        return self._settled(self._call("POST", "/refit"))

    def _settled(self, answer: requests.Response) -> Receipt:
        receipt = Receipt()
        receipt.add(answer.json())
        return await_version(self._reader.transport, self._reader.path, receipt)

    def rename(self, to: str, *, replace: bool = False) -> "Dataset":
        """Returns it under its new name."""
        self._call("POST", "/rename", {"to": to, "replace": replace})
        return Dataset(Reader(self._reader.transport, to))

    def delete(self) -> None:
        """Removes it and its rows."""
        self._call("DELETE")

    def post(
        self,
        data: Any,
        *,
        key: str | None = None,
        wait: bool = True,
        progress: bool | None = None,
        batch_bytes: int = BATCH_BYTES,
        **read_options: Any,
    ) -> Receipt:
        """Appends a table, the bytes of a file, or a path. A retry doubles no row.

        Nor does a later call with the same `key` and table, for a week. Without `wait` it returns once the rows are on
        disk, though they may not be in the sketch yet.
        """
        receipt = self._post(data, batch_bytes=batch_bytes, params=read_options, key=key, wait=wait, progress=progress)
        warn(receipt.warnings)
        return receipt

    def _post(
        self,
        data: Any,
        *,
        batch_bytes: int,
        params: Mapping[str, Any],
        key: str | None = None,
        wait: bool = True,
        progress: bool | None = None,
    ) -> Receipt:
        transport = self._reader.transport
        path = self._reader.path
        key = key or uuid.uuid4().hex
        if paths := paths_in(data):
            receipt = push_files(transport, self.name, paths, key=key, flags={"batch_bytes": batch_bytes, **params})
        else:
            receipt = post_table(
                transport, path, data, key=key, params=params, batch_bytes=batch_bytes, wait=wait, progress=progress
            )
        return await_version(transport, path, receipt) if wait else receipt

    def advance(self, source: str, start: str | None, end: str, data: Any, **read_options: Any) -> Receipt:
        """Appends one batch and moves a source's cursor from `start` to `end`, in one step.

        If the cursor is elsewhere, nothing is stored, and the `Conflict` has the present one in `problem["cursor"]`.
        """
        params = {"source": source, "from": start, "to": end, **read_options}
        route = f"{self._reader.path}/rows"
        stored = self._reader.transport.send("POST", route, params, one_body(data), key=uuid.uuid4().hex).json()
        receipt = Receipt(first_row=stored["first_row"])
        receipt.add(stored)
        warn(receipt.warnings)
        return receipt

    def forget(self, source: str, cursor: str) -> None:
        """Removes a source's cursor, and keeps its rows."""
        params = {"source": source, "from": cursor}
        self._reader.transport.send("DELETE", f"{self._reader.path}/sources", params, is_repeatable=False)

    def sketch(self, rows: int | None = None, cols: int | None = None, **params: Any) -> Sketch:
        """At most `rows` exemplars, on the `cols` columns that best keep the distances."""
        return self._reader.read(Sketch, "sketch", {"rows": rows, "cols": cols, **params})

    def sample(self, rows: int | None = None, **params: Any) -> Answer:
        """Rows with the table's shape, once they are weighted by `_count`."""
        return self._reader.read(Answer, "sample", {"rows": rows, **params})

    def columns(self, cols: int | None = None, **params: Any) -> Answer:
        return self._reader.read(Answer, "columns", {"cols": cols, **params})

    def summary(self, **params: Any) -> Answer:
        return self._reader.read(Answer, "summary", params)

    def distances(self, **params: Any) -> Answer:
        return self._reader.read(Answer, "distances", params)

    def projection(self, **params: Any) -> Answer:
        return self._reader.read(Answer, "projection", params)

    def ordering(self, **params: Any) -> Answer:
        return self._reader.read(Answer, "ordering", params)

    def members(self, exemplar: int, **params: Any) -> Answer:
        """All the rows behind an exemplar. For pages of them, use `select(exemplars=[...]).pages()`."""
        return self._reader.read(Answer, f"exemplars/{int(exemplar)}/members", params)

    def assignments(self, **params: Any) -> Answer:
        """Each row's `_exemplar`."""
        return self._reader.read(Answer, "assignments", params)

    def row(self, row: int) -> dict[str, Any]:
        return dict(self._reader.read(Answer, f"rows/{int(row)}", {}).to_arrow().to_pylist()[0])

    def outliers(self, limit: int | None = None, **params: Any) -> Answer:
        """The oddest exemplars, with `_score` and `_why`."""
        return self._reader.read(Answer, "outliers", {"limit": limit, **params})

    def score(self, data: Any, **params: Any) -> Answer:
        """How odd each row of a table would be here. Nothing is stored."""
        return self._reader.read(Answer, "score", params, one_body(data))

    def bins(
        self, *by: Axis, stats: Sequence[str] | None = None, groupings: Sequence[Mapping[str, Any]] | None = None
    ) -> Answer:
        """Exact counts by up to three axes, each a column's name or an axis of the API."""
        return self.select().bins(*by, stats=stats, groupings=groupings)

    def select(
        self,
        where: Mapping[str, Mapping[str, Any]] | None = None,
        *,
        exemplars: Iterable[int] | None = None,
        polygon: Mapping[str, Any] | None = None,
    ) -> Selection:
        """The rows that meet every part, as in `select({"age": {"min": 30}})`. It sends no request."""
        where = where and {name: condition_on(name, condition) for name, condition in where.items()}
        parts = {"where": where, "exemplars": None if exemplars is None else list(exemplars), "polygon": polygon}
        return Selection(self._reader, {name: part for name, part in parts.items() if part is not None})

    def events(self) -> Iterator[dict[str, Any]]:
        """The present version, and then each new one. It reconnects, and raises `NotFound` once the dataset is gone."""
        last = None
        while True:
            answer = self._reader.transport.send("GET", f"{self._reader.path}/events", stream=True)
            with answer, suppress(requests.RequestException):
                for line in answer.iter_lines(chunk_size=1):
                    if line.startswith(b"data:") and line != last:
                        last = line
                        yield json.loads(line.removeprefix(b"data:"))
            time.sleep(RECONNECT_SECONDS)
