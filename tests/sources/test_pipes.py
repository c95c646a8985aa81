"""`push --follow -` stores rows as they come, and keeps what it could not store."""

import gzip
import re
from pathlib import Path

import pytest
from numbered import csv, ndjson
from source_servers import free_port


@pytest.mark.parametrize("text", [ndjson, csv])
def test_each_row_is_stored_while_the_pipe_is_open(target, text):
    follower = target.follow("-")
    *header, first, second, last = text(range(3)).splitlines(keepends=True)
    follower.write("".join(header) + first)
    target.await_rows(1)
    follower.write(second + last[:5])
    target.expect_ids([0, 1])
    follower.write(last[5:].rstrip())
    assert follower.finish().startswith("Pushed 3 rows")
    assert target.ids() == [0, 1, 2]
    assert target.describe()["sources"] == {}


def test_a_first_row_of_lists_is_a_row(target):
    follower = target.follow("-")
    follower.write('{"a": [1, 2], "b": [3, 4]}\n')
    follower.finish()
    assert target.table().num_rows == 1


def test_sigterm_stores_what_has_been_read(target):
    follower = target.follow("-", "--batch-bytes", "10kB")
    follower.write(ndjson([0]))
    target.await_rows(1)
    follower.write(ndjson(range(1, 1000)))
    target.await_rows(2)
    follower.stop()
    assert target.ids() == list(range(1000))


def saved(follower):
    return Path(re.search(r"not stored are in (\S+?)\.(\s|$)", follower.errors)[1]).read_text()


def test_the_rows_from_a_bad_one_on_are_saved(target):
    follower = target.follow("-", "--type", "id=integer")
    follower.write(csv(range(3)) + "x,1,/p\n" + csv([3, 4], header=""))
    follower.finish(3)
    assert "line 5" in follower.errors
    assert target.ids() == [0, 1, 2]
    assert saved(follower) == "id,ms,path\nx,1,/p\n" + csv([3, 4], header="")


def test_rows_for_a_server_that_is_away_are_saved_on_sigterm(target):
    follower = target.command("push", "--follow", "-", "-d", "x", "--url", f"http://127.0.0.1:{free_port()}")
    follower.write(ndjson(range(3)))
    follower.await_saying("trying again")
    follower.stop(4)
    assert saved(follower) == ndjson(range(3))


def test_what_is_not_lines_is_refused_as_such(target):
    follower = target.follow("-")
    follower.process.stdin.write(gzip.compress(ndjson(range(3)).encode()))
    follower.finish(3)
    assert "Leave out --follow" in follower.errors
