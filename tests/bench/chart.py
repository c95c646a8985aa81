"""Draws how many times quicker sketchd was than each peer."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

MET, MISSED = "#0072b2", "#d55e00"


def missed(comparison: dict[str, Any]) -> bool:
    return bool(comparison["theirs"] / comparison["ours"] < (comparison["goal"] or 1))


def draw(comparisons: list[dict[str, Any]], path: Path) -> None:
    figure = Figure(figsize=(9, 1.2 + 0.3 * len(comparisons)), layout="constrained")
    axes = figure.subplots()
    ratios = [comparison["theirs"] / comparison["ours"] for comparison in comparisons]
    for at, (comparison, ratio) in enumerate(zip(comparisons, ratios, strict=True)):
        axes.barh(at, ratio - 1, left=1, height=0.6, color=MISSED if missed(comparison) else MET)
        goal = comparison["goal"] or 1
        axes.text(max(ratio, goal) * 1.07, at, f"{ratio:.{0 if ratio >= 20 else 1}f}x", va="center", fontsize=9)
        if comparison["goal"]:
            axes.vlines(goal, at - 0.42, at + 0.42, color="black", linewidth=1.5)
    axes.set_yticks(range(len(ratios)), [f"{one['work']} / {one['peer']}" for one in comparisons], fontsize=9)
    axes.set(xscale="log", xlim=(min(0.8, 0.8 * min(ratios)), 2 * max(ratios)), ylim=(len(ratios) - 0.3, -0.7))
    axes.set_xlabel("the peer's time over sketchd's")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.axvline(1, color="grey", linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    goal_mark = Line2D([], [], color="black", marker="|", markersize=11, markeredgewidth=1.5, linestyle="")
    handles = [Patch(color=MET), Patch(color=MISSED), goal_mark]
    axes.legend(handles, ["goal met", "goal missed, or slower", "goal"], loc="upper right", frameon=False)
    figure.savefig(path, dpi=110)
