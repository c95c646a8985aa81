"""The examples in the docs run as written and give the answers shown. The table of limits agrees with the binary."""

import math
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import requests

DOCS = Path(__file__).resolve().parents[2] / "docs"
COMMANDS = {
    "sh": ["bash", "-euo", "pipefail", "-c"],
    "python": [sys.executable, "-c"],
    "js": ["node", "--input-type=module", "-e"],
}


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", (DOCS / page).read_text(), re.MULTILINE | re.DOTALL)
    return [(language, code) for language, code in found if language in languages]


@pytest.fixture
def run(binary, tmp_path):
    """Runs a block in a folder that starts empty, with the test's server in place of the default one."""

    def run(language, code, server):
        command = [*COMMANDS[language], code.replace("127.0.0.1:7420", server.removeprefix("http://"))]
        path = os.pathsep.join([str(binary.parent), str(Path(sys.executable).parent), os.environ["PATH"]])
        environment = os.environ | {"PATH": path, "HOME": str(tmp_path), "SKETCHD_URL": server}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"
        return done.stdout

    return run


@pytest.mark.parametrize("page", ["formats.md", "typed-files.md", "cli.md"])
def test_shell_and_python_examples_run_in_order(run, start_server, page):
    server = start_server()
    for language, code in blocks(page, "sh", "python"):
        run(language, code, server)
    assert requests.get(f"{server}/v1/datasets", timeout=60).json()["data"], "the examples posted nothing"


def assert_answers_as_shown(run, server, steps):
    """Runs the `sh` blocks in one shell. Each must print the `text` block that follows it, or nothing if none does."""
    commands = []
    shown = []
    for language, code in steps:
        if language == "sh":
            commands.append(code)
            shown.append("")
        else:
            shown[-1] += code
    assert any(shown), "the page shows no answers"
    printed = run("sh", "printf '\\0'\n".join(commands), server).split("\0")
    for command, answer, expected in zip(commands, printed, shown, strict=True):
        assert answer == expected, command


@pytest.mark.parametrize(
    "page", ["concepts.md", "bins.md", "samples.md", "differences.md", "retention.md", "exports.md"]
)
def test_the_page_shows_real_answers(run, start_server, page):
    assert_answers_as_shown(run, start_server(), blocks(page, "sh", "text"))


def test_the_ingestion_examples_that_end_show_real_answers(run, start_server):
    server = start_server()
    steps = blocks("ingestion.md", "sh", "text")
    answered = [step for at, step in enumerate(steps) if "text" in [language for language, _ in steps[at : at + 2]]]
    assert_answers_as_shown(run, server, answered)
    ((_, job),) = blocks("ingestion.md", "python")
    for _ in range(2):
        run("python", job, server)
    assert requests.get(f"{server}/v1/datasets/readings", timeout=60).json()["total_rows"] == 300


def test_the_tutorial_shows_real_answers(run, start_server, public_data, tmp_path):
    (_, download), *steps = blocks("tutorial.md", "sh", "text")
    assert download.endswith("unzip adult.zip adult.data\n")
    # This stands in for the download, which has no header and ends with an empty line.
    _, *rows = (public_data / "adult.csv").read_text().splitlines()
    (tmp_path / "adult.data").write_text("\n".join(rows) + "\n\n")
    assert_answers_as_shown(run, start_server(), steps)


def test_the_front_end_example_shows_real_answers_each_time(run, demo_server):
    *steps, (_, listener) = blocks("front-ends.md", "js", "text")
    assert "EventSource" in listener, "only a browser has it"
    script = "".join(code for language, code in steps if language == "js")
    shown = "".join(code for language, code in steps if language == "text")
    assert run("js", script, demo_server) == shown
    assert run("js", script, demo_server) == shown


@pytest.mark.parametrize("scale", ["range", "robust"])
def test_the_method_listing_gives_the_exemplars(start_server, scale):
    ((_, listing),) = blocks("method.md", "python")
    method = {"math": math, "is_finite": lambda value: value is not None and math.isfinite(value)}
    exec(listing, method)
    rows = [{"size": row**3 % 1009 - 20, "wait": row % 17 or None} for row in range(500)]
    dataset = f"{start_server()}/v1/datasets/listing"
    settings = {"scale": scale, "max_exemplars": 50, "columns": {"size": {"transform": "log"}}}
    requests.put(dataset, json=settings, timeout=60).raise_for_status()
    requests.post(f"{dataset}/rows", json=rows, timeout=60).raise_for_status()
    sketch = requests.get(f"{dataset}/sketch", timeout=60).json()

    exemplars = {}
    for number, row in enumerate(rows):
        point = method["point"](row, sketch["fit"])
        if not any(method["joins"](point, exemplar, sketch["fit"]) for exemplar in exemplars.values()):
            exemplars[number] = point
    assert [exemplar["_row"] for exemplar in sketch["data"]] == list(exemplars)


def test_every_limit_is_documented_with_its_default(binary):
    usage = subprocess.check_output([binary, "serve", "--help"], text=True)
    section = re.split(r"^\S", usage.split("\nLimits:\n")[1], flags=re.MULTILINE)[0]
    flags = dict(re.findall(r"(--[a-z-]+) <.*?\[default:\s+(\S+)\]", section, re.DOTALL))
    del flags["--sync"]
    pages = (DOCS / "formats.md").read_text() + (DOCS / "operations.md").read_text()
    table = re.findall(r"^\| `(--[a-z-]+)` \| (\S+) \|", pages, re.MULTILINE)
    assert sorted(table) == sorted(flags.items())
