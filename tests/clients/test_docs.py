"""The examples in the docs run as they are written, and the table of limits agrees with the binary."""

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


@pytest.mark.parametrize("page", ["formats.md", "cli.md"])
def test_shell_and_python_examples_run_in_order(run, start_server, page):
    server = start_server()
    for language, code in blocks(page, "sh", "python"):
        run(language, code, server)
    assert requests.get(f"{server}/v1/datasets", timeout=60).json()["data"], "the examples posted nothing"


def test_the_front_end_example_brushes_the_demo(run, demo_server):
    printed = run(*blocks("front-ends.md", "js")[0], demo_server)
    lower, upper, exact, lit, listed, behind = map(int, re.findall(r"\d+", printed))
    assert lower <= exact == listed <= upper
    assert min(exact, lit, behind) > 0


def test_every_limit_is_documented_with_its_default(binary):
    usage = subprocess.check_output([binary, "serve", "--help"], text=True)
    section = re.split(r"^\S", usage.split("\nLimits:\n")[1], flags=re.MULTILINE)[0]
    flags = dict(re.findall(r"(--[a-z-]+) <.*?\[default:\s+(\S+)\]", section, re.DOTALL))
    del flags["--sync"]
    pages = (DOCS / "formats.md").read_text() + (DOCS / "operations.md").read_text()
    table = re.findall(r"^\| `(--[a-z-]+)` \| (\S+) \|", pages, re.MULTILINE)
    assert sorted(table) == sorted(flags.items())
