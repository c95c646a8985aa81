"""Pushes that run beside a test, and the stores that they read."""

import io
import json
import os
import subprocess
import time

import pyarrow.parquet
import pytest
import requests
from source_servers import kafka_cluster, object_store

PATIENCE = 90


def until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what()}"
        time.sleep(0.03)


class Push:
    """A process whose standard input stays open."""

    def __init__(self, command, folder, environment):
        self.log = folder / f"push-{time.monotonic_ns()}.err"
        # It cannot outlive a test run that is killed by much.
        limited = ["timeout", "--foreground", "900", *command]
        with self.log.open("w") as log:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
            self.process = subprocess.Popen(limited, cwd=folder / "work", env=environment, **pipes)

    @property
    def errors(self):
        return self.log.read_text()

    def write(self, text):
        self.process.stdin.write(text.encode())
        self.process.stdin.flush()

    def await_saying(self, words):
        until(lambda: words in self.errors, lambda: f"{words!r} in {self.errors!r}")

    def signal(self, number):
        """To sketchd itself, which is the child of `timeout`."""
        children = f"/proc/{self.process.pid}/task/{self.process.pid}/children"
        while self.process.poll() is None:
            with open(children) as listed:
                if child := listed.read().split():
                    os.kill(int(child[0]), number)
                    return

    def kill(self):
        self.signal(9)
        self.process.communicate(timeout=PATIENCE)

    def finish(self, code=0):
        """Closes its input, and returns its output."""
        output, _ = self.process.communicate(timeout=300)
        assert self.process.returncode == code, self.errors
        return output.decode()

    def stop(self, code=0):
        self.signal(15)
        self.process.wait(timeout=PATIENCE)
        return self.finish(code)


class Target:
    """A dataset, and the pushes to it."""

    def __init__(self, binary, dataset, folder):
        self.binary = binary
        self.url = dataset.url
        self.folder = folder
        self.variables = {}
        self.pushes = []

    def command(self, *arguments, **variables):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
        environment = inherited | {"TMPDIR": str(self.folder)} | self.variables | variables
        self.pushes.append(Push([self.binary, *map(str, arguments)], self.folder, environment))
        return self.pushes[-1]

    def push(self, *arguments, **variables):
        server, name = self.url.split("/v1/datasets/")
        return self.command("push", "--url", server, "--dataset", name, *arguments, **variables)

    def follow(self, *arguments, **variables):
        return self.push("--follow", *arguments, **variables)

    def describe(self):
        answer = requests.get(self.url, timeout=300)
        return answer.json() if answer.ok else {"total_rows": 0, "absorbed_rows": 0, "sources": {}}

    def await_rows(self, count):
        said = lambda: f"{count} rows, not {self.describe()['total_rows']}: {[it.errors for it in self.pushes[-3:]]}"  # noqa: E731
        until(lambda: self.describe()["absorbed_rows"] >= count, said)

    def await_cursors(self, condition):
        until(lambda: condition(self.describe()["sources"]), lambda: f"other cursors than {self.describe()['sources']}")

    def table(self):
        requests.post(f"{self.url}/rows", params={"wait": 240}, data="[]", timeout=300).raise_for_status()
        answer = requests.post(f"{self.url}/brush/rows", params={"format": "parquet"}, json={}, timeout=300)
        return pyarrow.parquet.read_table(io.BytesIO(answer.content)).drop_columns(["_row", "_exemplar"])

    def ids(self):
        return self.table()["id"].to_pylist()

    def expect_ids(self, ids, is_ordered=True):
        """Waits for them, and for long enough to see any that a follower would store twice."""
        ids = list(ids)
        self.await_rows(len(ids))
        time.sleep(0.7)
        assert (self.ids() if is_ordered else sorted(self.ids())) == ids

    def rejects(self):
        return [json.loads(line) for line in (self.folder / "work/rejects").read_text().splitlines()]


@pytest.fixture
def work(tmp_path):
    """The working folder of each push."""
    (tmp_path / "work").mkdir()
    return tmp_path / "work"


@pytest.fixture
def target(binary, dataset, work):
    target = Target(binary, dataset, work.parent)
    yield target
    for push in target.pushes:
        if push.process.returncode is None:
            push.kill()


@pytest.fixture(scope="session")
def store():
    with object_store() as store:
        yield store


@pytest.fixture
def bucket(store, target):
    target.variables |= store.variables
    return store.new_bucket()


@pytest.fixture
def cluster():
    with kafka_cluster() as cluster:
        yield cluster
