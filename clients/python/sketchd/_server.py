"""A server, and the datasets on it."""

import os
from typing import Any, Self

from ._dataset import Dataset
from ._posting import one_body
from ._reader import Reader
from ._transport import Transport


class Server:
    """Made by `connect`. Threads may share one."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def __repr__(self) -> str:
        return f"<Server {self._transport.url}>"

    def dataset(self, name: str) -> Dataset:
        """It need not exist yet."""
        return Dataset(Reader(self._transport, name))

    def datasets(self) -> list[dict[str, Any]]:
        """The name and size of each that the token may read."""
        entries = []
        path = "/v1/datasets"
        while path:
            page = self._transport.send("GET", path).json()
            entries += page["data"]
            path = page["next"]
        return entries

    def inspect(self, data: Any, **read_options: Any) -> dict[str, Any]:
        """How a file or a table would be read. Nothing is stored."""
        return dict(self._transport.send("POST", "/v1/inspect", read_options, one_body(data)).json())

    def close(self) -> None:
        """Closes its idle connections."""
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def connect(
    url: str | None = None,
    *,
    token: str | None = None,
    retry_for: float = 60,
    timeout: float = 600,
    cacert: str | os.PathLike[str] | None = None,
) -> Server:
    """It sends no request. `url` and `token` default to the variables SKETCHD_URL and SKETCHD_TOKEN.

    A request that finds the server busy or away is tried again for `retry_for` seconds, and one try may be silent for
    `timeout` seconds. `cacert` is a file of certificates to trust.
    """
    url = url or os.environ.get("SKETCHD_URL") or "http://127.0.0.1:7420"
    token = os.environ.get("SKETCHD_TOKEN") if token is None else token
    return Server(Transport(url, token, retry_for, timeout, os.fspath(cacert) if cacert else None))
