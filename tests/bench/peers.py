"""The other row sketchers, each on every core and timed on data that it has already loaded."""

import math
import os
import socket
import subprocess
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import datatable
import datatable.models
import faiss
import h2o
import numpy as np
import pyarrow.parquet
from h2o.estimators import H2OAggregatorEstimator
from sklearn.cluster import Birch

from .report import timed
from .service import watched
from .tables import BUDGET, Matrix, Rows, Table, arrow_table, by_range


@dataclass(frozen=True)
class Outcome:
    seconds: float
    # In the table's own units.
    representatives: Matrix
    # For each row, a position among the representatives.
    membership: Rows

    def check(self, table: Table) -> "Outcome":
        assert len(self.membership) == len(table.values)
        assert self.membership.min() >= 0 and self.membership.max() < len(self.representatives)
        return self


def aggregate(frame: Any) -> Outcome:
    seconds, (exemplars, members) = timed(lambda: datatable.models.aggregate(frame, nd_max_bins=BUDGET, seed=1))
    assert exemplars["members_count"].sum1() == frame.nrows
    return Outcome(seconds, exemplars[:, : frame.ncols].to_numpy(), members.to_numpy().ravel().astype(np.int64))


def by_datatable(table: Table) -> Outcome:
    frame = datatable.Frame(np.asfortranarray(table.values))
    frame.materialize()
    return aggregate(frame).check(table)


def by_datatable_from_csv(path: Path, rows: int) -> float:
    reading, frame = timed(lambda: datatable.fread(path))
    aggregating, (exemplars, members) = timed(lambda: datatable.models.aggregate(frame, nd_max_bins=BUDGET, seed=1))
    assert exemplars["members_count"].sum1() == members.nrows == rows
    return reading + aggregating


def free_port_pair() -> int:
    """H2O takes the port that it is given and the next."""
    while True:
        with socket.socket() as first, socket.socket() as second:
            first.bind(("127.0.0.1", 0))
            port: int = first.getsockname()[1]
            try:
                second.bind(("127.0.0.1", port + 1))
            except OSError:
                continue
            return port


@contextmanager
def h2o_node() -> Iterator[Path]:
    """One node on loopback, which the flat file keeps from looking for others. Yields a folder that it can read."""
    os.environ["DO_NOT_TRACK"] = "1"
    jar, port = Path(h2o.__file__).parent / "backend/bin/h2o.jar", free_port_pair()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "nodes").write_text(f"127.0.0.1:{port}\n")
        flags = f"-ip 127.0.0.1 -web_ip 127.0.0.1 -port {port} -nthreads {os.cpu_count()} -quiet".split()
        paths = ["-flatfile", f"{folder}/nodes", "-ice_root", folder]
        java = ["java", "-Xmx8g", "-Dsys.ai.h2o.telemetry.disabled=true", "-jar", str(jar)]
        with watched(*java, *flags, *paths, stdout=subprocess.DEVNULL):
            deadline = time.monotonic() + 120
            while True:
                try:
                    h2o.connect(url=f"http://127.0.0.1:{port}", verbose=False)
                    break
                except h2o.exceptions.H2OError:
                    if time.monotonic() > deadline:
                        raise
                    time.sleep(0.5)
            h2o.no_progress()
            warnings.simplefilter("ignore", h2o.exceptions.H2ODependencyWarning)
            yield Path(folder)
            h2o.connection().close()


def load_into_h2o(table: Table, folder: Path) -> Any:
    pyarrow.parquet.write_table(arrow_table(table.values), folder / "table.parquet")
    return h2o.import_file(str(folder / "table.parquet"))


def by_h2o(table: Table, frame: Any) -> Outcome:
    model = H2OAggregatorEstimator(target_num_exemplars=BUDGET, transform="normalize", save_mapping_frame=True)
    model.train(training_frame=frame)
    exemplars = model.aggregated_frame.as_data_frame().to_numpy()
    assert exemplars[:, -1].sum() == len(table.values)
    membership = model.mapping_frame.as_data_frame().to_numpy().ravel()
    # The node's own clock, which leaves out the client's polling.
    return Outcome(model.run_time / 1000, exemplars[:, :-1], membership).check(table)


def by_birch(table: Table) -> Outcome:
    """Birch has no budget. Its threshold is found beforehand, off the clock, to half fill it on 10,000 rows."""
    points, low, high = by_range(table.values), 1e-3, 2.0
    for _ in range(10):
        middle = math.sqrt(low * high)
        clusters = len(Birch(threshold=middle, n_clusters=None).fit(points[:10_000]).subcluster_centers_)
        low, high = (middle, high) if clusters > BUDGET / 2 else (low, middle)
    seconds, model = timed(lambda: Birch(threshold=high, n_clusters=None).fit(points))
    centres = table.values.min(0) + model.subcluster_centers_ * np.ptp(table.values, axis=0)
    return Outcome(seconds, centres, model.labels_).check(table)


def nearest_by_faiss(points: Matrix, centres: Matrix) -> tuple[float, Rows]:
    index, queries = faiss.IndexFlatL2(points.shape[1]), np.ascontiguousarray(points, dtype=np.float32)
    index.add(np.ascontiguousarray(centres, dtype=np.float32))
    seconds, (_, found) = timed(lambda: index.search(queries, 1))
    return seconds, found.ravel()


def by_sample(table: Table, size: int) -> Outcome:
    """A uniform sample, with every row given to its nearest sampled one."""
    chosen, points = np.random.default_rng(3).choice(len(table.values), size, replace=False), by_range(table.values)
    seconds, membership = nearest_by_faiss(points, points[chosen])
    return Outcome(seconds, table.values[chosen], membership).check(table)
