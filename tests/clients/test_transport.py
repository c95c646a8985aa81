"""Connections that stall or idle, and files that were damaged on their way."""

import http.client
import io
import json

import pyarrow as pa
import pyarrow.parquet as pq
import requests


def test_a_stalled_body_is_refused_and_stores_nothing(start_server):
    server = start_server("--body-timeout", "1s")
    connection = http.client.HTTPConnection(server.removeprefix("http://"), timeout=120)
    connection.request("POST", "/v1/datasets/stalled/rows", body=b"x\n1\n", headers={"Content-Length": "100"})
    answer = connection.getresponse()
    assert answer.status == 408
    assert json.load(answer)["code"] == "body_timeout"
    assert requests.get(f"{server}/v1/datasets/stalled", timeout=60).status_code == 404


def test_an_idle_event_stream_sends_comments(dataset):
    dataset.post(b"x\n1\n")
    with dataset.call("GET", "/events", stream=True) as events:
        assert any(line.startswith(b":") for line in events.iter_lines(chunk_size=1))


def test_the_reference_page_does_not_call_an_online_validator(server):
    assert '"validatorUrl": "none"' in requests.get(f"{server}/docs/swagger-initializer.js", timeout=60).text


def test_a_parquet_page_that_fails_its_checksum_is_refused(dataset):
    file = io.BytesIO()
    options = {"compression": "none", "write_statistics": False, "write_page_checksum": True}
    pq.write_table(pa.table({"x": ["as written"]}), file, **options)
    answer = requests.post(
        f"{dataset.url}/rows", data=file.getvalue().replace(b"as written", b"as damaged"), timeout=60
    )
    assert answer.status_code == 422
    assert dataset.post(file.getvalue())["total_rows"] == 1
