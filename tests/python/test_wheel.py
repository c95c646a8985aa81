"""The wheel alone, in a new environment outside the checkout, and the examples of its manual."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
JOB = """
import numpy, sketchd
result = sketchd.sketch(numpy.random.default_rng(0).normal(size=(5000, 4)), rows=50, cols=2)
assert sum(result.to_arrow()["_count"].to_pylist()) == len(result.assignments) == 5000
for needy, package in [(lambda: sketchd.RowSketcher, "scikit-learn"), (lambda: sketchd.explore([[1]]), "anywidget")]:
    try:
        needy()
    except ImportError as error:
        assert f"pip install {package}" in str(error)
        continue
    raise AssertionError(package)
print("sketchd", sketchd.__version__)
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_it_installs_the_command_and_the_package(tmp_path):
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path)
    python = tmp_path / "bin/python"
    pinned = ["--constraint", ROOT / "tests/requirements.txt"]
    run(
        sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", *pinned, os.environ["SKETCHD_WHEEL"]
    )
    elsewhere = {"cwd": tmp_path, "env": {"PATH": "/usr/bin:/bin"}}
    version = run(tmp_path / "bin/sketchd", "--version", **elsewhere)
    assert run(python, "-c", JOB, **elsewhere) == run(python, "-m", "sketchd", "--version", **elsewhere) == version
    assert list(tmp_path.glob("lib/*/site-packages/sketchd/py.typed"))


def test_the_manual_shows_real_answers(start_server, weather, tmp_path):
    weather.to_parquet(tmp_path / "weather.parquet")
    blocks = re.findall(
        r"^```(python|text)\n(.*?)^```$", (ROOT / "docs/python.md").read_text(), re.MULTILINE | re.DOTALL
    )
    script, shown = ("".join(code for language, code in blocks if language == kind) for kind in ("python", "text"))
    script = script.replace("http://127.0.0.1:7420", start_server())
    assert run(sys.executable, "-c", script, cwd=tmp_path) == shown
