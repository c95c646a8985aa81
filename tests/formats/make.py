"""Keeps a data folder of the format that a binary writes, with its answers: `make.py target/debug/sketchd`.

Run it once for each new format. A kept folder stands for the users' folders, so it is never made again.
"""

import contextlib
import json
import random
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@contextlib.contextmanager
def serving(binary, folder, *flags):
    """Yields a function that sends a request, and returns it together with its answer."""
    command = [binary, "serve", "--listen", "127.0.0.1:0", "--data-dir", folder, *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:

        def send(method, route, body=None, key=None):
            path, text = f"/v1/datasets{route}", "" if body is None else json.dumps(body)
            headers = {"Idempotency-Key": key} if key else {}
            request = urllib.request.Request(origin + path, text.encode() or None, headers, method=method)
            with OPENER.open(request, timeout=60) as answer:
                return {"method": method, "path": path, "key": key, "body": text, "answer": json.load(answer)}

        try:
            origin = process.stdout.readline().split()[-1]
            yield send
        finally:
            process.terminate()


def visits(first, count, late):
    """Late rows widen `size` from integers to numbers, and add `depth`."""
    rng = random.Random(first)
    return [
        {
            "size": rng.randrange(100) + (0.5 if late else 0),
            "level": None if row % 7 == 3 else round(rng.gauss(0, 1), 3),
            "kind": rng.choice(["oak", "oak", "elm", "yew", None]),
            "site": rng.choice(["north", "south"]),
            "mass": rng.randrange(1, 9) / 2,
            "seen": f"2024-02-{1 + row % 29:02}T{row % 24:02}:30:00Z",
            "open": row % 3 == 0,
            "note": f'Zoë said "{row}"',
            **({"depth": rng.randrange(50)} if late else {}),
        }
        for row in range(first, first + count)
    ]


def wait_until(is_done, failure):
    for _ in range(600):
        if is_done():
            return
        time.sleep(0.1)
    sys.exit(failure)


def await_seal(folder):
    def are_sealed():
        logs = [list(dataset.glob("log/*.log")) for dataset in folder.glob("datasets/*")]
        return all(len(found) == 1 and found[0].stat().st_size < 100 for found in logs)

    wait_until(are_sealed, "the logs were not sealed")


def thin_out(send, folder):
    """Of four segments, it cuts the start off the first, removes the second and blanks two rows of the third."""
    send("PUT", "/window", {"max_exemplars": 6, "retain": {"rows": 40}})
    posts = []
    for first in range(0, 40, 10):
        posts.append(send("POST", "/window/rows", visits(200 + first, 10, late=False), f"from {first}"))
        await_seal(folder)
    send("POST", "/window/brush/delete", {"where": {"_row": {"in": [0, 1, *range(10, 20), 23, 27]}}})

    def is_purged():
        return any(len(list(last.parent.glob("*.sums"))) == 3 for last in folder.glob("datasets/*/rows/*20-2.sums"))

    wait_until(is_purged, "the deleted rows were not purged")
    return posts


def fill(binary, folder):
    """Returns the posts that had an idempotency key. No window goes by arrival, so the answers hold for ever."""
    kinds = {"max_exemplars": 12, "columns": {"kind": {"role": "category"}}}
    with serving(binary, folder, "--segment-bytes", "1") as send:
        send("PUT", "/grouped", {**kinds, "categorical": "mismatch", "group_by": ["site"], "weight": "mass"})
        send("PUT", "/draft", {**kinds, "categorical": "ca", "missing": "distinct"})
        posts = [send("POST", "/grouped/rows", visits(0, 30, late=False), "sealed")]
        send("POST", "/grouped/rows", visits(30, 15, late=True))
        send("POST", "/draft/rows", visits(100, 30, late=False))
        posts += thin_out(send, folder)
        await_seal(folder)
    with serving(binary, folder) as send:
        send("PATCH", "/grouped", {"max_exemplars": 9, "scale": "standard"})
        posts.append(send("POST", "/grouped/rows", visits(45, 10, late=True), "unsealed"))
        send("POST", "/draft/rows", visits(130, 10, late=True))
        send("POST", "/draft/rename", {"to": "Renamed.v2"})
        send("PUT", "/empty", {"radius": 0.25})
        # The purge after a drop waits some seconds, so the server stops with this removal in the log.
        send("PUT", "/recent", {"max_exemplars": 6, "retain": {"age": "1w", "column": "seen"}})
        send("POST", "/recent/rows", visits(300, 40, late=False))
    if not any(b'"kept"' in log.read_bytes() for log in folder.glob("datasets/*/log/*.log")):
        sys.exit("no removal was left in a log")
    return posts


def only(exchange, *fields):
    return {**exchange, "answer": {field: exchange["answer"][field] for field in fields}}


def question(send, posts):
    for post in posts:
        yield only(post, "first_row", "rows")
    for name in ["grouped", "Renamed.v2", "empty", "window", "recent"]:
        yield only(send("GET", f"/{name}"), "settings", "total_rows", "first_row", "next_row", "version")
    for name in ["grouped", "Renamed.v2", "window", "recent"]:
        sketch = send("GET", f"/{name}/sketch")
        yield only(sketch, "version", "fit", "total_rows", "max_radius", "data")
        yield only(send("POST", f"/{name}/brush/rows", {}), "data")
        for exemplar in sketch["answer"]["data"]:
            members = f"/{name}/exemplars/{exemplar['_row']}/members"
            yield only(send("GET", f"{members}?values=false&version={sketch['answer']['version']}"), "data")


def main(binary):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        posts = fill(binary, folder)
        kept = Path(__file__).parent / (folder / "format").read_text().split()[-1]
        shutil.copytree(folder, kept / "data", ignore=shutil.ignore_patterns("cache", "lock"))
        with serving(binary, folder) as send:
            (kept / "answers.ndjson").write_text("".join(json.dumps(line) + "\n" for line in question(send, posts)))


if __name__ == "__main__":
    main(sys.argv[1])
