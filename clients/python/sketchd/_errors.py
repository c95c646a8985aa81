"""Refusals as exceptions, and the server's warnings as Python's."""

import sys
import warnings
from collections.abc import Iterable
from typing import Any


class SketchdError(Exception):
    """Its message is the server's own."""

    def __init__(self, detail: str, problem: dict[str, Any] | None = None) -> None:
        super().__init__(detail)
        self.problem = problem or {}
        """The server's whole answer, with any `line`, `row`, `column` and `value`."""

    @property
    def status(self) -> int | None:
        return self.problem.get("status")

    @property
    def code(self) -> str | None:
        """What to branch on, such as `unknown_column`."""
        return self.problem.get("code")


class Unreachable(SketchdError):
    """No answer came."""


class Denied(SketchdError):
    """The token is missing, or does not allow this."""


class NotFound(SketchdError):
    """There is no such dataset, row or exemplar."""


class Conflict(SketchdError):
    """The name is taken, or a cursor has moved."""


class Gone(SketchdError):
    """The version has expired, or the row was dropped or deleted."""


class SketchdWarning(UserWarning):
    """Something was guessed or changed, or a picture may mislead."""


def refusal(problem: dict[str, Any]) -> SketchdError:
    kinds = {401: Denied, 403: Denied, 404: NotFound, 409: Conflict, 410: Gone}
    return kinds.get(problem["status"], SketchdError)(problem["detail"], problem)


def warn(messages: Iterable[str]) -> None:
    """Each points at the line that called this package."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in (__package__, "contextlib"):
        frame = frame.f_back
        level += 1
    for message in dict.fromkeys(messages):
        warnings.warn(message, SketchdWarning, stacklevel=level)
