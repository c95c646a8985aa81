"""Servers for every suite: the real binary, on a free loopback port and a folder of its own."""

import contextlib
import os
import shutil
import subprocess
import uuid
from pathlib import Path

import pytest
import requests
from playwright.sync_api import sync_playwright
from watching import WATCHED

ROOT = Path(__file__).resolve().parent.parent

os.environ["no_proxy"] = "127.0.0.1"


class Dataset:
    """The routes under one dataset's name."""

    def __init__(self, server):
        self.url = f"{server}/v1/datasets/t{uuid.uuid4().hex}"

    def call(self, method, route, **arguments):
        answer = requests.request(method, self.url + route, timeout=300, **arguments)
        assert answer.status_code == 200, answer.text
        return answer

    def create(self, settings):
        answer = requests.put(self.url, json=settings, timeout=300)
        assert answer.status_code == 201, answer.text

    def post(self, body):
        return self.call("POST", "/rows", params={"wait": 240}, data=body).json()

    def rows(self, format):
        """Every stored row in order, with `_row` and `_exemplar`."""
        return self.call("POST", "/brush/rows", params={"format": format}, json={}).content


@pytest.fixture(scope="session")
def binary():
    return Path(os.environ.get("SKETCHD_BIN", ROOT / "target/debug/sketchd")).resolve()


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--no-proxy-server"])


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets."""
    if not os.environ.get("SKETCHD_PUBLIC_DATA"):
        pytest.skip("needs public data, and SKETCHD_PUBLIC_DATA names no folder")
    return Path(os.environ["SKETCHD_PUBLIC_DATA"])


@pytest.fixture(scope="session")
def start_server(binary, tmp_path_factory):
    """A function that takes flags of `sketchd serve`, and returns a new server's URL."""
    with contextlib.ExitStack() as running:

        def start(*flags, folder=None):
            folder = folder or tmp_path_factory.mktemp("data")
            serve = [binary, "serve", "--listen", "127.0.0.1:0", "--data-dir", folder, *flags]
            process = subprocess.Popen([*WATCHED, *serve], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            line = running.enter_context(process).stdout.readline()
            assert "listening" in line, "the server did not start"
            return line.split()[-1]

        yield start


@pytest.fixture(scope="session")
def server(start_server):
    return start_server()


@pytest.fixture(scope="session")
def demo_server(start_server):
    return start_server("--demo")


@pytest.fixture
def dataset(server):
    """A name that no other test uses. The first post creates it."""
    return Dataset(server)


@pytest.fixture(scope="session")
def new_dataset(server):
    """A function that gives an unused name, for fixtures that outlive a test. It takes another server's URL."""
    return lambda server=server: Dataset(server)
