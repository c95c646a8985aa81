"""The server that the package starts is its own, and ends with it."""

import os
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import pytest
import requests

SCRIPT = """
import multiprocessing, signal, sys, sketchd
from sketchd import _private

def rows(count):
    return len(sketchd.sketch({"n": range(count)}))

signal.signal(signal.SIGINT, signal.SIG_IGN)
_private.new_dataset().post({"secret": [1, 2]})
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map(rows, [3, 4]) == [3, 4]
survivor = multiprocessing.get_context("fork").Process(target=signal.pause, daemon=True)
survivor.start()
print(_private._running.process.pid, survivor.pid, _private._server()._transport.url, flush=True)
for line in sys.stdin:
    print(rows(5), _private._running.process.pid, flush=True)
"""


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except OSError:
        return False


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Interpreter:
    def __init__(self, folder):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        environment = os.environ | {"TMPDIR": str(folder), "SKETCHD_NO_AUTH": "true"}
        self.process = subprocess.Popen(
            [sys.executable, "-c", SCRIPT], env=environment, start_new_session=True, **pipes
        )
        server, forked, self.url = self.process.stdout.readline().split()
        self.server = int(server)
        self.forked = int(forked)

    def sketch(self):
        """Returns the server that did it."""
        print(file=self.process.stdin, flush=True)
        rows, server = map(int, self.process.stdout.readline().split())
        assert rows == 5
        return server


@pytest.fixture
def interpreter(tmp_path):
    started = Interpreter(tmp_path)
    with started.process:
        yield started
        if is_running(started.forked):
            os.kill(started.forked, signal.SIGKILL)


@pytest.mark.parametrize("end", ["exit", "kill"])
def test_it_ends_with_the_interpreter_and_leaves_nothing(interpreter, tmp_path, end):
    assert is_running(interpreter.server) and list(tmp_path.glob("sketchd-*"))
    interpreter.process.kill() if end == "kill" else interpreter.process.stdin.close()
    until(lambda: not is_running(interpreter.server))
    until(lambda: not list(tmp_path.glob("sketchd-*")))


def test_no_one_else_can_read_it(interpreter, tmp_path):
    assert interpreter.url.startswith("http://127.0.0.1:")
    assert requests.get(f"{interpreter.url}/v1/datasets", timeout=60).status_code == 401
    until(lambda: len(list(tmp_path.glob("sketchd-*"))) == 1)
    assert [stat.S_IMODE(folder.stat().st_mode) for folder in tmp_path.glob("sketchd-*")] == [0o700]


def test_it_outlasts_ctrl_c_and_is_replaced_if_it_dies(interpreter):
    os.killpg(interpreter.process.pid, signal.SIGINT)
    time.sleep(0.3)
    assert interpreter.sketch() == interpreter.server
    os.kill(interpreter.server, signal.SIGKILL)
    until(lambda: not is_running(interpreter.server))
    time.sleep(0.3)
    assert interpreter.sketch() != interpreter.server
