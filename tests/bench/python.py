"""The Python client beside a raw post of the same rows."""

import statistics

import pandas as pd
import sketchd

from . import tables
from .report import await_rest, record, timed
from .service import Service, serve

ROUNDS = 9


def raw_post(service: Service, body: bytes) -> float:
    dataset = service.dataset()
    await_rest()
    seconds, _ = timed(lambda: dataset.post(body))
    dataset.delete()
    return seconds


def client_post(service: Service, frame: pd.DataFrame) -> float:
    dataset = sketchd.connect(f"http://{service.address}").dataset(service.dataset().name)
    await_rest()
    seconds, receipt = timed(lambda: dataset.post(frame))
    assert receipt.version and dataset.describe()["absorbed_rows"] == len(frame)
    dataset.delete()
    return seconds


def run() -> None:
    """They take turns. The raw post's bytes are made beforehand, while the client's time includes making its own."""
    values = tables.standard("1M x 10").values
    frame = pd.DataFrame(values).add_prefix("x")
    body = tables.arrow(values)
    with serve() as service:
        times = [(raw_post(service, body), client_post(service, frame)) for _ in range(ROUNDS)]
    raw, client = map(statistics.median, zip(*times, strict=True))
    record("1M x 10: seconds of a raw Arrow post", raw)
    record("1M x 10: the time of a post from pandas / that", client / raw)
