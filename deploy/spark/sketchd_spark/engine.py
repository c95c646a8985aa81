"""The sketchd binary, on the executors."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from typing import IO

import pyarrow as pa
from pyspark import SparkFiles, TaskContext
from pyspark.sql import SparkSession

from .common import Batches, JobError

# The most that Linux gives unless it is told otherwise. With its usual 64 KiB, a batch takes dozens of turns.
PIPE_BYTES = 1 << 20


def find_binary(name: str) -> str | None:
    """A file that was shipped with --files comes before one on PATH."""
    for shipped in (SparkFiles.get(name), os.path.abspath(name)):
        if os.path.isfile(shipped) and os.access(shipped, os.X_OK):
            return shipped
    return shutil.which(name)


def no_binary(name: str) -> str:
    return f"An executor has no program {name!r}. Put sketchd on its PATH, or ship it with --files /path/to/sketchd."


@contextlib.contextmanager
def engine(binary: str, *arguments: str) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
    """Runs sketchd on the task's cores, and yields its input and output."""
    path, task = find_binary(binary), TaskContext.get()
    if path is None:
        raise JobError(no_binary(binary))
    environment = os.environ | {"RAYON_NUM_THREADS": str(task.cpus() if task else 1)}
    with tempfile.TemporaryFile() as errors:
        pipe = subprocess.PIPE
        process = subprocess.Popen(
            [path, *arguments], stdin=pipe, stdout=pipe, stderr=errors, env=environment, pipesize=PIPE_BYTES
        )
        assert process.stdin and process.stdout
        broken = None
        try:
            yield process.stdin, process.stdout
        except (OSError, pa.ArrowInvalid, StopIteration) as error:
            # Most likely the pipe broke, and the process has the reason.
            broken = error
        except BaseException:
            process.terminate()
            raise
        finally:
            for stream in (process.stdin, process.stdout):
                with contextlib.suppress(OSError):
                    stream.close()
            process.wait()
        if process.returncode or broken:
            errors.seek(0)
            said = " ".join(errors.read().decode(errors="replace").split())[-1000:]
            raise JobError(
                f"sketchd {arguments[0]} failed on an executor (exit {process.returncode}): {said or broken}"
            )


def check_binary(spark: SparkSession, binary: str) -> None:
    def faults(batches: Batches) -> Batches:
        for _ in batches:
            try:
                with engine(binary, "reduce", "--help") as (_, output):
                    output.read()
            except (JobError, OSError) as error:
                yield pa.record_batch({"fault": [str(error)]})

    for row in spark.range(1, numPartitions=1).mapInArrow(faults, "fault string").collect():
        raise JobError(row.fault)
