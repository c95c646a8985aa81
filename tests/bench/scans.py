"""Bins, quantiles and samples of ten million rows of ten columns, beside DuckDB.

No request repeats, unless that is the point, so no cache answers one. Every answer is checked against NumPy.
"""

import json
import statistics
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet

from . import tables
from .report import await_rest, compare, timed
from .service import Dataset, serve
from .tables import Matrix, Rows

BATCHES = 10
BATCH_ROWS = 1_000_000
COLUMNS = 10
REQUESTS = 11
# The last column rises steadily from the first edge to 0, as the time of a stream does.
SORTED = COLUMNS - 1
LOW, HIGH, BINS = -16, 16, 64
SAMPLE_ROWS = 2000


def batch(first_row: int, rows: int) -> Matrix:
    values = tables.mixture(rows, COLUMNS, 20, seed=first_row)
    values[:, SORTED] = LOW - LOW * (first_row + np.arange(rows)) / (BATCHES * BATCH_ROWS)
    return values


def axis(column: int, shift: float = 0) -> dict[str, Any]:
    return {"column": f"x{column}", "min": LOW + shift, "max": HIGH + shift, "bins": BINS}


def bin_in_sql(column: int, shift: float = 0) -> str:
    return f"floor((x{column} - {LOW + shift}) * {BINS / (HIGH - LOW)})::int"


def bins_of(values: Matrix, shift: float = 0) -> Rows:
    return np.searchsorted(np.linspace(LOW + shift, HIGH + shift, BINS + 1), values, side="right") - 1


def medians(rounds: Sequence[Sequence[float]]) -> list[float]:
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


@dataclass
class Bench:
    dataset: Dataset
    database: duckdb.DuckDBPyConnection
    # Column by column.
    values: Matrix

    def ask(self, route: str, body: object = None) -> tuple[float, Any]:
        encoded = None if body is None else json.dumps(body).encode()
        seconds, answer = timed(lambda: self.dataset.call("GET" if body is None else "POST", route, encoded))
        return seconds, json.loads(answer)

    def query(self, *statements: str) -> tuple[float, list[pa.Table]]:
        return timed(lambda: [self.database.sql(statement).to_arrow_table() for statement in statements])

    def density(self, column: int, low: float, high: float) -> tuple[float, int]:
        """Times a histogram of the first two columns, filtered by another, and gives the rows selected."""
        where = {f"x{column}": {"min": low, "max": high}}
        seconds, answer = self.ask("/bins", {"where": where, "by": [axis(0), axis(1)]})
        selected = (self.values[column] >= low) & (self.values[column] <= high)
        cells = (bins_of(self.values[0, selected]) + 1) * (BINS + 2) + bins_of(self.values[1, selected]) + 1
        counted = np.zeros((BINS + 2, BINS + 2), dtype=np.int64)
        for cell in answer["data"]:
            counted[cell["_bin:x0"] + 1, cell["_bin:x1"] + 1] = cell["_count"]
        assert (counted.ravel() == np.bincount(cells, minlength=counted.size)).all()
        return seconds, answer["count"]

    def filtered_histogram(self, trial: int) -> list[float]:
        low = -2 + trial / 100
        seconds, count = self.density(2, low, 5)
        times = [seconds]
        for source in "on_disk", "in_memory":
            select = f"select {bin_in_sql(0)}, {bin_in_sql(1)}, count(*) as n from {source}"
            seconds, [cells] = self.query(f"{select} where x2 between {low}::double and 5 group by all")
            assert cells["n"].to_numpy().sum() == count
            times.append(seconds)
        return times

    def sorted_range(self, trial: int) -> list[float]:
        """A hundredth of the sorted column, and then about as many rows by a column in no order."""
        low = LOW + 1 + trial
        return [self.density(SORTED, low, low - LOW / 100)[0], self.density(2, trial / 100, trial / 100 + 0.1)[0]]

    def ten_histograms(self, trial: int) -> list[float]:
        shift, columns = trial / 16, range(COLUMNS)
        seconds, answer = self.ask("/bins", {"groupings": [{"by": [axis(column, shift)]} for column in columns]})
        counted = np.zeros((COLUMNS, BINS + 2), dtype=np.int64)
        for cell in answer["data"]:
            counted[cell["_grouping"], cell["_bin:0"] + 1] = cell["_count"]
        for column in columns:
            assert (counted[column] == np.bincount(bins_of(self.values[column], shift) + 1, minlength=BINS + 2)).all()
        times, bins = [seconds], [bin_in_sql(column, shift) for column in columns]
        for source in "on_disk", "in_memory":
            apart, _ = self.query(*(f"select {one}, count(*) from {source} group by all" for one in bins))
            listed = ", ".join(bins)
            together, _ = self.query(f"select {listed}, count(*) from {source} group by grouping sets ({listed})")
            times.append(min(apart, together))
        return times

    def quartiles(self, trial: int) -> list[float]:
        column = trial % SORTED
        seconds, answer = self.ask(f"/summary?quantiles=true&column=x{column}")
        expected = list(np.quantile(self.values[column], [0.25, 0.5, 0.75], method="inverted_cdf"))
        assert [answer["data"][0][name] for name in ("q1", "median", "q3")] == expected
        times = [seconds]
        for source in "on_disk", "in_memory":
            seconds, [found] = self.query(f"select quantile_disc(x{column}, [0.25, 0.5, 0.75]) from {source}")
            assert found[0][0].as_py() == expected
            times.append(seconds)
        return times

    def sample(self, trial: int) -> list[float]:
        route = f"/sample?rows={SAMPLE_ROWS}&seed={trial}&format=arrow"
        ours, answer = timed(lambda: self.dataset.call("GET", route))
        sample = pa.ipc.open_stream(answer).read_all()
        rows = np.asarray(sample["_row"], dtype=np.int64)
        assert len(set(rows)) == SAMPLE_ROWS and (sample["x0"].to_numpy() == self.values[0, rows]).all()
        assert np.isclose(sample["_count"].to_numpy().sum(), self.values.shape[1])
        theirs, [drawn] = self.query(f"select * from on_disk using sample reservoir({SAMPLE_ROWS} rows)")
        assert len(drawn) == SAMPLE_ROWS
        return [ours, theirs]

    def after_more_rows(self, trial: int) -> list[float]:
        low, rows = -3 + trial / 100, self.values.shape[1]
        first, _ = self.density(2, low, 5)
        more = batch(rows, rows // 100)
        self.dataset.post(tables.arrow(more))
        self.values = np.concatenate([self.values, more.T], axis=1)
        await_rest()
        return [self.density(2, low, 5)[0], first]


def run() -> None:
    def measure(work: str, one_round: Callable[[int], list[float]], *peers: str) -> None:
        ours, *theirs = medians([one_round(trial) for trial in range(REQUESTS)])
        for peer, seconds in zip(peers, theirs, strict=True):
            compare(f"{work}, 10M rows", ours, peer, seconds)

    with serve() as service, tempfile.TemporaryDirectory() as folder:
        dataset, batches = service.dataset(), [batch(at * BATCH_ROWS, BATCH_ROWS) for at in range(BATCHES)]
        for at, values in enumerate(batches):
            dataset.post(tables.arrow(values))
            tables.write_plain_parquet(values, f"{folder}/{at}.parquet")
        database = duckdb.connect()
        database.execute(f"create view on_disk as from '{folder}/*.parquet'; create table in_memory as from on_disk")
        bench = Bench(dataset, database, np.concatenate([values.T for values in batches], axis=1).copy(order="C"))
        await_rest()

        duckdbs = "DuckDB on Parquet", "DuckDB in memory"
        measure("Filtered two-axis histogram", bench.filtered_histogram, *duckdbs)
        measure("Histogram of 1% of a sorted column", bench.sorted_range, "a full scan")
        measure("Ten histograms", bench.ten_histograms, *duckdbs)
        measure("Exact quartiles", bench.quartiles, *duckdbs)
        measure("Sample of 2,000", bench.sample, duckdbs[0])
        measure("Histogram again after 1% more rows", bench.after_more_rows, "the first time")
