"""One request, with its token and its retries."""

import datetime
import decimal
import ipaddress
import json
import os
import random
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import urlencode, urlsplit

import numpy as np
import requests

from ._errors import SketchdError, Unreachable, refusal
from ._tables import Body

# After these, nothing has changed.
TURNED_AWAY = {408, 429, 503}
# After these, and after no answer, something may have.
IN_DOUBT = {None, 502, 504}
CONNECT_SECONDS = 10
FIRST_PAUSE = 0.2
LONGEST_PAUSE = 5


def plain(value: Any) -> Any:
    """What JSON has for the values that people take from a dataframe."""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, np.datetime64):
        return str(value)
    if isinstance(value, decimal.Decimal):
        return float(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "__iter__") and not isinstance(value, bytes):
        return list(value)
    raise TypeError(f"JSON has nothing for a value of type {type(value).__name__}")


def query(params: Mapping[str, Any]) -> str:
    """A list is repeated, and None is left out."""
    pairs = []
    for name, given in params.items():
        is_list = hasattr(given, "__iter__") and not isinstance(given, str)
        for value in given if is_list else [given]:
            if value is not None:
                pairs.append((name, str(value).lower() if isinstance(value, bool | np.bool_) else str(value)))
    return urlencode(pairs)


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def problem_in(answer: requests.Response) -> dict[str, Any]:
    with suppress(ValueError, TypeError, KeyError):
        problem: dict[str, Any] = answer.json()
        if isinstance(problem["detail"], str):
            return problem | {"status": answer.status_code}
    # A proxy's page is not a problem document.
    return {"status": answer.status_code, "detail": f"The server answered {answer.status_code} {answer.reason}."}


def first_cause(error: BaseException) -> BaseException:
    cause = error.__cause__ or error.__context__
    return first_cause(cause) if cause else error


class Transport:
    def __init__(self, url: str, token: str | None, retry_for: float, timeout: float, cacert: str | None) -> None:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc or parts.query:
            raise ValueError("Give the server's URL as http://HOST:PORT, with no password. A token goes in `token`.")
        self.url = url.rstrip("/")
        self.token = (token or "").strip()
        if not (self.token.isascii() and self.token.isprintable()):
            raise ValueError("The token has a character that none may have.")
        self.retry_for = retry_for
        self.timeout = timeout
        self.cacert = cacert
        self._is_local = is_loopback(parts.hostname)
        self._has_answered = False
        self._sessions: dict[int, requests.Session] = {}

    def _session(self) -> requests.Session:
        """A forked process must not share its parent's connections."""
        if os.getpid() not in self._sessions:
            session = requests.Session()
            session.auth = self._authorize
            if self._is_local:
                # A proxy's loopback is not ours, and here compression only costs time.
                session.trust_env = False
                session.headers["Accept-Encoding"] = "identity"
            self._sessions[os.getpid()] = session
        return self._sessions[os.getpid()]

    def _authorize(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        if self.token:
            request.headers["Authorization"] = f"Bearer {self.token}"
        return request

    def close(self) -> None:
        self._session().close()

    def send(
        self,
        method: str,
        path: str,
        params: Mapping[str, Any] | None = None,
        body: Mapping[str, Any] | Body | bytes | None = None,
        *,
        key: str | None = None,
        is_repeatable: bool = True,
        stream: bool = False,
    ) -> requests.Response:
        """Returns an answer that is no refusal. `is_repeatable` says that the request is harmless to send twice."""
        url = self.url + path + (f"?{query(params)}" if params else "")
        data = json.dumps(body, default=plain, allow_nan=False).encode() if isinstance(body, Mapping) else body
        deadline = time.monotonic() + self.retry_for
        pause = FIRST_PAUSE
        while True:
            asked_pause = 0
            error: SketchdError
            try:
                answer = self._session().request(
                    method,
                    url,
                    data=data,
                    headers={"Idempotency-Key": key} if key else {},
                    timeout=(CONNECT_SECONDS, self.timeout),
                    verify=self.cacert or True,
                    allow_redirects=False,
                    stream=stream,
                )
            except requests.RequestException as cause:
                error = Unreachable(f"Cannot reach sketchd at {self.url}: {first_cause(cause)}")
                # A wrong address should not cost a wait.
                is_absent = isinstance(first_cause(cause), ConnectionRefusedError) or "Resolution" in str(cause)
                if isinstance(cause, requests.exceptions.SSLError) or (is_absent and not self._has_answered):
                    raise error from None
            else:
                self._has_answered = True
                if answer.status_code < 300:
                    return answer
                error = refusal(problem_in(answer))
                with suppress(ValueError):
                    asked_pause = int(answer.headers.get("Retry-After", 0))
            is_in_doubt = error.status in IN_DOUBT or error.code == "key_in_flight"
            wait = max(asked_pause, pause * random.uniform(0.5, 1))
            may_pass = error.status in TURNED_AWAY or (is_in_doubt and is_repeatable)
            if not may_pass or time.monotonic() + wait > deadline:
                raise error
            time.sleep(wait)
            pause = min(2 * pause, LONGEST_PAUSE)
