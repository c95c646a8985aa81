"""The release binary on loopback, with a folder of its own."""

import http.client
import json
import os
import subprocess
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import numpy as np
import pyarrow as pa
from watching import WATCHED

from .tables import Rows


@contextmanager
def watched(*command: str, stdout: int, stderr: int = subprocess.DEVNULL) -> Iterator["subprocess.Popen[str]"]:
    shell = [*WATCHED, *command]
    with subprocess.Popen(shell, stdin=subprocess.PIPE, stdout=stdout, stderr=stderr, text=True) as process:
        yield process


@dataclass(frozen=True)
class Dataset:
    address: str
    name: str

    def call(self, method: str, route: str, body: bytes | None = None) -> bytes:
        connection = http.client.HTTPConnection(self.address, timeout=900)
        connection.request(method, f"/v1/datasets/{self.name}{route}", body)
        answer = connection.getresponse()
        content = answer.read()
        connection.close()
        assert answer.status < 300, content
        return content

    def get(self, route: str = "") -> Any:
        return json.loads(self.call("GET", route))

    def post(self, body: bytes) -> None:
        """Returns once the rows are on disk and in the sketch."""
        assert json.loads(self.call("POST", "/rows?wait=600", body))["version"]

    def table(self, route: str, **parameters: str) -> pa.Table:
        return pa.ipc.open_stream(self.call("GET", f"{route}?{urlencode(parameters | {'format': 'arrow'})}")).read_all()

    def assignments(self) -> Rows:
        return np.asarray(self.table("/assignments")["_exemplar"], dtype=np.int64)

    def delete(self) -> None:
        self.call("DELETE", "")


@dataclass(frozen=True)
class Service:
    address: str
    log: Path
    # That of the shell whose one child is the server.
    watcher: int

    def pid(self) -> int:
        return int(subprocess.check_output(["pgrep", "-P", str(self.watcher)]))

    def metric(self, name: str) -> float:
        connection = http.client.HTTPConnection(self.address)
        connection.request("GET", "/metrics")
        lines = connection.getresponse().read().decode().splitlines()
        connection.close()
        return next(float(line.split()[1]) for line in lines if line.startswith(f"sketchd_{name} "))

    def dataset(self, **settings: object) -> Dataset:
        """A name that is not in use. Without settings, it is the first post that creates the dataset."""
        dataset = Dataset(self.address, uuid.uuid4().hex)
        if settings:
            dataset.call("PUT", "", json.dumps(settings).encode())
        return dataset

    def absorbing_times(self, dataset: Dataset) -> list[float]:
        """How long the absorber took over each batch, by its own clock."""
        entries = map(json.loads, self.log.read_text().splitlines())
        return [it["seconds"] for it in entries if it["message"] == "absorbed" and it["dataset"] == dataset.name]


@contextmanager
def serve(*more: str) -> Iterator[Service]:
    with tempfile.TemporaryDirectory() as folder, tempfile.NamedTemporaryFile() as log:
        command = ["env", "RUST_LOG=info,sketchd_engine::absorb=debug", os.environ["SKETCHD_BIN"], "serve"]
        flags = "--listen", "127.0.0.1:0", "--data-dir", folder, "--log-format", "json", *more
        with watched(*command, *flags, stdout=subprocess.PIPE, stderr=log.fileno()) as process:
            assert process.stdout
            yield Service(process.stdout.readline().split("http://")[1].strip(), Path(log.name), process.pid)
