"""The driver's calls to sketchd."""

import contextlib
import http.client
import ipaddress
import json
import time
import urllib.error
import urllib.parse
import urllib.request
import uuid
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from .common import JobError

# A post of sampled rows is about this large, or has as many rows as that of the exemplars.
SAMPLE_POST_BYTES = 1 << 20


class NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would carry the token elsewhere, and turn a POST into a GET."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Refusal(JobError):
    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.rstrip(".").rpartition(".")[2] == "localhost"


class Server:
    PAUSES = (0.5, 1, 2, 4, 8)

    def __init__(self, url: str, token: str | None) -> None:
        parts = urllib.parse.urlsplit(url)
        if parts.scheme not in ("http", "https"):
            raise JobError(f"The URL must begin with http:// or https://, and {url!r} does not.")
        self.url = url.rstrip("/")
        # A proxy cannot reach this machine's loopback, and would only learn the token.
        proxies = urllib.request.ProxyHandler({} if is_loopback(parts.hostname or "") else None)
        self.opener = urllib.request.build_opener(NoRedirects, proxies)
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
                with self.opener.open(request, timeout=900) as answer:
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

    def check(self, dataset: str, row: pa.Table, settings: dict[str, Any]) -> None:
        """Fails now, and not after hours of work, if the server would refuse the name, the token or the columns."""
        self.find(dataset)
        with self.draft(dataset, settings) as draft:
            self.post(draft, row)

    def post(self, draft: str, table: pa.Table, number: int = 0) -> None:
        body = pa.BufferOutputStream()
        with pa.ipc.new_stream(body, table.schema) as writer:
            writer.write_table(table)
        self.call("POST", draft, "/rows?wait=600", body.getvalue().to_pybytes(), key=f"{draft}-{number}")

    def publish(
        self, dataset: str, exemplars: pa.Table, settings: dict[str, Any], rows: int, sample: pa.Table | None = None
    ) -> None:
        """The rows of `sample` must join the exemplars' balls."""
        with self.draft(dataset, settings) as draft:
            self.post(draft, exemplars)
            if sample is not None:
                step = max(len(exemplars), len(sample) * SAMPLE_POST_BYTES // max(sample.nbytes, 1))
                for start in range(0, len(sample), step):
                    self.post(draft, sample[start : start + step], 1 + start)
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
