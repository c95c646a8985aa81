"""The explorer in Chromium, checked against the API's own answers."""

import contextlib
import csv
import io
import json
import random
import shutil
import subprocess
from urllib.parse import parse_qs, urlsplit

import pytest
import requests
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=30_000)
IMAGE, LINK = "<img src=x onerror=alert(1)>", '<a href="/docs">link</a>'
VIEWS = ["scatter", "matrix", "parallel", "heatmap", "biplot", "boxplots", "fidelity"]


def table(rows, names=("a", "b", "c", "kind"), kinds=("red", "blue")):
    draw, text = random.Random(rows), io.StringIO()
    lines = [[*(draw.randrange(1000) for _ in names[1:]), draw.choice(kinds)] for _ in range(rows)]
    csv.writer(text).writerows([names, *lines])
    return text.getvalue().encode()


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--no-proxy-server"]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


@pytest.fixture
def page(browser):
    """Fails the test on any dialog or console error that does not hold a text from `page.expected`."""
    page, errors = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.expected = []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("dialog", lambda dialog: (errors.append(f"dialog: {dialog.message}"), dialog.dismiss()))
    yield page
    page.close()
    assert [error for error in errors if not any(text in error for text in page.expected)] == []


def drawn(page):
    expect(page.locator("#plot[aria-busy=false] .main-svg").first).to_be_visible()


def visit(page, dataset, rows=600):
    dataset.post(table(rows))
    page.goto(dataset.url.replace("v1/datasets/", "#rows=100&x=a&y=b&dataset="))
    drawn(page)


def brush_of(page):
    return json.loads(parse_qs(urlsplit(page.url).fragment)["brush"][0])


def type_range(page, low, high):
    page.select_option("#range-column", "a")
    page.fill("#range-min", str(low))
    page.fill("#range-max", str(high))
    page.keyboard.press("Enter")
    expect(page.locator("#selected")).to_contain_text(f"a from {low} to {high}")


def expect_rows(page, rows):
    expect(page.locator("#table td")).to_have_text(
        [str(row[name]) for row in rows for name in ("_row", "a", "b", "c", "kind")]
    )


def test_an_empty_server_takes_a_file_and_explains_a_bad_one(page, start_server):
    page.expected = ["422"]
    server = start_server()
    page.goto(server)
    expect(page.locator("#empty")).to_be_visible()
    bad = b'{"a": 1}\n{"a": '
    detail = requests.post(f"{server}/v1/datasets/bad/rows", data=bad).json()["detail"]
    page.set_input_files("#file", {"name": "bad.json", "mimeType": "text/plain", "buffer": bad})
    expect(page.locator(".notice.error")).to_contain_text(detail)
    for name in ["my-table", "my-table-2"]:
        page.set_input_files("#file", {"name": "my table.csv", "mimeType": "text/csv", "buffer": table(50)})
        expect(page.locator("#name")).to_have_text(name)
        drawn(page)
        expect(page.locator("#statement")).to_contain_text("50 rows")
    expect(page.locator("#empty")).to_be_hidden()


def test_a_mouse_brush_lists_downloads_and_zooms_into_the_real_rows(page, dataset):
    visit(page, dataset)
    box = page.locator("#plot").bounding_box()
    page.mouse.move(box["x"] + box["width"] * 0.25, box["y"] + box["height"] * 0.25)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.65, box["y"] + box["height"] * 0.7, steps=5)
    page.mouse.up()
    expect(page.locator("#members")).to_be_visible()
    brush = brush_of(page)
    assert set(brush["where"]) == {"a", "b"}
    rows = dataset.call("POST", "/brush/rows", json=brush).json()["data"]
    assert 30 < len(rows) < 600
    expect(page.locator("#selected b")).to_have_text(f"{len(rows)} rows")
    expect_rows(page, rows[:15])
    page.click("#next")
    expect_rows(page, rows[15:30])
    page.click("#previous")
    expect_rows(page, rows[:15])

    with page.expect_download() as download:
        page.click("#download")
    saved = csv.DictReader(download.value.path().read_text().splitlines())
    assert [int(row["_row"]) for row in saved] == [row["_row"] for row in rows]

    page.click("#zoom")
    expect(page.locator("#statement b").first).to_have_text(f"{len(rows)} rows")
    page.reload()
    expect(page.locator("#statement b").first).to_have_text(f"{len(rows)} rows")
    page.click("#back")
    expect(page.locator("#statement b").first).to_have_text("600 rows")
    expect(page.locator("#selected b")).to_have_text(f"{len(rows)} rows")


def test_a_click_lists_the_members_of_a_point(page, dataset):
    visit(page, dataset)
    page.locator("#plot .scatterlayer .point").first.click(force=True, delay=100)
    expect(page.locator("#members")).to_be_visible()
    [exemplar] = brush_of(page)["exemplars"]
    version = dataset.call("GET", "/sketch?rows=100").json()["version"]
    expect_rows(page, dataset.call("GET", f"/exemplars/{exemplar}/members?limit=15&version={version}").json()["data"])


def test_new_rows_are_drawn_unless_a_brush_holds_the_version(page, dataset):
    visit(page, dataset)
    dataset.post(table(100))
    expect(page.locator("#statement")).to_contain_text("700 rows")
    type_range(page, 0, 500)
    dataset.post(table(50))
    expect(page.locator("#waiting")).to_contain_text("750 rows")
    expect(page.locator("#statement")).to_contain_text("700 rows")
    page.keyboard.press("Escape")
    expect(page.locator("#statement")).to_contain_text("750 rows")
    expect(page.locator("#waiting")).to_be_hidden()


def test_an_expired_version_gives_way_to_the_newest(page, dataset):
    page.expected = ["410", "404"]
    visit(page, dataset)
    type_range(page, 0, 999)
    requests.delete(dataset.url).raise_for_status()
    dataset.post(table(80))
    page.click("#tab-boxplots")
    expect(page.locator("#notices")).to_contain_text("has expired")
    expect(page.locator("#selected b")).to_have_text("80 rows")


def test_it_reconnects_after_a_restart(page, binary, tmp_path):
    @contextlib.contextmanager
    def serving(address):
        # `timeout` stops the server even if pytest is killed.
        command = ["timeout", "300", binary, "serve", "--listen", address, "--data-dir", tmp_path]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                yield process.stdout.readline().split()[-1]
            finally:
                process.terminate()

    page.expected = ["net::ERR_", "503"]
    with serving("127.0.0.1:0") as server:
        requests.post(f"{server}/v1/datasets/kept/rows", data=table(60)).raise_for_status()
        page.goto(server)
        drawn(page)
    expect(page.locator("#live")).to_contain_text("Reconnecting")
    with serving(urlsplit(server).netloc):
        requests.post(f"{server}/v1/datasets/kept/rows", data=table(30)).raise_for_status()
        expect(page.locator("#statement")).to_contain_text("90 rows")
        expect(page.locator("#live")).to_have_text("Live")


def test_it_asks_for_a_token_and_keeps_it_out_of_the_url(page, start_server, tmp_path):
    page.expected = ["401"]
    token = "a-token-that-is-only-for-this-test"
    (tmp_path / "config.toml").write_text(f'[[tokens]]\ntoken = "{token}"\naccess = "write"\n')
    page.goto(start_server("--config", tmp_path / "config.toml"))
    page.fill("#token", "wrong")
    page.keyboard.press("Enter")
    expect(page.locator("#sign-in")).to_contain_text("did not accept")
    page.fill("#token", token)
    page.keyboard.press("Enter")
    page.set_input_files("#file", {"name": "t.csv", "mimeType": "text/csv", "buffer": table(50)})
    drawn(page)
    expect(page.locator("#live")).to_have_text("Live")
    assert token not in page.url


def test_markup_in_names_and_values_stays_text_in_every_view(page, dataset):
    dataset.post(table(40, names=(IMAGE, LINK, "a", "<b>kind</b>"), kinds=(IMAGE, LINK)))
    page.goto(dataset.url.replace("v1/datasets/", "#dataset="))
    drawn(page)
    page.select_option("#x", IMAGE)
    page.select_option("#colour", "<b>kind</b>")
    type_range(page, 0, 999)
    expect(page.locator("#table th").nth(1)).to_have_text(IMAGE)
    expect(page.locator("#table tbody")).to_contain_text(LINK)
    for view in VIEWS:
        page.click(f"#tab-{view}")
        drawn(page)
        expect(page.locator("#plot")).to_contain_text("<img src=x")
        assert page.locator("main img, main a[href='/docs'], main svg a").count() == 0, view


def test_files_carry_a_policy_and_can_be_revalidated(server):
    for path in ["/", "/explorer/main.js", "/explorer/plotly.js"]:
        answer = requests.get(server + path, allow_redirects=False)
        assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
        assert requests.get(server + path, headers={"If-None-Match": answer.headers["ETag"]}).status_code == 304
    assert requests.get(f"{server}/explorer/absent.js").status_code == 404
