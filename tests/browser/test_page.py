"""Links, failures, tokens, proxies, the keyboard and markup."""

import contextlib
import csv
import io
import random
import re
import subprocess
from urllib.parse import urlsplit

import pytest
import requests
from explorer_page import VIEWS
from playwright.sync_api import expect

IMAGE, LINK = "<img src=x onerror=alert(1)>", '<a href="/docs">link</a>'


def table(rows, names=("a", "b", "c", "kind"), kinds=("red", "blue")):
    draw, text = random.Random(rows), io.StringIO()
    lines = [[*(draw.randrange(1000) for _ in names[1:]), draw.choice(kinds)] for _ in range(rows)]
    csv.writer(text).writerows([names, *lines])
    return text.getvalue().encode()


def test_links_of_the_first_release_open(explorer, page, stored_orders, orders):
    sketch = stored_orders.call("GET", "/sketch").json()["version"]
    zooms = [{"brush": {"where": {"shop": {"in": ["north", "south"]}}}, "rows": 300}]
    brush = {"where": {"kg": {"min": 2, "max": 5.5}}}
    for view in VIEWS:
        state = {"view": view, "rows": 300, "cols": 3, "colour": "shop", "x": "kg", "y": "wait"}
        explorer.open(stored_orders, **state, version=sketch, brush=brush, zooms=zooms)
        expect(page.locator(f"#tab-{view}")).to_have_attribute("aria-selected", "true")
        explorer.expect_count((orders.shop.isin(["north", "south"]) & orders.kg.between(2, 5.5)).sum())

    point = stored_orders.call("GET", "/sketch?rows=300&cols=3&order=rows_first").json()["data"][5]
    explorer.open(stored_orders, rows=300, cols=3, version=sketch, brush={"exemplars": [point["_row"]]})
    explorer.expect_count(point["_count"])
    explorer.open(stored_orders, zooms=[{"brush": {"where": {"kg": {"min": 6, "max": 3}}}, "rows": 1000}])
    expect(page.locator("#statement b")).to_have_text(f"{orders.kg.between(3, 6).sum():,} rows")


@pytest.mark.parametrize(
    "state",
    [
        {"brush": {"where": {"absent": {"min": 1}}}},
        {"brush": {"where": {"kg": {"min": "heavy"}}}},
        {"brush": {"exemplars": [10**9]}, "version": "nonsense"},
        {"zooms": [{"brush": {"where": {"kg": {"min": 1e9}}}}]},
        {"zooms": [{"brush": {"polygon": {"x": "shop", "y": "kg", "points": [[], [], []]}}}]},
        {"view": "absent", "x": "absent", "rows": 10**12, "page": 99, "row": 10**9, "brush": "{", "hide": 3},
        {"x": "kg", "window": {"kg": [1e300, 1e301]}, "log": {"kg": True}, "pins": [{}]},
    ],
)
def test_no_state_leaves_the_user_without_a_way_back(explorer, page, stored_orders, state):
    page.expected = ["400", "404", "422"]
    explorer.open(stored_orders, **state)
    way_back = page.get_by_role("button", name=re.compile("Start over|Zoom out"))
    if way_back.count():
        way_back.first.click()
    expect(page.locator("#statement b")).to_have_text("12,000 rows")
    expect(page.locator("#plot svg")).to_be_visible()
    expect(page.locator(".notice.error")).to_have_count(0)


def test_a_link_to_a_dataset_that_is_gone_leads_to_another(explorer, page, dataset, stored_orders):
    page.expected = ["404"]
    explorer.open(dataset)
    page.get_by_role("button", name="Start over").click()
    expect(page.locator("#name")).to_be_visible()
    expect(page.locator(".notice.error")).to_have_count(0)


def test_an_expired_version_gives_way_to_the_newest(explorer, page, dataset):
    page.expected = ["410", "404"]
    dataset.post(table(600))
    explorer.open(dataset, zooms=[{"brush": {"where": {"a": {"min": 0}}}}])
    requests.delete(dataset.url).raise_for_status()
    dataset.post(table(80))
    page.click("#tab-boxplots")
    expect(page.locator("#notices")).to_contain_text("has expired")
    expect(page.locator("#statement b")).to_have_text("80 rows")


def test_a_slow_answer_shows_progress_and_never_overwrites_a_newer_one(explorer, page, stored_orders, orders):
    explorer.open(stored_orders)
    held = []
    page.route(
        "**/bins*", lambda route: held.append(route) if '"in":["web"]' in route.request.post_data else route.fallback()
    )
    page.click("[data-column=shop] .bar[title=web]")
    expect(page.locator("#progress")).to_have_css("opacity", "1")
    explorer.type_range("shop", "east")
    assert held
    for route in held:
        route.fallback()
    page.wait_for_timeout(500)
    explorer.expect_count((orders.shop == "east").sum())
    assert explorer.bars("shop")["web"] == 0
    expect(page.locator("#progress")).to_be_hidden()


def test_it_reconnects_after_a_restart(explorer, page, binary, tmp_path):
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
        explorer.settle()
    expect(page.locator("#live")).to_contain_text("Reconnecting")
    with serving(urlsplit(server).netloc):
        requests.post(f"{server}/v1/datasets/kept/rows", data=table(30)).raise_for_status()
        expect(page.locator("#statement")).to_contain_text("90 rows")
        expect(page.locator("#live")).to_have_text("Live")


def test_it_asks_for_a_token_and_keeps_it_out_of_the_url(explorer, page, start_server, tmp_path):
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
    page.click("#confirm")
    explorer.settle()
    expect(page.locator("#live")).to_have_text("Live")
    explorer.press("#list")
    page.click("#curl")
    expect(page.locator("#dialog pre")).to_contain_text("Bearer $SKETCHD_TOKEN")
    assert token not in page.url + page.content()


def test_it_works_behind_a_path_prefix_and_asks_no_other_address(explorer, page, server, stored_orders, orders):
    prefix = f"{server}/tools/sketchd/"
    strays = []

    def forward(route):
        if not route.request.url.startswith(prefix):
            strays.append(route.request.url)
        route.continue_(url=route.request.url.replace(prefix, f"{server}/"))

    page.route("**", forward)
    page.goto(f"{prefix}#dataset={stored_orders.url.split('/')[-1]}")
    explorer.settle()
    explorer.type_range("items", 2, 3)
    explorer.expect_count(orders["items"].between(2, 3).sum())
    explorer.press("#list")
    page.click("#next")
    expect(page.locator("#page")).to_contain_text("16")
    page.click("#curl")
    expect(page.locator("#dialog pre")).to_contain_text(f"{prefix}v1/datasets/")
    page.keyboard.press("Escape")
    page.click("text=API reference")
    expect(page.locator("#swagger-ui")).to_contain_text("/v1/datasets")
    assert strays == []


def test_the_keyboard_reaches_everything_and_keeps_its_place(explorer, page, stored_orders, orders):
    def tab_to(selector):
        for _ in range(300):
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
            page.keyboard.press("Tab")
        pytest.fail(f"Tab never reaches {selector}")

    explorer.open(stored_orders)
    tab_to("#tab-scatter")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#tab-matrix")).to_have_attribute("aria-selected", "true")
    tab_to(".bar[title=south]")
    page.keyboard.press("Space")
    explorer.expect_count((orders.shop == "south").sum())
    expect(page.locator(".bar[title=south]")).to_be_focused()
    explorer.settle()
    tab_to(".odd")
    page.keyboard.press("Enter")
    expect(page.locator(".odd[aria-pressed=true]")).to_be_focused()
    for _ in range(2):
        page.keyboard.press("Escape")
    expect(page.locator("#chips li, .odd[aria-pressed=true]")).to_have_count(0)


def test_dark_mode_repaints_the_marks(explorer, page, stored_orders):
    on_light, on_dark = [11, 61, 115], [207, 230, 255]
    page.emulate_media(color_scheme="dark")
    explorer.open(stored_orders)
    expect(page.locator("body")).to_have_css("background-color", "rgb(20, 23, 28)")
    assert explorer.painted(colour=on_dark) > 0 == explorer.painted(colour=on_light)
    explorer.press("#theme")
    assert explorer.painted(colour=on_light) > 0 == explorer.painted(colour=on_dark)


def test_markup_in_names_and_values_stays_text(explorer, page, dataset):
    dataset.post(table(40, names=(IMAGE, LINK, "a", "<b>kind</b>"), kinds=(IMAGE, LINK)))
    explorer.open(dataset, x=IMAGE, colour="<b>kind</b>")
    explorer.type_range("<b>kind</b>", LINK)
    expect(page.locator("#chips span")).to_have_text(f"<b>kind</b> is {LINK}")
    for tab in [*VIEWS, "differences", "rows"]:
        explorer.press(f"#tab-{tab}")
        expect(page.locator("#plot")).to_contain_text("<img s")
        assert page.locator("main img, main a[href='/docs'], main svg a").count() == 0, tab
    expect(page.locator("#table th").nth(1)).to_have_text(IMAGE)
    expect(page.locator("#table tbody")).to_contain_text(LINK)
    page.click("#open-settings")
    expect(page.locator("#dialog")).to_contain_text(IMAGE)


def test_the_demo_opens_on_generated_rides_and_has_a_live_feed(explorer, page, demo_server):
    page.expected = ["410"]
    page.goto(demo_server)
    expect(page.locator("#name")).to_have_text("cab-rides-generated")
    for wrong_reading in ["Row 31415", "Row 77777", "Row 120001", "Row 161803"]:
        expect(page.locator("#panel")).to_contain_text(wrong_reading)
    page.click("nav a[title=pumps-generated]")
    expect(page.locator("#statement")).to_contain_text("keeps the last 2m of time")
    expect(page.locator("#statement")).not_to_have_text(page.inner_text("#statement"))


def test_files_carry_a_policy_and_can_be_revalidated(server):
    for path in ["/", "/explorer/main.js", "/explorer/d3.min.js"]:
        answer = requests.get(server + path, allow_redirects=False)
        assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
        assert requests.get(server + path, headers={"If-None-Match": answer.headers["ETag"]}).status_code == 304
    assert requests.get(f"{server}/explorer/absent.js").status_code == 404
