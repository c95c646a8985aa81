"""The npm tarball, installed outside the checkout: in Node, under TypeScript, in its examples and in its manual."""

import json
import os
import re
import shutil
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import requests
from playwright.sync_api import expect

HERE = Path(__file__).resolve().parent
PACKAGE = HERE.parents[1] / "clients/javascript"
expect.set_options(timeout=30_000)


def run(*command, cwd, **variables):
    done = subprocess.run(command, cwd=cwd, env=os.environ | variables, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A copy of the examples, with the tarball in place of the checkout."""
    folder = tmp_path_factory.mktemp("npm") / "project"
    shutil.copytree(PACKAGE / "examples", folder, ignore=shutil.ignore_patterns("node_modules", "built", "*-lock.json"))
    run("npm", "pack", "--pack-destination", folder, cwd=PACKAGE)
    manifest = json.loads((folder / "package.json").read_text())
    tools = json.loads((PACKAGE / "package.json").read_text())["devDependencies"]
    manifest["dependencies"] |= {name: tools[name] for name in ["apache-arrow", "typescript"]}
    manifest["dependencies"]["sketchd"] = f"file:{next(folder.glob('*.tgz')).name}"
    (folder / "package.json").write_text(json.dumps(manifest))
    run("npm", "install", "--no-audit", "--no-fund", cwd=folder)
    return folder


def test_it_works_in_node(project, server):
    run("node", "--test", shutil.copy(HERE / "client.test.js", project), cwd=project, SKETCHD_URL=server)


@pytest.mark.parametrize("resolution", [["nodenext"], ["esnext", "--moduleResolution", "bundler"]])
def test_its_types_follow_the_api(project, resolution):
    flags = ["--noEmit", "--strict", "--skipLibCheck", "--target", "es2022", "--module", *resolution]
    run("npx", "tsc", *flags, shutil.copy(HERE / "types.ts", project), cwd=project)


def test_it_has_the_servers_version_and_licences(project, binary):
    installed = project / "node_modules/sketchd"
    version = json.loads((installed / "package.json").read_text())["version"]
    assert run(binary, "--version", cwd=project).split() == ["sketchd", version]
    assert {file.name for file in installed.glob("LICENSE*")} == {"LICENSE-APACHE", "LICENSE-MIT"}


def test_the_manual_shows_real_answers(project, demo_server):
    page = (HERE.parents[1] / "docs/javascript.md").read_text()
    blocks = re.findall(r"^```(js|text)\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)
    script, shown = ("".join(code for language, code in blocks if language == kind) for kind in ("js", "text"))
    script = script.replace("http://127.0.0.1:7420", demo_server)
    assert run("node", "--input-type=module", "-e", script, cwd=project) == shown


@pytest.fixture(scope="module")
def site(project):
    run("npm", "run", "build", cwd=project)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=project)) as listener:
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{listener.server_port}"
        listener.shutdown()


@pytest.fixture
def page(browser):
    errors = []
    page = browser.new_page()
    page.on("pageerror", errors.append)
    yield page
    page.close()
    assert errors == []


def test_the_plot_example_follows_its_slider_with_no_request(page, site, demo_server):
    page.goto(f"{site}/plot.html?server={demo_server}")
    expect(page.locator("[aria-label=bar] rect")).to_have_count(4)
    asked = []
    page.on("request", asked.append)
    page.locator("input").fill("24")
    far = {"where": {"km": {"min": 12}}}
    count = requests.post(f"{demo_server}/v1/datasets/cab-rides-generated/brush", json=far, timeout=60).json()["count"]
    expect(page.locator("main > p")).to_have_text(f"{count} rides of at least 12 km")
    assert page.locator("circle").count() > 1400 and asked == []


def test_the_react_example_follows_the_feed(page, site, demo_server):
    page.goto(f"{site}/react.html?server={demo_server}")
    caption = page.locator("main p")
    page.locator("input").fill("1000")
    expect(caption).to_have_text("0 readings")
    page.locator("input").fill("0")
    expect(caption).to_have_text(re.compile(r"^\d{2,} readings"))
    expect(caption).not_to_have_text(caption.inner_text())
    assert page.locator("meter").count() > 2
