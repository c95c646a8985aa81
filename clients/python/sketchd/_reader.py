"""Reads of one dataset, as Arrow."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import quote

import requests

from ._answers import Answer
from ._tables import Body
from ._transport import Transport

A = TypeVar("A", bound=Answer)
RequestBody = Mapping[str, Any] | Body | bytes | None


@dataclass(frozen=True)
class Reader:
    transport: Transport
    name: str
    version: str | None = None

    @property
    def path(self) -> str:
        return f"/v1/datasets/{quote(self.name, safe='')}"

    def read(self, kind: type[A], route: str, params: Mapping[str, Any], body: RequestBody = None) -> A:
        return kind._from_arrow(self._ask(route, params, body).content)

    def pages(self, route: str, params: Mapping[str, Any], body: RequestBody = None) -> Iterator[Answer]:
        answer = self._ask(route, params, body)
        while True:
            yield Answer._from_arrow(answer.content)
            if "next" not in answer.links:
                return
            answer = self.transport.send("GET" if body is None else "POST", answer.links["next"]["url"], body=body)

    def _ask(self, route: str, params: Mapping[str, Any], body: RequestBody) -> requests.Response:
        params = {"version": self.version, **params, "format": "arrow"}
        return self.transport.send("GET" if body is None else "POST", f"{self.path}/{route}", params, body)
