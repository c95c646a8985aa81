"""A dataset's settings, as keyword arguments."""

from typing import Any, Literal, TypedDict

Scale = Literal["range", "standard", "none", "robust"]


class Settings(TypedDict, total=False):
    max_exemplars: int | None
    radius: float | Literal["paper"] | None
    scale: Scale | None
    assignment: Literal["nearest", "first"] | None
    missing: Literal["mean", "distinct"] | None
    categorical: Literal["mismatch", "ca"] | None
    group_by: list[str] | None
    weight: str | None
    slack: str | None
    retain: dict[str, Any] | None
    columns: dict[str, dict[str, Any] | None] | None
