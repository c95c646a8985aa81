"""Sketches a table on Apache Spark, and has sketchd serve the result. The rows stay in the lake.

    spark-submit sketch_job.py --input trips/ --output trips-keyed/ --url http://127.0.0.1:7420 --dataset trips

Or, for a DataFrame:

    from sketch_job import sketch
    sketch(trips, output="trips-keyed/", url="http://127.0.0.1:7420", dataset="trips")

It is one file so that spark-submit needs nothing beside it.
"""

import argparse
import contextlib
import http.client
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.parse
import urllib.request
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any

import pyarrow as pa
from py4j.protocol import Py4JJavaError
from pyspark import SparkFiles, TaskContext, cloudpickle
from pyspark.errors import PySparkException, PythonException
from pyspark.sql import Column, DataFrame, SparkSession, types
from pyspark.sql import functions as F

__all__ = ["JobError", "Result", "sketch"]

# The executors need not have this file.
cloudpickle.register_pickle_by_value(sys.modules[__name__])  # type: ignore[no-untyped-call]

KEY = "sketch_key"
DISTANCE = "sketch_distance"
DEFAULT_URL = "http://127.0.0.1:7420"
DEFAULT_EXEMPLARS = 2000
MOST_EXEMPLARS = 100_000
# Each merge can move a row's exemplar by a radius, so all but the last keep this many times the budget.
OVERSAMPLING = 8
FAN_IN = 16

Batches = Iterator[pa.RecordBatch]


class JobError(Exception):
    """The job could not finish. Unless the message says otherwise, the served dataset is as it was."""


@dataclass(frozen=True)
class Result:
    rows: int
    exemplars: int
    # The distance from the farthest row to its exemplar.
    max_radius: float
    # Those in the distance.
    columns: tuple[str, ...]


def named(name: str) -> Column:
    """The column of exactly this name, even if it holds dots or backticks."""
    return F.col("`" + name.replace("`", "``") + "`")


# The server


class NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would carry the token elsewhere, and turn a POST into a GET."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Refusal(JobError):
    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


class Server:
    PAUSES = (0.5, 1, 2, 4, 8)

    def __init__(self, url: str, token: str | None) -> None:
        if urllib.parse.urlsplit(url).scheme not in ("http", "https"):
            raise JobError(f"The URL must begin with http:// or https://, and {url!r} does not.")
        self.url = url.rstrip("/")
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise JobError("The token must be one line of printable ASCII.")
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}

    def call(self, method: str, dataset: str, route: str = "", body: object = None, key: str | None = None) -> Any:
        """Tries again after a lost connection or an overload, so every call must be safe to repeat."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        url = f"{self.url}/v1/datasets/{urllib.parse.quote(dataset, safe='')}{route}"
        headers = self.headers | ({"Idempotency-Key": key} if key else {})
        pauses = iter(self.PAUSES)
        while True:
            try:
                request = urllib.request.Request(url, data, headers, method=method)
                with urllib.request.build_opener(NoRedirects).open(request, timeout=900) as answer:
                    return json.loads(answer.read() or "null")
            except urllib.error.HTTPError as error:
                text = error.read().decode(errors="replace")
                with contextlib.suppress(ValueError, KeyError, TypeError):
                    text = json.loads(text)["detail"]
                failure: JobError = Refusal(f"{self.url} answered {error.code}: {text[:1000]}", error.code)
                if error.code not in (408, 409, 429, 502, 503, 504):
                    raise failure from None
            except (OSError, http.client.HTTPException) as error:
                failure = JobError(f"Cannot reach {self.url}: {getattr(error, 'reason', error)}")
            except ValueError:
                raise JobError(f"{self.url} does not answer as sketchd does. Check the URL.") from None
            pause = next(pauses, None)
            if pause is None:
                raise failure
            time.sleep(pause)

    def find(self, dataset: str) -> Any:
        try:
            return self.call("GET", dataset)
        except Refusal as refusal:
            if refusal.status == 404:
                return None
            raise

    @contextlib.contextmanager
    def draft(self, dataset: str, settings: dict[str, Any]) -> Iterator[str]:
        """A new dataset under a temporary name, which is deleted unless it has been renamed."""
        name = f"{dataset[:100]}.draft-{uuid.uuid4().hex[:12]}"
        self.call("PUT", name, body=settings)
        try:
            yield name
        finally:
            with contextlib.suppress(JobError):
                self.call("DELETE", name)

    def check(self, dataset: str, sample: pa.Table, settings: dict[str, Any]) -> None:
        """Fails now, and not after hours of work, if the server would refuse the name, the token or the columns."""
        self.find(dataset)
        with self.draft(dataset, settings) as draft:
            self.post(draft, sample)

    def post(self, draft: str, table: pa.Table) -> None:
        body = pa.BufferOutputStream()
        with pa.ipc.new_stream(body, table.schema) as writer:
            writer.write_table(table)
        self.call("POST", draft, "/rows?wait=600", body.getvalue().to_pybytes(), key=draft)

    def publish(self, dataset: str, exemplars: pa.Table, settings: dict[str, Any], rows: int) -> None:
        with self.draft(dataset, settings) as draft:
            self.post(draft, exemplars)
            built = self.call("GET", draft)
            if (built["exemplars"], built.get("total_weight")) != (len(exemplars), rows):
                raise JobError(f"The server did not take in all {len(exemplars)} exemplars: {built['warnings']}")
            try:
                self.call("POST", draft, "/rename", {"to": dataset, "replace": True})
            except Refusal:
                # The first try may have worked, and only its answer been lost.
                if (self.find(dataset) or {}).get("id") != built["id"]:
                    raise
            except JobError as error:
                raise JobError(f"{error}. The dataset may or may not have been replaced.") from None


# The engine, on the executors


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
        process = subprocess.Popen([path, *arguments], stdin=pipe, stdout=pipe, stderr=errors, env=environment)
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
                with engine(binary, "assign", "--help") as (_, output):
                    output.read()
            except (JobError, OSError) as error:
                yield pa.record_batch({"fault": [str(error)]})

    for row in spark.range(1, numPartitions=1).mapInArrow(faults, "fault string").collect():
        raise JobError(row.fault)


# The passes


@dataclass(frozen=True)
class Survey:
    rows: int
    partitions: int
    # For each measure, its `min`, `unit` and `fill`, as a dataset's settings have them.
    scales: list[dict[str, float]]


def choose_measures(frame: DataFrame, columns: Sequence[str] | None) -> list[str]:
    reserved = {KEY, DISTANCE, "_count", "_radius"}
    for name in frame.columns:
        if name.lower() in reserved or frame.columns.count(name) > 1:
            raise JobError(f"The column name {name!r} is repeated, or is one that the job adds. Rename or drop it.")
    numeric = [field.name for field in frame.schema.fields if isinstance(field.dataType, types.NumericType)]
    for name in columns or []:
        if name not in frame.columns:
            raise JobError(f"There is no column {name!r}. The numeric ones are {numeric}.")
        if name not in numeric:
            raise JobError(f"Column {name!r} is {frame.schema[name].dataType.simpleString()}. Cast it to a number.")
    # In the table's order, which is the one in which the server sums them.
    measures = [name for name in numeric if (name in columns if columns else name.lower() != "id")]
    if not measures:
        raise JobError(f"The table has no numeric column to measure distances by. It has {frame.columns}.")
    return measures


def survey(points: DataFrame, scale: str) -> Survey:
    """One aggregation, so that all partitions share one scale and fill. Only finite values count."""
    figures = [F.count("*"), F.max("partition")]
    for name in points.columns:
        finite = F.when(F.abs(name) < math.inf, F.col(name))
        spread = F.stddev_pop(finite) if scale == "standard" else F.max(finite) - F.min(finite)
        figures.append(F.array(F.min(finite), F.lit(1.0) if scale == "none" else spread, F.avg(finite)))
    rows, last, *columns = points.withColumn("partition", F.spark_partition_id()).agg(*figures).collect()[0]
    if rows == 0:
        raise JobError("The table has no rows.")
    scales = []
    for low, spread, mean in columns:
        # A sum's last digits depend on the order in which tasks end, and a rerun should give the same keys.
        unit = (steady(spread or 0) if scale == "standard" else spread) or 1.0
        scales.append({"min": low or 0.0, "unit": unit, "fill": 0.0 if low is None else low + steady(mean - low)})
    if not all(math.isfinite(value) for column in scales for value in column.values()):
        raise JobError("A column's values are so large that their range or sum overflows. Scale them down.")
    return Survey(rows, last + 1, scales)


def steady(value: float) -> float:
    return float(f"{value:.10g}")


def sketch_partitions(points: DataFrame, scales: list[dict[str, float]], budget: int, binary: str) -> DataFrame:
    """Each partition's exemplars, with `_count`. `points` has that column too if it holds exemplars already."""
    names = [name for name in points.columns if name != "_count"]
    settings = {
        "max_exemplars": budget,
        "weight": "_count" if "_count" in points.columns else None,
        "columns": {name: {"role": "measure", **scale} for name, scale in zip(names, scales, strict=True)},
    }
    schema = pa.schema([(name, pa.float64()) for name in [*names, "_count"]])

    def exemplars(batches: Batches) -> Batches:
        first = next((batch for batch in batches if batch.num_rows), None)
        if first is None:
            return
        # In a file, because the settings of a wide table are too long for a command line.
        with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
            print(json.dumps(settings), file=file, flush=True)
            with engine(binary, "sketch", "--settings", file.name, "--format", "arrow") as (sink, source):
                with pa.ipc.new_stream(sink, first.schema) as writer:
                    writer.write_batch(first)
                    for batch in batches:
                        writer.write_batch(batch)
                sink.close()
                table = pa.ipc.open_stream(source).read_all()
                source.read()
        yield from table.select(schema.names).cast(schema).to_batches()

    return points.mapInArrow(exemplars, ", ".join(f"{name} double" for name in schema.names))


def find_exemplars(points: DataFrame, found: Survey, budget: int, binary: str) -> pa.Table:
    """Merges in a tree. No task sees more than FAN_IN sketches' worth of exemplars, and the driver only the last."""
    level, partitions = points, found.partitions
    while True:
        level = sketch_partitions(level, found.scales, min(OVERSAMPLING * budget, MOST_EXEMPLARS), binary)
        partitions = math.ceil(partitions / FAN_IN)
        # Leader depends on the order. This one is the same on every try, and puts exemplars where rows are dense.
        level = level.repartition(partitions).sortWithinPartitions(F.desc("_count"), *points.columns)
        if partitions == 1:
            return sketch_partitions(level, found.scales, budget, binary).drop("_count").toArrow()


def assign(frame: DataFrame, measures: list[str], found: Survey, exemplars: pa.Table, binary: str) -> DataFrame:
    """The rows, each with the key of its nearest exemplar and the distance to it."""
    schema = pa.schema([(name, pa.float64()) for name in exemplars.column_names], {"scales": json.dumps(found.scales)})
    centres = pa.record_batch([column.combine_chunks() for column in exemplars.columns], schema=schema)
    # Spark's own casts are what the other passes saw. A column that is a double already is not sent twice.
    casts = [name for name in measures if frame.schema[name].dataType != types.DoubleType()]
    width = len(frame.columns)
    places = [width + casts.index(name) if name in casts else frame.columns.index(name) for name in measures]

    def keyed(batches: Batches) -> Batches:
        with engine(binary, "assign") as (sink, source), pa.ipc.new_stream(sink, schema) as writer:
            writer.write_batch(centres)
            sink.flush()
            answers = pa.ipc.open_stream(source)
            for batch in batches:
                writer.write_batch(pa.record_batch([batch.column(at) for at in places], schema=schema))
                sink.flush()
                columns = batch.columns[:width] + answers.read_next_batch().columns
                yield pa.record_batch(columns, names=[*batch.schema.names[:width], KEY, DISTANCE])

    added = [types.StructField(KEY, types.IntegerType()), types.StructField(DISTANCE, types.DoubleType())]
    doubles = [named(name).cast("double") for name in casts]
    # Under plain names meanwhile, because mapInArrow cannot find a column whose name holds a dot.
    plain = frame.select("*", *doubles).toDF(*(f"c{at}" for at in range(width + len(casts))))
    return plain.mapInArrow(keyed, types.StructType(plain.schema.fields[:width] + added)).toDF(
        *frame.columns, KEY, DISTANCE
    )


def check_output(frame: DataFrame, output: str) -> None:
    """The output is replaced, so it must hold nothing but an earlier run's, and be apart from the input."""
    if not output.strip() or set(output) & set("*?[]{}\\"):
        raise JobError(f"The output must be a folder's path, without wildcards; {output!r} is not.")
    # PySpark has no public way to list a folder.
    spark: Any = frame.sparkSession
    path_of = spark._jvm.org.apache.hadoop.fs.Path
    system = path_of(output).getFileSystem(spark._jsparkSession.sessionState().newHadoopConf())
    folder = system.makeQualified(path_of(output))
    for entry in system.listStatus(folder) if system.exists(folder) else []:
        name = entry.getPath().getName()
        is_ours = name.startswith((f"{KEY}=", "_SUCCESS", "._SUCCESS", "_temporary", ".spark-staging"))
        if not is_ours or entry.getPath().equals(folder):
            raise JobError(f"The output would replace {entry.getPath()}, which this job did not write. Choose another.")

    def place(uri: str) -> str:
        parts = urllib.parse.urlsplit(uri)
        return parts.netloc + urllib.parse.unquote(parts.path).rstrip("/") + "/"

    target = place(folder.toUri().toString())
    for source in {place(file.rpartition("/")[0]) for file in frame.inputFiles()}:
        if source.startswith(target):
            raise JobError(f"The output, {output}, holds the input, which replacing it would delete. Choose another.")


def write(keyed: DataFrame, output: str) -> DataFrame:
    """One folder for each exemplar. Returns the rows as they were committed, whatever tasks were tried twice."""
    # The hint gathers each key's rows into few files, and still shares a crowded key among tasks.
    writer = keyed.hint("rebalance", KEY).write.option("partitionOverwriteMode", "static")
    writer.parquet(output, mode="overwrite", partitionBy=KEY)
    return keyed.sparkSession.read.schema(keyed.schema).parquet(output)


def measure(written: DataFrame, measures: list[str]) -> pa.Table:
    """Each exemplar's whole row, with the number of its members and the distance to the farthest."""
    balls = written.groupBy(KEY).agg(F.count("*").alias("_count"), F.max(DISTANCE).alias("_radius"))
    # Parquet's page index lets this skip nearly every row.
    heads = written.where(F.col(DISTANCE) == 0).dropDuplicates([KEY]).drop(DISTANCE)
    # The server must see the very numbers that distances were measured on, and has its own way with these types.
    inexact = (types.FloatType, types.DecimalType)
    casts = {name: named(name).cast("double") for name in measures if isinstance(heads.schema[name].dataType, inexact)}
    return heads.withColumns(casts).join(balls, KEY).toArrow().sort_by(KEY)


def sketch(
    frame: DataFrame,
    *,
    output: str,
    dataset: str,
    url: str = DEFAULT_URL,
    columns: Sequence[str] | None = None,
    max_exemplars: int = DEFAULT_EXEMPLARS,
    scale: str = "range",
    token: str | None = None,
    binary: str = "sketchd",
) -> Result:
    """Writes the rows to `output` with their exemplars' keys, and replaces `dataset` with the exemplars.

    `frame` is read three times, and must give the same rows each time. `columns` are those in the distance: by default
    every numeric one but `id`. `token` defaults to `$SKETCHD_TOKEN`. The job's own failures raise `JobError`.
    """
    if not 1 <= max_exemplars <= MOST_EXEMPLARS:
        raise JobError(f"max_exemplars must be from 1 to {MOST_EXEMPLARS}, not {max_exemplars}.")
    if scale not in ("range", "standard", "none"):
        raise JobError(f"scale must be range, standard or none, not {scale!r}.")
    measures, server = choose_measures(frame, columns), Server(url, token or os.environ.get("SKETCHD_TOKEN"))
    labels: dict[str, Any] = {name: {"role": "label"} for name in [KEY, *frame.columns]}
    sample = frame.limit(1).select("*", *(F.lit(1).alias(name) for name in (KEY, "_count", "_radius"))).toArrow()
    server.check(dataset, sample, {"columns": labels})
    check_output(frame, output)
    check_binary(frame.sparkSession, binary)
    others = [name for name in frame.columns if name not in measures]
    print(f"Distances are measured on {measures}. The other columns, {others}, are labels.", file=sys.stderr)

    points = frame.select(*(named(name).cast("double").alias(f"x{at}") for at, name in enumerate(measures)))
    found = survey(points, scale)
    exemplars = find_exemplars(points, found, max_exemplars, binary)
    balls = measure(write(assign(frame, measures, found, exemplars, binary), output), measures)
    counted = sum(balls["_count"].to_pylist())
    if (counted, len(balls)) != (found.rows, len(exemplars)):
        raise JobError("The table's rows changed between passes. Read a snapshot of it, or persist the DataFrame.")

    roles = labels | {name: {"role": "measure", **scale} for name, scale in zip(measures, found.scales, strict=True)}
    settings = {"radius": 0, "max_exemplars": max_exemplars, "weight": "_count", "slack": "_radius", "columns": roles}
    try:
        server.publish(dataset, balls, settings, found.rows)
    except JobError as error:
        raise JobError(
            f"{error} The rows are in {output} already, and an older dataset's keys no longer fit them."
        ) from None
    return Result(found.rows, len(balls), max(balls["_radius"].to_pylist()), tuple(measures))


# The command line


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Sketches a table on Spark, and has sketchd serve the result.")
    add = parser.add_argument
    add("--input", required=True, metavar="PATH", help="the table")
    add("--format", default="parquet", help="any format that Spark reads; csv needs a header [parquet]")
    add("--output", required=True, metavar="PATH", help="for the rows with their keys; replaces an earlier run's")
    add("--url", default=os.environ.get("SKETCHD_URL", DEFAULT_URL), help=f"the server [$SKETCHD_URL, {DEFAULT_URL}]")
    add("--dataset", required=True, metavar="NAME", help="the dataset to create or replace")
    add("--columns", nargs="+", metavar="NAME", help="the columns in the distance [every numeric one but id]")
    add("--max-exemplars", type=int, default=DEFAULT_EXEMPLARS, metavar="N", help="the budget [%(default)s]")
    add("--scale", choices=["range", "standard", "none"], default="range", help="each column's unit [range]")
    add("--token", help="Spark's web UI shows arguments, so prefer the default [$SKETCHD_TOKEN]")
    add("--binary", default="sketchd", help="its name or path on the executors [sketchd]")
    return parser.parse_args()


def cause(error: Exception) -> str:
    """The line that matters in a message that may hold several stack traces."""
    lines = [line.strip() for line in str(error).splitlines()]
    ours = [line.split("JobError: ", 1)[1] for line in lines if "JobError: " in line]
    if isinstance(error, PythonException):
        ours = ours or [line for line in lines if line][-1:]
    deepest = [line.removeprefix("Caused by: ") for line in lines if line.startswith(("Caused by: ", ": "))]
    return (ours or deepest or lines[:1] or [repr(error)])[-1].removeprefix(": ")


def main() -> None:
    options = vars(arguments())
    path, layout = options.pop("input"), options.pop("format")
    if (options["output"].rstrip("/") + "/").startswith(path.rstrip("/") + "/"):
        sys.exit(f"error: The output must lie outside the input, {path}, or the table would have each row twice.")
    spark = SparkSession.builder.appName(f"sketch {options['dataset']}").getOrCreate()
    # A missing input is reported below, and needs no stack trace too.
    spark.sparkContext.setLogLevel("ERROR")
    doing = f"Cannot read {path} as {layout}: "
    try:
        reader = spark.read.options(header=True, inferSchema=True) if layout == "csv" else spark.read
        frame = reader.load(path, layout)
        doing = "Spark failed: "
        spark.sparkContext.setLogLevel("WARN")
        result = sketch(frame, **options)
    except JobError as error:
        sys.exit(f"error: {error}")
    except (PySparkException, Py4JJavaError) as error:
        sys.exit(f"error: {doing}{cause(error)}")
    finally:
        spark.stop()
    print(
        f"{options['dataset']} has {result.exemplars:,} exemplars for {result.rows:,} rows, "
        f"each within {result.max_radius:.4g} of its exemplar. The rows are in {options['output']}, by {KEY}."
    )


if __name__ == "__main__":
    main()
