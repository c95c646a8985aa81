"""Files, settings, and the advice that buttons apply."""

import re

import pandas as pd
import pytest
import requests
from playwright.sync_api import expect

NUMBERS = "".join(f"{row},{row % 7}\n" for row in range(1, 40))


def upload(page, table, name="t.csv"):
    page.set_input_files("#file", {"name": name, "mimeType": "text/csv", "buffer": table.encode()})


def datasets(server):
    return [entry["name"] for entry in requests.get(f"{server}/v1/datasets").json()["data"]]


def test_a_file_is_shown_before_it_is_stored_and_a_bad_one_is_explained(page, start_server):
    page.expected = ["422"]
    server = start_server()
    page.goto(server)
    expect(page.locator("#empty")).to_be_visible()
    bad = '{"a": 1}\n{"a": '
    upload(page, bad)
    detail = requests.post(f"{server}/v1/datasets/bad/rows", data=bad).json()["detail"]
    expect(page.locator("#dialog .notice.error")).to_contain_text(detail)
    expect(page.locator("#confirm")).to_be_disabled()
    page.keyboard.press("Escape")

    upload(page, "id;price\n1;1,50 €\n2;-\n")
    expect(page.locator("#inspection > p")).to_contain_text("2 rows of 2 columns, read from delimited text")
    expect(page.get_by_label("The first rows").locator("td")).to_have_text(["1", "1.5", "2", ""])
    expect(page.get_by_label("The columns").locator("tr").nth(1)).to_contain_text("marks it as an id")
    page.get_by_role("button", name="Cancel").click()
    assert datasets(server) == []

    for name in ["my-table", "my-table-2"]:
        upload(page, f"a,b\n{NUMBERS}", "my table.csv")
        page.click("#confirm")
        expect(page.locator("#name")).to_have_text(name)
        expect(page.locator("#statement")).to_contain_text("39 rows")
    expect(page.locator("#empty")).to_be_hidden()


@pytest.mark.parametrize(
    ("table", "button", "rows", "types"),
    [
        (f"a,b\n{NUMBERS}40,lost\n", "Read “lost” as missing", 40, {"a": "integer", "b": "integer"}),
        (f"a,b\n{NUMBERS}40,lost\n", "Read all but numbers as missing", 40, {"a": "integer", "b": "number"}),
        (f"a,b\n{NUMBERS}40,-\n", "Read as text", 40, {"a": "integer", "b": "text"}),
        (f"5,9\n{NUMBERS}", "Take names from the first row", 39, {"5": "integer", "9": "integer"}),
        (f"a,b\n{NUMBERS}40,1,2\n", "Read what does not fit as missing", 40, {"a": "integer", "b": "integer"}),
        ("a;b\nx;1,234\ny;2,345\n", "Read commas as decimal marks", 2, {"a": "text", "b": "number"}),
        ("a,b\nx,1\ny,2\nTotal,3\n", "Keep every line", 3, {"a": "text", "b": "integer"}),
        ("a,b\nx,01/02/2024\n", "Read with the month first", 1, {"a": "text", "b": "date"}),
        ('{"old": [{"a": 1}], "new": [{"b": 1}, {"b": 2}]}\n', "Read new", 2, {"b": "integer"}),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_button_applies_the_advice_about_a_file(page, start_server, table, button, rows, types):
    page.expected = ["422"]
    server = start_server()
    page.goto(server)
    upload(page, table)
    page.get_by_role("button", name=button).click()
    expect(page.locator("#inspection")).to_contain_text("Read with")
    page.click("#confirm")
    expect(page.locator("#statement b")).to_contain_text(f"{rows} row")
    columns = requests.get(f"{server}/v1/datasets/t").json()["columns"]
    assert {column["name"]: column["type"] for column in columns} == types


def test_a_long_file_is_judged_by_its_beginning_and_warned_of_once(page, start_server, orders):
    page.goto(start_server())
    upload(page, pd.concat([orders] * 12).to_csv(index=False))
    expect(page.locator("#inspection > p")).to_contain_text("Its first")
    page.click("#confirm")
    expect(page.locator("#statement b")).to_have_text("144,000 rows")
    expect(page.locator("#notices .notice")).to_have_text([re.compile("squash price")])


@pytest.mark.parametrize("button", ["Use a robust scale", "Compare by logarithms"])
def test_a_button_spreads_out_a_squashed_column(explorer, page, dataset, orders, button):
    dataset.post(orders[6000:8000].to_parquet())
    explorer.open(dataset)
    expect(page.locator(".notice")).to_contain_text("squash price")
    page.get_by_role("button", name=button).click()
    expect(page.locator(".notice")).to_have_count(0)
    settings = dataset.call("GET", "").json()["settings"]
    assert settings["scale"] == "robust" if "robust" in button else settings["columns"]["price"]["transform"] == "log"


def test_roles_scale_and_retention_are_set_from_the_page(explorer, page, dataset, orders):
    page.expected = ["422", "410"]
    dataset.post(orders[:2000].to_parquet())
    explorer.open(dataset)
    page.click("#open-settings")
    page.get_by_label("Role of shop").select_option("category")
    page.get_by_label("Scale").select_option("standard")
    page.get_by_label("Keep").select_option("rows")
    page.get_by_label("Size of the window").fill("lots")
    expect(page.locator("#confirm")).to_have_text("Save and drop older rows")
    page.click("#confirm")
    expect(page.locator("#dialog [role=alert]")).to_contain_text("retain")
    page.get_by_label("Size of the window").fill("1,000")
    page.click("#confirm")
    expect(page.locator("#statement")).to_have_text("1,000 rows, 10 columns, keeps the newest 1,000 rows")
    settings = dataset.call("GET", "").json()["settings"]
    assert (settings["scale"], settings["columns"]) == ("standard", {"shop": {"role": "category"}})

    page.click("#open-settings")
    page.get_by_label("Keep").select_option("age")
    page.get_by_label("Size of the window").fill("30d")
    page.get_by_label("Age by").select_option("placed")
    page.click("#confirm")
    recent = (orders.placed[1999] - orders.placed[:2000]).dt.total_seconds() <= 30 * 86400
    expect(page.locator("#statement")).to_have_text(f"{recent.sum()} rows, 10 columns, keeps the last 30d of placed")
