"""The rows with their keys, in the lake."""

import re
import urllib.parse
from typing import Any

from pyspark.sql import DataFrame

from .common import DISTANCE, KEY, JobError

LAYOUTS = ("folders", "sorted")
# A file that Spark wrote, or Hadoop's checksum of one.
PART = re.compile(r"\.?(?P<file>part-\d+-(?P<write>[0-9a-f-]{36})[-.]c\d+[.\w]*\.parquet)(\.crc)?")
# Readers skip whole row groups by their least and greatest key.
SORTED_ROW_GROUP_BYTES = 16 << 20


def check_output(frame: DataFrame, output: str) -> None:
    """The output is replaced, so it must hold nothing but an earlier run's, and be apart from the input."""
    if not output.strip() or set(output) & set("*?[]{}\\"):
        raise JobError(f"The output must be a folder's path, without wildcards; {output!r} is not.")
    # PySpark has no public way to list a folder.
    spark: Any = frame.sparkSession
    path_of = spark._jvm.org.apache.hadoop.fs.Path
    system = path_of(output).getFileSystem(spark._jsparkSession.sessionState().newHadoopConf())
    folder = system.makeQualified(path_of(output))
    writes: dict[str, bool] = {}

    def is_keyed_part(name: str) -> bool:
        """The files of one write share an id, and one of them speaks for all."""
        part = PART.fullmatch(name)
        if part and part["write"] not in writes:
            columns = spark.read.parquet(path_of(folder, part["file"]).toString()).columns
            writes[part["write"]] = columns[-2:] == [KEY, DISTANCE]
        return bool(part and writes[part["write"]])

    for entry in system.listStatus(folder) if system.exists(folder) else []:
        name = entry.getPath().getName()
        is_ours = name.startswith((f"{KEY}=", "_SUCCESS", "._SUCCESS", "_temporary", ".spark-staging"))
        is_ours = is_ours or is_keyed_part(name)
        if not is_ours or entry.getPath().equals(folder):
            raise JobError(f"The output would replace {entry.getPath()}, which this job did not write. Choose another.")

    def place(uri: str) -> str:
        parts = urllib.parse.urlsplit(uri)
        return parts.netloc + urllib.parse.unquote(parts.path).rstrip("/") + "/"

    target = place(folder.toUri().toString())
    for source in {place(file.rpartition("/")[0]) for file in frame.inputFiles()}:
        if source.startswith(target):
            raise JobError(f"The output, {output}, holds the input, which replacing it would delete. Choose another.")


def write(keyed: DataFrame, output: str, layout: str) -> DataFrame:
    """Returns the rows as they were committed, whatever tasks were tried twice."""
    if layout == "folders":
        # The hint gathers each key's rows into few files, and still shares a crowded key among tasks.
        writer = keyed.hint("rebalance", KEY).write.option("partitionOverwriteMode", "static").partitionBy(KEY)
    else:
        writer = keyed.sortWithinPartitions(KEY).write.option("parquet.block.size", SORTED_ROW_GROUP_BYTES)
    writer.parquet(output, mode="overwrite")
    return keyed.sparkSession.read.schema(keyed.schema).parquet(output)
