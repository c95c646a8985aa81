"""Requests that schemathesis derives from openapi.yaml, valid and not, get answers that the same file describes.

SCHEMA_SEED and SCHEMA_EXAMPLES (for each operation) give another or a longer run.
"""

import os
import random
import re
import zlib
from pathlib import Path

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
    status_code_conformance,
)

# The other checks judge which requests are accepted, and that depends on the stored columns as well as the schema.
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
]
COLUMNS = ["x", "y", "n", "kind", "flag", "at"]
COLUMN_FIELDS = {"column", "keep", "exclude", "by", "group_by", "weight", "slack"}
CHANGING = {"create_dataset", "delete_dataset", "change_settings", "post_rows", "refit", "rename_dataset"}
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,127}")

config = schemathesis.Config.from_dict(
    {
        "seed": int(os.environ.get("SCHEMA_SEED", 1)),
        "generation": {"max-examples": int(os.environ.get("SCHEMA_EXAMPLES", 40)), "database": "none"},
    }
)
whole = schemathesis.openapi.from_path(Path(__file__).parents[2] / "openapi.yaml", config=config)
# The event stream never ends.
schema = whole.exclude(operation_id="watch_versions")


@schemathesis.serializer(
    "text/csv", "application/x-ndjson", "application/vnd.apache.arrow.stream", "application/vnd.apache.parquet"
)
def as_bytes(_context, value):
    return value if isinstance(value, bytes) else str(value).encode(errors="surrogatepass")


def table():
    """Sixty rows of every type, with gaps."""
    draw = random.Random(0)
    lines = [",".join(COLUMNS)]
    for row in range(60):
        y = "" if row % 7 == 0 else draw.random()
        lines.append(f"{draw.gauss(0, 1)},{y},{row % 9 + 1},{'abc'[row % 3]},{row % 2 == 0},2020-01-{row % 28 + 1:02}")
    return "\n".join(lines)


class Service:
    def __init__(self, url):
        self.url = url
        self.session = requests.Session()
        self.version = self.fill("fixed")
        self.succeeded = set()
        self.spent = True

    def fill(self, name):
        url = f"{self.url}/v1/datasets/{name}"
        assert self.session.delete(url).status_code in (204, 404)
        self.session.put(url, json={"max_exemplars": 12}).raise_for_status()
        answer = self.session.post(f"{url}/rows", params={"wait": 240}, data=table())
        assert answer.status_code == 200, answer.text
        return answer.json()["version"]

    def scratch(self):
        """A dataset to change, in the same state each time so that a failure can be repeated."""
        if self.spent:
            self.fill("scratch")
            self.spent = False
        return "scratch"


@pytest.fixture(scope="module")
def service(start_server):
    return Service(start_server("--sync", "false"))


def pick(value, choices):
    """A choice that depends only on the value, or one time in eight the value itself."""
    number = zlib.crc32(ascii(value).encode())
    return value if number % 8 == 0 else choices[number // 8 % len(choices)]


def real_columns(value):
    if isinstance(value, list):
        return [real_columns(item) for item in value]
    return pick(value, COLUMNS) if isinstance(value, str) else value


def real_keys(value):
    return {real_columns(name): item for name, item in value.items()} if isinstance(value, dict) else value


def steer(fields, version):
    """Random names match nothing, so most become real ones. Values of the wrong type stay."""
    if isinstance(fields, list):
        return [real_keys(row) for row in fields]
    if not isinstance(fields, dict):
        return fields
    fields = dict(fields)
    for key, value in fields.items():
        if key in COLUMN_FIELDS:
            fields[key] = real_columns(value)
        elif key in ("where", "columns"):
            fields[key] = real_keys(value)
        elif key == "version" and isinstance(value, str):
            fields[key] = pick(value, [version])
        elif key == "row" and str(value).isdecimal():
            fields[key] = pick(value, [0, 0, 1, 59])
    return fields


@schema.parametrize()
@settings(deadline=None, suppress_health_check=list(HealthCheck))
def test_answers_follow_the_schema(case, service):
    operation = case.operation.definition.raw["operationId"]
    path = steer(case.path_parameters, service.version) or {}
    if NAME.fullmatch(str(path.get("name", ""))):
        if operation not in CHANGING:
            path["name"] = "fixed"
        elif operation != "create_dataset" and case.method == case.operation.method.upper():
            path["name"] = service.scratch()
    # Another method on the same path is another operation, which could change the fixed dataset.
    if case.method != case.operation.method.upper() and path.get("name") == "fixed":
        path["name"] = service.scratch()
    case.path_parameters = path
    case.query = steer(case.query, service.version)
    case.body = steer(case.body, service.version)

    answer = case.call(base_url=service.url, session=service.session, timeout=300)
    accepted = answer.status_code < 300
    service.spent |= accepted and path.get("name") == "scratch"
    case.validate_response(answer, checks=CHECKS)
    if accepted:
        service.succeeded.add(operation)
    if accepted and operation in ("change_settings", "post_rows", "refit"):
        # What was accepted must also give a sketch.
        read = whole.find_operation_by_id("get_sketch").Case(path_parameters=path)
        read.call_and_validate(base_url=service.url, session=service.session, timeout=300, checks=CHECKS)


def test_every_operation_reached_a_real_answer(service):
    operations = {result.ok().definition.raw["operationId"] for result in schema.get_all_operations()}
    assert service.succeeded == operations
