"""Draws how many times quicker sketchd was than each peer."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Patch

QUICKER = "#0072b2"
SLOWER = "#d55e00"


def draw(comparisons: list[dict[str, Any]], path: Path) -> None:
    figure = Figure(figsize=(9, 1.2 + 0.3 * len(comparisons)), layout="constrained")
    axes = figure.subplots()
    ratios = [comparison["theirs"] / comparison["ours"] for comparison in comparisons]
    for at, ratio in enumerate(ratios):
        axes.barh(at, ratio - 1, left=1, height=0.6, color=QUICKER if ratio >= 1 else SLOWER)
        axes.text(max(ratio, 1) * 1.07, at, f"{ratio:.{0 if ratio >= 20 else 1}f}x", va="center", fontsize=9)
    axes.set_yticks(range(len(ratios)), [f"{one['work']} / {one['peer']}" for one in comparisons], fontsize=9)
    axes.set(xscale="log", xlim=(min(0.8, 0.8 * min(ratios)), 2 * max(ratios)), ylim=(len(ratios) - 0.3, -0.7))
    axes.set_xlabel("the peer's time over sketchd's")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.axvline(1, color="grey", linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    handles = [Patch(color=QUICKER), Patch(color=SLOWER)]
    axes.legend(handles, ["sketchd is quicker", "sketchd is slower"], loc="upper right", frameon=False)
    figure.savefig(path, dpi=110)
