"""`sketchd.explore` in JupyterLab, in Chromium. The browser may reach only Jupyter, as if the kernel were remote."""

import json
import os
import secrets
import subprocess
import sys
import time

import polars as pl
import pytest
import requests
import sketchd
from playwright.sync_api import expect
from source_servers import free_port
from watching import WATCHED

pytestmark = pytest.mark.filterwarnings("ignore::sketchd.SketchdWarning")
expect.set_options(timeout=90_000)

QUIET = [
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Yields its folder, its URL and its token."""
    folder = tmp_path_factory.mktemp("lab")
    port = free_port()
    token = secrets.token_hex(16)
    flags = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}", "--ServerApp.port_retries=0", *QUIET]
    command = [*WATCHED, sys.executable, "-m", "jupyterlab", *flags]
    environment = os.environ | {"HOME": str(folder), "JUPYTER_TOKEN": token}
    with subprocess.Popen(command, cwd=folder, env=environment, stdin=subprocess.PIPE):
        url = f"http://127.0.0.1:{port}"
        for _ in range(600):
            try:
                requests.get(f"{url}/api", timeout=60)
                break
            except requests.ConnectionError:
                time.sleep(0.2)
        yield folder, url, token


class Notebook:
    def __init__(self, page, lab):
        self.page = page
        self.folder, self.url, self.token = lab
        self.explorer = page.frame_locator("iframe[title='sketchd explorer']")

    def open(self, *sources):
        name = secrets.token_hex(4)
        empty = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
        cells = [empty | {"id": f"c{at}", "source": source} for at, source in enumerate(sources)]
        metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        notebook = {"nbformat": 4, "nbformat_minor": 5, "metadata": metadata, "cells": cells}
        (self.folder / f"{name}.ipynb").write_text(json.dumps(notebook))
        self.page.goto(f"{self.url}/lab/workspaces/{name}/tree/{name}.ipynb?token={self.token}")
        expect(self.page.locator("#jp-main-statusbar")).to_contain_text("Python 3 (ipykernel) | Idle")

    def run(self, at):
        """Returns the cell's output."""
        cell = self.page.locator(".jp-CodeCell").nth(at)
        prompt = cell.locator(".jp-InputPrompt")
        before = prompt.inner_text()
        prompt.click()
        self.page.keyboard.press("Control+Enter")
        expect(prompt).not_to_have_text(before)
        expect(prompt).not_to_contain_text("*")
        return cell.locator(".jp-OutputArea")

    def settle(self):
        for part in ["#plot", "#panel"]:
            expect(self.explorer.locator(part)).to_have_attribute("aria-busy", "false")

    def type_range(self, column, low, high):
        self.explorer.locator("#range-column").select_option(column)
        self.explorer.locator("#range-min").fill(str(low))
        self.explorer.locator("#range-max").fill(str(high))
        self.page.keyboard.press("Enter")


@pytest.fixture
def notebook(browser, lab):
    page = browser.new_page(viewport={"width": 1500, "height": 1500})
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    yield Notebook(page, lab)
    page.close()
    assert [url for url in asked if not url.startswith((lab[1], "data:", "blob:"))] == []


def test_brushed_rows_come_back_as_rows_of_the_frame(notebook, weather):
    weather.to_parquet(notebook.folder / "weather.parquet")
    notebook.open(
        "import pandas as pd, sketchd\n"
        "df = pd.read_parquet('weather.parquet').iloc[::-1]\n"
        "view = sketchd.explore(df, x='temp', y='humid', colour='origin', max_exemplars=300)\n"
        "view",
        "rows = view.selected\nassert rows.equals(df.loc[rows.index])\n"
        "print(f'got {len(rows)}, {rows.index.to_numpy().sum()}.')",
    )
    notebook.run(0)
    explorer = notebook.explorer
    expect(explorer.locator("#statement")).to_contain_text("26,115 rows")
    notebook.settle()

    def expect_rows(expected):
        expect(explorer.locator("#selected b")).to_have_text(f"{len(expected):,} rows")
        notebook.settle()
        expect(notebook.run(1)).to_contain_text(f"got {len(expected)}, {expected.index.to_numpy().sum()}.")

    notebook.type_range("temp", 30, 40)
    cold = weather[weather.temp.between(30, 40)]
    expect_rows(cold)
    explorer.locator("#zoom").click()
    expect(explorer.locator("#statement")).to_contain_text("Zoomed in")
    notebook.settle()
    notebook.type_range("humid", 80, 100)
    expect_rows(cold[cold.humid.between(80, 100)])

    # In the biplot, a drag selects points of the zoom's own sketch.
    explorer.get_by_role("tab", name="Biplot").click()
    notebook.settle()
    box = explorer.locator("#plot .overlay").first.bounding_box()
    notebook.page.mouse.move(box["x"] + 5, box["y"] + 5)
    notebook.page.mouse.down()
    notebook.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] - 5, steps=5)
    notebook.page.mouse.up()
    expect(explorer.locator("#chips li")).to_have_count(2)
    notebook.settle()
    count = int(explorer.locator("#selected b").inner_text().split()[0].replace(",", ""))
    assert 0 < count < cold.humid.between(80, 100).sum()
    expect(notebook.run(1)).to_contain_text(f"got {count},")


def test_two_outputs_of_one_widget_keep_in_step(notebook):
    notebook.open("import sketchd\nview = sketchd.explore({'a': range(50), 'b': range(50)}, height=500)\nview", "view")
    views = [notebook.run(at).frame_locator("iframe") for at in range(2)]
    for view in views:
        notebook.explorer = view
        notebook.settle()
    notebook.type_range("a", 10, 19)
    for view in views:
        expect(view.locator("#selected b")).to_have_text("10 rows")


def test_a_dataset_on_a_server_is_followed(notebook, server, dataset):
    dataset.post('x,y,note\n1,2,"<img src=x>"\n3,5,b\n')
    name = dataset.url.rsplit("/")[-1]
    notebook.open(f"import sketchd\nsketchd.explore(sketchd.connect({server!r}).dataset({name!r}))")
    notebook.run(0)
    expect(notebook.explorer.locator("#statement")).to_contain_text("2 rows")
    dataset.post("x,y,note\n4,4,c\n")
    expect(notebook.explorer.locator("#statement")).to_contain_text("3 rows")


def test_the_page_may_only_read_its_own_dataset(server, dataset, new_dataset):
    other = new_dataset()
    for each in [dataset, other]:
        each.post("x\n1\n")
    path, other_path = (each.url.removeprefix(server) for each in [dataset, other])
    relay = sketchd.explore(sketchd.connect(server).dataset(path.rsplit("/")[-1]))._relay
    assert relay.answer({"method": "GET", "target": f"{path}/sketch?rows=1"})[0] == 200
    for method, target in [
        ("GET", other_path),
        ("GET", f"{path}2"),
        ("GET", f"{path}/../{other_path.rsplit('/')[-1]}"),
        ("GET", f"{path}/events"),
        ("POST", f"{path}/rows"),
        ("POST", f"{path}/brush/delete"),
        ("PATCH", path),
        ("DELETE", path),
    ]:
        assert relay.answer({"method": method, "target": target, "body": "{}"})[0] == 403, target


def test_a_polars_frame_comes_back_as_one_and_closing_frees_it():
    frame = pl.DataFrame({"n": range(10), "kind": pl.Series(["a", "b"] * 5, dtype=pl.Categorical)})
    view = sketchd.explore(frame)
    assert view.selected.equals(frame)
    view.selection = {"brush": {"where": {"n": {"min": 7}}}}
    assert view.selected.equals(frame[7:])
    window = {"method": "PATCH", "target": view._relay._path, "body": '{"retain": {"rows": 1}}'}
    assert view._relay.answer(window)[0] == 422
    view.close()
    assert sketchd._private._server().datasets() == []
    with pytest.raises(ValueError, match="no such column"):
        sketchd.explore(frame, x="m")
