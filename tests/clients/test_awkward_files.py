"""A folder of small awkward files, with a script that knows their right values."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def folder():
    if not os.environ.get("SKETCHD_AWKWARD_FILES"):
        pytest.skip("SKETCHD_AWKWARD_FILES names no folder")
    return Path(os.environ["SKETCHD_AWKWARD_FILES"])


def test_every_file_is_read_right(folder, server):
    checked = subprocess.run([sys.executable, folder / "check", server, folder], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


@pytest.mark.parametrize("batch_bytes", ["1", "32MiB"])
def test_a_push_stores_what_a_post_does(folder, server, new_dataset, binary, batch_bytes):
    for name, case in json.loads((folder / "cases.json").read_text(encoding="utf-8")).items():
        posted, pushed = new_dataset(), new_dataset()
        flags = ["--url", server, "--dataset", pushed.url.split("/")[-1], "--batch-bytes", batch_bytes]
        push = subprocess.run([binary, "push", folder / name, *flags], capture_output=True, text=True)
        assert push.returncode == (3 if "refused" in case else 0), f"{name}: {push.stderr}"
        if "refused" not in case:
            posted.post((folder / name).read_bytes())
            rows = [[row | {"_exemplar": 0} for row in json.loads(it.rows("json"))["data"]] for it in (posted, pushed)]
            assert rows[0] == rows[1], name
