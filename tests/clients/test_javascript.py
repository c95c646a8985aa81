"""apache-arrow for JavaScript reads what sketchd writes."""

import json
import subprocess
from pathlib import Path


def read_in_node(url):
    return json.loads(subprocess.check_output(["node", Path(__file__).with_name("read_arrow.js"), url], timeout=120))


def test_row_numbers_and_counts_are_numbers_and_values_are_exact(dataset):
    dataset.post("id,x,y,name,at\n9007199254740993,inf,7,Zoë,1970-01-01T00:00:01Z\n1,0.5,8,,\n1,0.5,8,,\n".encode())
    assert read_in_node(f"{dataset.url}/sketch?format=arrow") == {
        "_row": ["number 0", "number 1"],
        "_count": ["number 1", "number 2"],
        "_radius": ["number 0", "number 0"],
        "id": ["bigint 9007199254740993", "bigint 1"],
        "x": ["number Infinity", "number 0.5"],
        "y": ["bigint 7", "bigint 8"],
        "name": ["string Zoë", None],
        "at": ["number 1000", None],
    }
    assignments = read_in_node(f"{dataset.url}/assignments?format=arrow")
    assert assignments["_exemplar"] == ["number 0", "number 1", "number 1"]
