"""Answers the page's requests. It may read one dataset, and nothing else that the token allows."""

import json
import re
from collections.abc import Mapping
from typing import Any

from .._dataset import Dataset
from .._errors import SketchdError
from .page import whole_page

READS = {
    "GET": re.compile(r"(/(?!events)[a-z0-9]+)*"),
    "POST": re.compile(r"/(bins|compare|brush(/(rows|sample|sketch|summary))?)"),
}


class Relay:
    def __init__(self, dataset: Dataset, *, may_configure: bool) -> None:
        self._transport = dataset._reader.transport
        self._path = dataset._reader.path
        self._routes = READS | ({"PATCH": re.compile("")} if may_configure else {})

    def _allows(self, method: str, target: str) -> bool:
        path = target.partition("?")[0]
        routes = self._routes.get(method)
        return bool(routes and path.startswith(self._path) and routes.fullmatch(path.removeprefix(self._path)))

    def answer(self, request: Mapping[str, Any]) -> tuple[int, bytes]:
        """A status and a body. It raises nothing, since the page waits for every answer."""
        try:
            if request["target"] == "/":
                return 200, whole_page(self._transport).encode()
            if not self._allows(request["method"], request["target"]):
                raise SketchdError(
                    "A notebook's explorer only reads a dataset. Change it from Python.", {"status": 403}
                )
            body = request["body"].encode() if request.get("body") else None
            if request["method"] == "PATCH" and json.loads(body or b"{}").get("retain"):
                raise SketchdError("A table in a notebook keeps all its rows.", {"status": 422})
            answer = self._transport.send(request["method"], request["target"], body=body)
            return answer.status_code, answer.content
        except Exception as error:
            problem = error.problem if isinstance(error, SketchdError) else {}
            return problem.get("status", 502), json.dumps(problem | {"detail": str(error)}).encode()
