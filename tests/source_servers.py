"""MinIO and librdkafka's test cluster, on loopback, for the tests and the benchmark of sources."""

import ctypes
import http.client
import io
import os
import socket
import subprocess
import tempfile
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import confluent_kafka
import minio
from watching import WATCHED

ACCESS_KEY = "sketchd-test-key"
SECRET_KEY = "sketchd-test-secret"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@dataclass(frozen=True)
class Bucket:
    client: minio.Minio
    name: str

    def url(self, prefix: str = "") -> str:
        return f"s3://{self.name}/{prefix}"

    def put(self, key: str, content: bytes | str) -> None:
        data = content.encode() if isinstance(content, str) else content
        self.client.put_object(self.name, key, io.BytesIO(data), len(data))

    def sizes(self) -> dict[str, int]:
        return {str(it.object_name): it.size or 0 for it in self.client.list_objects(self.name, recursive=True)}


@dataclass(frozen=True)
class ObjectStore:
    port: int

    @property
    def variables(self) -> dict[str, str]:
        """What sketchd needs to reach it."""
        endpoint = f"http://127.0.0.1:{self.port}"
        return {"AWS_ENDPOINT_URL": endpoint, "AWS_ACCESS_KEY_ID": ACCESS_KEY, "AWS_SECRET_ACCESS_KEY": SECRET_KEY}

    def new_bucket(self) -> Bucket:
        address = f"127.0.0.1:{self.port}"
        client = minio.Minio(address, access_key=ACCESS_KEY, secret_key=SECRET_KEY, secure=False, region="us-east-1")
        bucket = Bucket(client, f"b{uuid.uuid4().hex}")
        client.make_bucket(bucket.name)
        return bucket


def is_ready(port: int) -> bool:
    """MinIO listens a little earlier, and then tells clients to wait for a minute."""
    with suppress(OSError), closing(http.client.HTTPConnection("127.0.0.1", port, timeout=10)) as connection:
        connection.request("GET", "/minio/health/cluster")
        return connection.getresponse().status == 200
    return False


@contextmanager
def object_store() -> Iterator[ObjectStore]:
    port = free_port()
    quiet = {"MINIO_UPDATE": "off", "MINIO_BROWSER": "off", "MINIO_CALLHOME_ENABLE": "off"}
    with tempfile.TemporaryDirectory() as folder:
        keys = {"MINIO_ROOT_USER": ACCESS_KEY, "MINIO_ROOT_PASSWORD": SECRET_KEY}
        environment = {"PATH": os.environ["PATH"], "HOME": folder} | quiet | keys
        command = [
            *WATCHED,
            "minio",
            "server",
            "--quiet",
            "--address",
            f"127.0.0.1:{port}",
            f"{folder}/data",
        ]
        with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL):
            deadline = time.monotonic() + 120
            while not is_ready(port):
                assert time.monotonic() < deadline, "MinIO did not start"
                time.sleep(0.1)
            yield ObjectStore(port)


class Cluster:
    """One broker. It keeps the last 5 MiB of each partition."""

    def __init__(self) -> None:
        (path,) = Path(confluent_kafka.__file__).parent.with_name("confluent_kafka.libs").glob("librdkafka*")
        self.library = ctypes.CDLL(str(path))
        for name in ["rd_kafka_conf_new", "rd_kafka_new", "rd_kafka_mock_cluster_new"]:
            getattr(self.library, name).restype = ctypes.c_void_p
        self.library.rd_kafka_mock_cluster_bootstraps.restype = ctypes.c_char_p
        settings = ctypes.c_void_p(self.library.rd_kafka_conf_new())
        self.library.rd_kafka_conf_set(settings, b"log_level", b"3", None, 0)
        self.host = ctypes.c_void_p(self.library.rd_kafka_new(0, settings, None, 0))
        self.handle = ctypes.c_void_p(self.library.rd_kafka_mock_cluster_new(self.host, 1))
        self.address: str = self.mock("cluster_bootstraps").decode()

    def mock(self, function: str, *arguments: object) -> Any:
        """Calls a function of `rdkafka_mock.h`."""
        return getattr(self.library, f"rd_kafka_mock_{function}")(self.handle, *arguments)

    def new_topic(self, partitions: int) -> str:
        name = f"t{uuid.uuid4().hex}"
        assert self.mock("topic_create", name.encode(), partitions, 1) == 0
        return name

    def url(self, topic: str) -> str:
        return f"kafka://{self.address}/{topic}"

    def producer(self, **settings: str) -> confluent_kafka.Producer:
        dotted = {name.replace("_", "."): value for name, value in settings.items()}
        return confluent_kafka.Producer({"bootstrap.servers": self.address, "enable.metrics.push": "false"} | dotted)

    def produce(self, topic: str, records: Iterable[tuple[int, bytes | str | None]], **settings: str) -> None:
        """Each record is a partition and a value."""
        producer = self.producer(queue_buffering_max_messages="0", **settings)
        for partition, value in records:
            producer.produce(topic, value, partition=partition)
        assert producer.flush(120) == 0


@contextmanager
def kafka_cluster() -> Iterator[Cluster]:
    cluster = Cluster()
    try:
        yield cluster
    finally:
        cluster.mock("cluster_destroy")
        cluster.library.rd_kafka_destroy(cluster.host)
