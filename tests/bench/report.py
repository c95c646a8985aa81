"""Timing, and the record of a run."""

import json
import os
import statistics
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def await_rest() -> None:
    """Waits, for up to half a minute, until work in the background has left the cores. Sealing is such work."""

    def busy_ticks() -> int:
        user, nice, system = Path("/proc/stat").read_text().split()[1:4]
        return int(user) + int(nice) + int(system)

    for _ in range(60):
        before = busy_ticks()
        time.sleep(0.5)
        if busy_ticks() - before < 5:
            return


def median_time(work: Callable[[], T], check: Callable[[T], object], runs: int = 5) -> float:
    """Checks each run's answer after its clock has stopped."""
    times = []
    for _ in range(runs):
        seconds, result = timed(work)
        check(result)
        times.append(seconds)
    return statistics.median(times)


def results_file() -> Path:
    """Holds one comparison or measurement a line. The Rust benchmarks append to it too."""
    return Path(os.environ["SKETCHD_BENCH_RESULTS"])


def compare(work: str, ours: float, peer: str, theirs: float) -> None:
    """Records two times in seconds: sketchd's, and a peer's for the same work."""
    print(f"{work}: {ours:.4g} s; {peer} {theirs:.4g} s; {theirs / ours:.2f}x", flush=True)
    with results_file().open("a") as file:
        print(json.dumps({"work": work, "ours": ours, "peer": peer, "theirs": theirs}), file=file)


def record(what: str, value: float) -> None:
    """Records a measurement that has no peer."""
    with results_file().open("a") as file:
        print(json.dumps({"what": what, "value": value}), file=file)


def results() -> list[dict[str, Any]]:
    return [json.loads(line) for line in results_file().read_text().splitlines()]


def row(*cells: object) -> None:
    """Prints a row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def head(names: Iterable[str]) -> None:
    names = list(names)
    print()
    row(*names)
    print("|" + "---|" * len(names))
