"""Finds the `sketchd` program."""

import shutil
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from ._errors import SketchdError


@cache
def binary() -> str:
    """The wheel's own, whose folder need not be on the path. In a source tree, the one on the path."""
    with suppress(metadata.PackageNotFoundError):
        for file in metadata.files("sketchd") or []:
            if file.name in ("sketchd", "sketchd.exe") and Path(file.locate()).is_file():
                return str(Path(file.locate()).resolve())
    if found := shutil.which("sketchd"):
        return found
    raise SketchdError("The program sketchd is missing. Install the package again.")
