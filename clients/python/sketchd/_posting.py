"""Appends a table or a file to a dataset, in batches that a retry cannot double."""

import hashlib
import os
import re
import subprocess
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
from tqdm import tqdm

from ._binary import binary
from ._errors import Denied, SketchdError, Unreachable
from ._frames import to_arrow
from ._tables import Body, bodies
from ._transport import Transport

WAIT_SECONDS = 30
# A quicker post shows no bar, unless one was asked for.
QUIET_SECONDS = 1


@dataclass
class Receipt:
    rows: int = 0
    """Those of this post."""
    total_rows: int = 0
    first_row: int | None = None
    """The number of the first of them. It is not known for a path."""
    version: str | None = None
    """One that includes them. There may be none if the post did not wait."""
    warnings: list[str] = field(default_factory=list)
    batches: int | None = field(default=None, repr=False)
    """How many a table was cut into. It is not known for a path."""

    def add(self, answer: Mapping[str, Any]) -> None:
        self.rows += answer["rows"]
        self.total_rows = answer["total_rows"]
        self.version = answer["version"]
        # Those of a file begin with its name.
        self.warnings += [new for new in answer["warnings"] if not any(old.endswith(new) for old in self.warnings)]


def paths_in(data: object) -> list[str]:
    """None unless it is a path, or a list of paths that exist."""
    if isinstance(data, str | os.PathLike):
        return [os.path.expanduser(data)]
    if isinstance(data, list | tuple) and all(isinstance(it, str | os.PathLike) and os.path.exists(it) for it in data):
        return [os.fspath(path) for path in data]
    return []


def one_body(data: Any) -> Body | bytes:
    """For the routes that take a table whole."""
    if isinstance(data, str | os.PathLike):
        return Path(data).expanduser().read_bytes()
    return data if isinstance(data, bytes) else next(bodies(to_arrow(data), float("inf")))[0]


def await_version(transport: Transport, path: str, receipt: Receipt) -> Receipt:
    while receipt.version is None:
        receipt.add(transport.send("POST", f"{path}/rows", {"wait": WAIT_SECONDS}, b"[]").json())
    return receipt


def post_table(
    transport: Transport,
    path: str,
    data: Any,
    *,
    key: str,
    params: Mapping[str, Any],
    batch_bytes: float,
    wait: bool,
    progress: bool | None,
) -> Receipt:
    parts: Iterable[tuple[Body | bytes, bool]] = [(data, True)]
    total = None
    if not isinstance(data, bytes):
        table = to_arrow(data)
        parts = bodies(table, batch_bytes)
        total = table.num_rows if isinstance(table, pa.Table) else None
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    is_shown = is_watched if progress is None else progress
    # A header holds only ASCII, and the caller's key may be any text.
    prefix = key if re.fullmatch(r"[!-~]{1,200}", key) else hashlib.sha256(key.encode()).hexdigest()
    receipt = Receipt()
    delay = 0 if progress else QUIET_SECONDS
    with tqdm(total=total, unit=" rows", unit_scale=True, disable=not is_shown, delay=delay) as bar:
        try:
            for number, (body, is_last) in enumerate(parts):
                waiting = {"wait": WAIT_SECONDS if wait and is_last else 0}
                answer = transport.send("POST", f"{path}/rows", {**params, **waiting}, body, key=f"{prefix}-{number}")
                stored = answer.json()
                receipt.add(stored)
                receipt.batches = number + 1
                if number == 0:
                    receipt.first_row = stored["first_row"]
                bar.update(stored["rows"])
        except BaseException as error:
            if receipt.rows or isinstance(error, Unreachable):
                error.add_note(
                    f"The first {receipt.rows:,} rows are stored, and a row's number above counts from there. "
                    f"To store the rest without doubling any, post the table again with key={key!r}."
                )
            raise
    return receipt


def push_files(transport: Transport, name: str, paths: list[str], *, key: str, flags: Mapping[str, Any]) -> Receipt:
    """By `sketchd push`, which reads every format, folders and globs, in bounded memory."""
    given = {"url": transport.url, "dataset": name, "again": key, "cacert": transport.cacert}
    given |= {"retry-for": f"{transport.retry_for:.3f}s", "timeout": f"{transport.timeout:.3f}s"}
    command = [binary(), "push"]
    for flag, values in {**given, **flags}.items():
        for value in values if isinstance(values, list | tuple) else [values]:
            if value is not None:
                command.append(f"--{flag.replace('_', '-')}={str(value).lower() if isinstance(value, bool) else value}")
    done = subprocess.run(
        [*command, "--", *paths],
        env={**os.environ, "SKETCHD_TOKEN": transport.token},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    counts = re.match(r"Pushed (\d+) rows? .* now has (\d+)", done.stdout)
    if done.returncode != 0 or not counts:
        kind = {4: Unreachable, 5: Denied}.get(done.returncode, SketchdError)
        raise kind(re.split(r"^error: ", done.stderr, flags=re.MULTILINE)[-1].split("\nUsage:")[0].strip())
    warnings = re.findall(r"^warning: (.*)", done.stderr, re.MULTILINE)
    return Receipt(rows=int(counts[1]), total_rows=int(counts[2]), warnings=warnings)
