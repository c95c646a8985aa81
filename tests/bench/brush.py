"""An exact brush on two columns of ten million rows, beside DuckDB's count of the same."""

import json
import statistics
import tempfile

import duckdb
import numpy as np

from . import tables
from .report import await_rest, compare, timed
from .service import serve

BATCHES = 10
REQUESTS = 21


def run() -> None:
    with serve() as service, tempfile.TemporaryDirectory() as folder:
        dataset, pairs = service.dataset(), []
        for seed in range(BATCHES):
            values = tables.mixture(1_000_000, 10, 20, seed)
            dataset.post(tables.arrow(values))
            tables.write_plain_parquet(values, f"{folder}/{seed}.parquet")
            pairs.append(values[:, :2].copy())
        await_rest()
        both, database = np.concatenate(pairs), duckdb.connect()
        count = f"select count(*) from '{folder}/*.parquet' where x0 between $1 and $2 and x1 between $1 and $2"

        def request(low: float, high: float) -> tuple[float, float]:
            body = json.dumps({"where": {name: {"min": low, "max": high} for name in ("x0", "x1")}}).encode()
            ours, answer = timed(lambda: dataset.call("POST", "/brush", body))
            theirs, counted = timed(lambda: database.execute(count, [low, high]).fetchall())
            assert json.loads(answer)["count"] == counted[0][0] == ((both >= low) & (both <= high)).all(1).sum()
            return ours, theirs

        # No brush repeats, so no remembered count answers it.
        times = [request(-2 + at / 100, 3) for at in range(REQUESTS)]
    ours, theirs = map(statistics.median, zip(*times, strict=True))
    compare("Exact brush, 10M rows", ours, "DuckDB", theirs)
