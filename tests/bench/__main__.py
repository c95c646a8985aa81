import argparse
from collections.abc import Callable
from functools import partial

from . import (
    anomalies,
    brush,
    chart,
    columns,
    decoding,
    differences,
    explorer,
    load,
    paper,
    pictures,
    posts,
    python,
    quality,
    report,
    scans,
    sources,
    spark,
    streams,
)
from .compiled import compiled

PARTS: dict[str, Callable[[], None]] = {
    "arrow": posts.arrow,
    "csv": posts.csv,
    "real": posts.real_tables,
    "h2o": posts.h2o,
    "decoding": decoding.run,
    "python": python.run,
    "absorb": posts.absorb,
    "first": partial(compiled, "first"),
    "small-posts": partial(compiled, "small-posts"),
    "paper-loop": partial(compiled, "paper-loop"),
    "genes": columns.run,
    "brush": brush.run,
    "scans": scans.run,
    "differences": differences.run,
    "explorer": explorer.run,
    "huge": partial(compiled, "huge"),
    "sources": sources.run,
    "streams": streams.run,
    "window": partial(compiled, "window"),
    "long": partial(compiled, "long"),
    "refit": partial(compiled, "refit"),
    "formats": partial(compiled, "formats"),
    "wide": partial(compiled, "wide"),
    "reads": partial(compiled, "reads"),
    "soak": partial(compiled, "soak"),
    "load": load.run,
    "quality": quality.run,
    "pictures": pictures.run,
    "anomalies": anomalies.run,
    "paper": paper.run,
    "spark": spark.run,
}


def summarise() -> None:
    measurements = [result for result in report.results() if "value" in result]
    if measurements:
        report.head(["measurement", "value"])
    for one in measurements:
        report.row(one["what"], f"{one['value']:.3g}")
    comparisons = [result for result in report.results() if "peer" in result]
    if not comparisons:
        return
    report.head(["work", "sketchd", "peer", "its time", "ratio"])
    for one in comparisons:
        ours, theirs = (f"{s:.2f} s" if s >= 1 else f"{1000 * s:.3g} ms" for s in (one["ours"], one["theirs"]))
        report.row(one["work"], ours, one["peer"], theirs, f"{one['theirs'] / one['ours']:.1f}")
    path = report.results_file().with_name("performance.png")
    chart.draw(comparisons, path)
    print(f"\nThe chart is {path}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="tests/bench/run", description="Times sketchd beside its peers.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all by default")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := [part for part in parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]}; there are {', '.join(PARTS)}")
    report.results_file().write_text("")
    for part in parts:
        print(f"\n== {part}", flush=True)
        PARTS[part]()
    summarise()


main()
