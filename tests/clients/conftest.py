"""Tables that several files of tests read, each posted once."""

import time

import numpy as np
import pyarrow as pa
import pytest
from exact import PostedTable

# The server caches and skips by runs of 65,536 rows. This is two of them and part of a third.
TRIPS = 140_000


@pytest.fixture(scope="session")
def trips_table():
    """`start` ascends and crosses a change of the clocks, and `late` is missing throughout the first run."""
    random = np.random.default_rng(1)

    def with_gaps(values, share=0.03):
        return pa.array(values, mask=random.random(TRIPS) < share)

    x = random.normal(size=TRIPS).round(2)
    x[random.choice(TRIPS, 60)] = np.tile([np.inf, -np.inf, np.nan, -0.0], 15)
    seconds = np.datetime64("2024-03-01", "s").astype(int) + np.sort(random.integers(20 * 86_400, size=TRIPS))
    return pa.table(
        {
            "x": with_gaps(x),
            "fare": random.lognormal(2, 1.5, TRIPS),
            "stops": with_gaps(random.poisson(4, TRIPS)),
            "late": pa.array(random.integers(-20, 200, TRIPS), mask=np.arange(TRIPS) < 70_000),
            "start": pa.array(seconds * 10**6, pa.timestamp("us", "America/New_York")),
            "day": with_gaps(np.datetime64("2023-11-20") + random.integers(500, size=TRIPS)),
            "city": with_gaps(np.array(["Oslo", "Zürich", "", "NA", "東京", "a,b", "Rome"])[random.zipf(2, TRIPS) % 7]),
            "paid": with_gaps(random.random(TRIPS) < 0.7),
            "riders": random.integers(1, 40, TRIPS) / 8,
        }
    )


@pytest.fixture(scope="session")
def trips(start_server, new_dataset, trips_table, tmp_path_factory):
    """Its first rows are read from a sealed segment, and its last from the log."""
    folder = tmp_path_factory.mktemp("trips")
    server = start_server("--segment-bytes", "2MiB", "--cache-bytes", "1MiB", folder=folder)
    trips = PostedTable(new_dataset(server), trips_table[:50_000], trips_table[50_000:130_000], max_exemplars=100)
    for _ in range(1200):
        if len(list(folder.glob("datasets/*/rows/*.sums"))) == 2:
            trips.post(trips_table[130_000:])
            return trips
        time.sleep(0.05)
    pytest.fail("the log was never sealed")


@pytest.fixture(scope="session")
def weighted_trips(new_dataset, trips_table):
    """The weights are eighths, so their sums are exact in any order."""
    return PostedTable(new_dataset(), trips_table, max_exemplars=100, weight="riders")
