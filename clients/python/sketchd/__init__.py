"""True pictures of tables too big to plot.

`sketch`, `sample`, `outliers`, `compare` and `explore` need no server. `connect` reaches one.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._answers import Answer, Comparison, Sketch
from ._dataset import Dataset
from ._errors import Conflict, Denied, Gone, NotFound, SketchdError, SketchdWarning, Unreachable
from ._local import LocalOutliers, LocalSample, LocalSketch, compare, explore, outliers, sample, sketch
from ._posting import Receipt
from ._selection import Selection
from ._server import Server, connect
from ._settings import Settings

if TYPE_CHECKING:
    from .estimators import ColSketcher as ColSketcher
    from .estimators import RowSketcher as RowSketcher

    __version__: str

__all__ = [
    "Answer",
    "Comparison",
    "Conflict",
    "Dataset",
    "Denied",
    "Gone",
    "LocalOutliers",
    "LocalSample",
    "LocalSketch",
    "NotFound",
    "Receipt",
    "Selection",
    "Server",
    "Settings",
    "Sketch",
    "SketchdError",
    "SketchdWarning",
    "Unreachable",
    "compare",
    "connect",
    "explore",
    "outliers",
    "sample",
    "sketch",
]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # scikit-learn is optional, and slow to import.
        if name in ("ColSketcher", "RowSketcher"):
            return getattr(import_module(".estimators", __name__), name)
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
