"""Sketches a table on Apache Spark, and has sketchd serve the result. The rows stay in the lake.

    spark-submit sketch_job.py --input trips/ --sample 20000 --url http://127.0.0.1:7420 --dataset trips

Or, for a DataFrame:

    from sketch_job import sketch
    sketch(trips, sample=20_000, url="http://127.0.0.1:7420", dataset="trips")

The driver needs the folder `sketchd_spark` beside this file, or in a zip among its `--py-files`.
"""

import argparse
import os
import sys

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException, PythonException
from pyspark.sql import SparkSession
from sketchd_spark.common import KEY, JobError
from sketchd_spark.job import DEFAULT_EXEMPLARS, DEFAULT_URL, Result, sketch
from sketchd_spark.output import LAYOUTS

__all__ = ["JobError", "Result", "sketch"]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Sketches a table on Spark, and has sketchd serve the result.")
    add = parser.add_argument
    add("--input", required=True, metavar="PATH", help="the table")
    add("--format", default="parquet", help="any format that Spark reads; csv needs a header [parquet]")
    add("--output", metavar="PATH", help="for the rows with their keys; replaces an earlier run's [none are written]")
    add("--layout", choices=LAYOUTS, default="folders", help="one for each key, or files sorted by key [folders]")
    add("--sample", type=int, default=0, metavar="N", help="serve about so many rows beside the exemplars [0]")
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
    path, kind, output = options.pop("input"), options.pop("format"), options["output"]
    if output and (output.rstrip("/") + "/").startswith(path.rstrip("/") + "/"):
        sys.exit(f"error: The output must lie outside the input, {path}, or the table would have each row twice.")
    spark = SparkSession.builder.appName(f"sketch {options['dataset']}").getOrCreate()
    # A missing input is reported below, and needs no stack trace too.
    spark.sparkContext.setLogLevel("ERROR")
    doing = f"Cannot read {path} as {kind}: "
    try:
        reader = spark.read.options(header=True, inferSchema=True) if kind == "csv" else spark.read
        frame = reader.load(path, kind)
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
        f"each within {result.max_radius:.4g} of its exemplar."
        + (f" The rows are in {output}, by {KEY}." if output else "")
    )


if __name__ == "__main__":
    main()
