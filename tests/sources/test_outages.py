"""A follower waits for a server that is away, overloaded or silent, and a signal ends the wait."""

import socket
import threading

import pytest
from numbered import append, ndjson
from unreliable import unreliable


@pytest.fixture
def proxy(target):
    """Its script, and the flags that push through it."""
    server, name = target.url.split("/v1/datasets/")
    with unreliable(server) as (url, script):
        yield script, ["--url", url, "--dataset", name]


@pytest.mark.parametrize("source", ["-", "app.log"])
def test_refusals_and_lost_answers_double_nothing(target, work, proxy, source):
    script, flags = proxy
    script += ["busy", "lose", "pass", "lose", "lose", "busy", "busy", "pass", "lose"]
    follower = target.command("push", "--follow", source, *flags)
    for start in range(0, 12, 3):
        rows = ndjson(range(start, start + 3))
        follower.write(rows) if source == "-" else append(work / source, rows)
        target.await_rows(start + 3)
    target.expect_ids(range(12))
    follower.stop()
    assert "429" in follower.errors and not script


def test_a_pipes_writer_is_held_back_while_the_server_is_away(target, proxy):
    script, flags = proxy
    script += ["busy"] * 10_000
    follower = target.command("push", "--follow", "-", "--batch-bytes", "1MiB", *flags)
    chunk = ndjson(range(20_000))
    chunks = []

    def flood():
        with pytest.raises(BrokenPipeError):
            while len(chunks) < 200:
                follower.write(chunk)
                chunks.append(len(chunk))

    writer = threading.Thread(target=flood)
    writer.start()
    follower.await_saying("429")
    writer.join(2)
    assert writer.is_alive() and sum(chunks) < 20 << 20
    follower.signal(9)
    writer.join()


def test_sigterm_ends_a_wait_for_a_server_that_never_answers(target, work):
    append(work / "app.log", ndjson([0]))
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        follower = target.command("push", "--follow", "app.log", "--dataset", "x", "--url", url)
        with silent.accept()[0]:
            assert follower.stop().startswith("Pushed 0 rows")
