"""The server that this interpreter has to itself. It is started at first use.

It listens on loopback, and takes only a token that it tells no one else. It ends and removes its rows when its standard
input closes, and so when the interpreter ends in any way.
"""

import atexit
import os
import subprocess
import sys
import tempfile
import threading
import uuid
from contextlib import suppress

from ._binary import binary
from ._dataset import Dataset
from ._errors import SketchdError
from ._server import Server, connect

STOP_SECONDS = 10
# Its reads have no limit on their work, so they get none on their time.
TIMEOUT_SECONDS = 7 * 86400

# Ctrl-C, and a notebook's interrupt, go to a whole group of processes.
if sys.platform == "win32":
    OWN_GROUP = subprocess.CREATE_NEW_PROCESS_GROUP
else:
    OWN_GROUP = 0


class PrivateServer:
    def __init__(self) -> None:
        with tempfile.TemporaryFile() as log:
            self.process = subprocess.Popen(
                [binary(), "private"],
                env={**os.environ, "RUST_LOG": "off"},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                start_new_session=True,
                creationflags=OWN_GROUP,
            )
            assert self.process.stdout
            with self.process.stdout as output:
                words = output.readline().decode().split()
            if not words:
                self.stop()
                log.seek(0)
                raise SketchdError(f"sketchd could not start: {log.read().decode(errors='replace').strip()}")
        url, token = words
        self.server = connect(url, token=token, retry_for=15, timeout=TIMEOUT_SECONDS)

    def let_go(self) -> None:
        assert self.process.stdin
        self.process.stdin.close()

    def stop(self) -> None:
        self.let_go()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(STOP_SECONDS)


_lock = threading.Lock()
_running: PrivateServer | None = None


def _server() -> Server:
    global _running
    with _lock:
        if _running is None or _running.process.poll() is not None:
            _stop()
            _running = PrivateServer()
        return _running.server


def new_dataset() -> Dataset:
    return _server().dataset(f"table-{uuid.uuid4().hex[:8]}")


@atexit.register
def _stop() -> None:
    if _running:
        _running.server.close()
        _running.stop()


def _leave_to_parent() -> None:
    """A forked child must not keep its parent's server alive. It starts one of its own."""
    global _lock, _running
    if _running:
        _running.let_go()
        # It is not this process's to wait for.
        _running.process.returncode = 0
    _lock = threading.Lock()
    _running = None


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_leave_to_parent)
