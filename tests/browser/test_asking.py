"""Selections, and what can be done with them, against pandas."""

import io
import subprocess

import exact
import numpy as np
import pandas as pd
import pytest
from explorer_page import VIEWS, Explorer, selected
from playwright.sync_api import expect


def test_a_box_selects_the_rows_in_it_and_every_chart_follows(explorer, stored_orders, orders):
    explorer.open(stored_orders, x="kg", y="wait")
    explorer.drag((explorer.tick("4"), explorer.tick("40", 1)), (explorer.tick("8"), explorer.tick("20", 1)))
    taken = selected(orders, explorer.brush)
    explorer.expect_count(taken.sum())
    assert taken[orders.kg.between(4.1, 7.9) & orders.wait.between(20.5, 39.5)].all()
    assert (orders.kg.between(3.9, 8.1) & orders.wait.between(19.5, 40.5))[taken].all()
    assert explorer.bars("shop") == orders[taken].shop.fillna("missing").value_counts().to_dict()


def test_a_moving_brush_is_exact_and_sends_no_request(explorer, page, stored_orders, orders):
    explorer.open(stored_orders, brush={"where": {"items": {"min": 3}}})
    left, top, right, _ = explorer.area(explorer.chart("month"))
    with page.expect_response(lambda response: "/bins" in response.url) as index:
        page.mouse.move(left + 2, top + 20)
    index.value.finished()
    sent = []
    page.on("request", lambda request: "/datasets/" in request.url and sent.append(request.url))
    page.mouse.down()
    for month in [2, 7, 11, 4]:
        page.mouse.move(left + (right - left) * (month - 0.5) / 12, top + 20, steps=5)
        taken = orders[(orders.month <= month) & (orders["items"] >= 3)]
        explorer.expect_count(len(taken))
        assert explorer.bars("shop") == taken.shop.fillna("missing").value_counts().to_dict()
    assert sent == []
    explorer.let_go()
    explorer.expect_count(len(taken))


@pytest.mark.parametrize("across", ["kg", "placed"])
def test_a_lasso_selects_the_rows_in_it(explorer, page, stored_orders, orders, across):
    explorer.open(stored_orders, x=across, y="wait", lasso=True)
    left, top, right, bottom = explorer.area()
    explorer.hold((left + 20, bottom - 60), (right - 200, bottom - 70), (left + 150, top + 40))
    expect(page.locator("#selected")).to_contain_text("about")
    explorer.let_go()
    x = orders.kg if across == "kg" else (orders.placed - pd.Timestamp(0)).dt.total_seconds()
    inside = exact.inside(explorer.brush["polygon"]["points"], x.to_numpy(), orders.wait.to_numpy())
    assert inside.sum() > 1000
    explorer.expect_count(inside.sum())


def test_a_year_of_dates_is_a_range_and_takes_every_day(explorer, page, stored_orders, orders):
    explorer.open(stored_orders, x="day", y="kg")
    _, top, _, bottom = explorer.area()
    explorer.drag((explorer.tick("(Jan )?2008"), top + 1), (explorer.tick("(Jan )?2009"), bottom + 5))
    taken = selected(orders, explorer.brush)
    explorer.expect_count(taken.sum())
    assert taken[orders.placed.between("2008-01-08", "2008-12-24")].all()
    assert orders.placed.between("2007-12-24", "2009-01-08")[taken].all()
    assert len(page.inner_text("#chips")) < 90


@pytest.mark.parametrize(("across", "up"), [("customer", "kg"), ("price", "wait"), ("shop", "placed"), ("kg", "kg")])
def test_a_box_over_the_whole_plot_selects_every_row(explorer, stored_orders, orders, across, up):
    explorer.open(stored_orders, x=across, y=up)
    left, top, right, bottom = explorer.area()
    explorer.drag((left + 1, top + 1), (right + 5, bottom + 5))
    explorer.expect_count(len(orders))


def test_a_brush_over_missing_and_some_values_takes_both_and_lights_no_others(explorer, stored_orders, orders):
    explorer.open(stored_orders, x="wait", y="kg", hide=["odd"])
    left, top, right, bottom = explorer.area()
    missing, ten = (left, top, explorer.tick("missing") + 8, bottom), explorer.tick("10")
    explorer.drag((left + 1, top + 1), (ten, bottom + 5))
    taken = selected(orders, explorer.brush)
    explorer.expect_count(taken.sum())
    assert taken[orders.wait.isna() | (orders.wait < 9.5)].all()
    assert not taken[orders.wait > 10.5].any()
    assert explorer.painted(missing) > 0 == explorer.painted((ten + 12, top, right, bottom))

    explorer.type_range("wait", 5, 10)
    assert explorer.painted(missing) == 0


def test_labels_and_ranges_combine_as_chips_and_survive_other_displays(explorer, page, stored_orders, orders):
    explorer.open(stored_orders)
    for label in ["web", "missing"]:
        explorer.press(f"[data-column=shop] .bar[title={label}]")
    explorer.type_range("kg", 3, "")
    shops = orders.shop.isna() | (orders.shop == "web")
    expect(page.locator("#chips span")).to_have_text(["shop is web or missing", "kg at least 3"])
    explorer.choose("#x", "items")
    for view in VIEWS:
        explorer.press(f"#tab-{view}")
        explorer.expect_count((shops & (orders.kg >= 3)).sum())
    explorer.press("#chips button >> nth=1")
    explorer.expect_count(shops.sum())

    explorer.press("#clear")
    named = list(explorer.bars("customer"))[:-1]
    explorer.press("[data-column=customer] .bar.rest")
    explorer.expect_count((~orders.customer.isin(named)).sum())


@pytest.mark.parametrize("view", VIEWS[1:])
def test_every_display_can_be_brushed(explorer, page, stored_orders, orders, view):
    explorer.open(stored_orders, view=view, rows=200)
    left, top, right, bottom = explorer.area()
    explorer.drag((left + 3, top + 3), (left + (right - left) * 0.6, top + (bottom - top) * 0.8))
    brush = explorer.brush
    if "where" in brush:
        taken = selected(orders, brush)
    else:
        version = stored_orders.call("GET", "/sketch?rows=200").json()["version"]
        assigned = pd.read_csv(
            io.StringIO(stored_orders.call("GET", f"/assignments?format=csv&version={version}").text)
        )
        taken = assigned._exemplar.isin(brush["exemplars"])
    assert 0 < taken.sum() < len(orders)
    explorer.expect_count(taken.sum())
    page.fill("#cols", "3")
    page.keyboard.press("Enter")
    explorer.settle()
    explorer.expect_count(taken.sum())


@pytest.mark.parametrize("column", ["placed", "day"])
def test_times_can_be_typed_and_take_the_whole_of_the_last_period(explorer, page, stored_orders, orders, column):
    explorer.open(stored_orders)
    explorer.type_range(column, "2008", "2008")
    explorer.expect_count((orders.year == 2008).sum())
    explorer.type_range(column, "2007-03-31", "2007-02")
    explorer.expect_count(((orders.year == 2007) & orders.month.isin([2, 3])).sum())
    before = explorer.brush
    explorer.type_range(column, "2007-02-30", "")
    assert "2024-05-31" in page.locator("#range-min").evaluate("input => input.validationMessage")
    assert explorer.brush == before


def test_reversed_ends_are_put_in_order_and_a_zoom_has_a_way_back(explorer, page, stored_orders, orders):
    count = orders.kg.between(3, 6).sum()
    explorer.open(stored_orders)
    explorer.type_range("kg", 6, 3)
    explorer.expect_count(count)
    explorer.press("#zoom")
    page.reload()
    expect(page.locator("#statement b")).to_have_text(f"{count:,} rows")
    assert sum(explorer.bars("shop").values()) == count
    explorer.press("#back")
    expect(page.locator("#statement b")).to_have_text("12,000 rows")
    explorer.expect_count(count)


def test_it_says_what_is_different(explorer, page, stored_orders, orders):
    explorer.open(stored_orders)
    explorer.press("[data-column=shop] .bar[title=web]")
    explorer.press("#ask")
    means = orders.wait.groupby(orders.shop == "web").mean()
    wait = page.locator(".differences figure").first
    expect(wait.locator("b")).to_have_text("wait")
    expect(wait.locator("p")).to_have_text(f"mean {means[True]:.4g} against {means[False]:.4g}")
    assert wait.locator(".lit").bounding_box()["y"] < wait.locator(".unlit").bounding_box()["y"]
    expect(page.locator(".differences figure")).to_have_count(1)

    explorer.press("#clear")
    explorer.type_range("items", 1, 1)
    expect(page.locator("#panel")).to_contain_text("No column differs by more than chance")


def test_the_selected_rows_are_paged_exported_and_copied_as_curl(explorer, page, dataset, orders):
    frame = orders[:2000].assign(shop=orders.shop.replace("web", "o'web $HOME"))
    dataset.post(frame.to_parquet())
    rows = frame.index[frame.shop == "o'web $HOME"].tolist()
    explorer.open(dataset)
    explorer.type_range("shop", "o'web $HOME")
    explorer.press("#list")
    for button, first in [("#next", 15), ("#next", 30), ("#previous", 15)]:
        page.click(button)
        expect(page.locator("#table td:first-child")).to_have_text([str(row) for row in rows[first : first + 15]])

    for format, read in [("csv", pd.read_csv), ("parquet", pd.read_parquet)]:
        with page.expect_download() as download:
            page.click(f"#export-{format}")
        saved = read(download.value.path())
        assert saved._row.tolist() == rows
        assert np.array_equal(saved.price, frame.price[rows])

    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.click("#curl")
    page.click("#confirm")
    expect(page.locator("#dialog")).to_be_hidden()
    command = page.evaluate("navigator.clipboard.readText()")
    printed = subprocess.run(command, shell=True, capture_output=True, check=True).stdout
    assert pd.read_csv(io.BytesIO(printed))._row.tolist() == rows


def test_a_deletion_asks_first_and_takes_only_the_rows_that_it_counted(explorer, page, dataset, orders):
    dataset.post(orders[:2000].to_parquet())
    count = (orders.shop[:2000] == "east").sum()
    explorer.open(dataset, panel="rows")
    expect(page.locator("#delete")).to_be_disabled()
    explorer.press("[data-column=shop] .bar[title=east]")
    page.click("#delete")
    page.keyboard.press("Enter")
    assert dataset.call("GET", "").json()["total_rows"] == 2000

    page.click("#delete")
    expect(page.locator("#dialog h2")).to_have_text(f"Delete {count} rows?")
    dataset.post(orders[2000:3000].to_parquet())
    expect(page.locator("#statement b")).to_have_text("3,000 rows")
    page.click("#confirm")
    expect(page.locator("#statement b")).to_have_text(f"{3000 - count:,} rows")
    assert explorer.bars("shop")["east"] == (orders.shop[2000:3000] == "east").sum()


def test_a_range_follows_new_rows_and_points_hold_their_version(explorer, page, dataset, orders):
    dataset.post(orders[:1000].to_parquet())
    explorer.open(dataset, rows=50)
    explorer.type_range("kg", 2, 5)
    dataset.post(orders[1000:1500].to_parquet())
    explorer.expect_count(orders.kg[:1500].between(2, 5).sum())

    explorer.press("#tab-heatmap")
    left, top, right, _ = explorer.area()
    explorer.drag((left + 5, top + 20), ((left + right) / 2, top + 20))
    held = explorer.count
    dataset.post(orders[1500:1600].to_parquet())
    expect(page.locator("#waiting")).to_contain_text("1,600 rows")
    assert explorer.count == held
    explorer.press("#catch-up")
    explorer.expect_count(orders.kg[:1600].between(2, 5).sum())
    expect(page.locator("#waiting")).to_be_hidden()


def test_a_selection_follows_a_window_and_new_rows_do_not_break_a_drag(explorer, page, dataset, orders):
    dataset.create({"retain": {"rows": 1000}})
    dataset.post(orders[:1000].to_parquet())
    explorer.open(dataset)
    left, top, right, _ = explorer.area(explorer.chart("items"))
    explorer.hold((left + 2, top + 20), (left + 20, top + 20))
    dataset.post(orders[1000:3000].to_parquet())
    page.wait_for_timeout(1500)
    page.mouse.move(left + (right - left) * 2.5 / 6, top + 20)
    explorer.let_go()
    explorer.expect_count((orders["items"][2000:3000] <= 3).sum())
    page.expected = ["410"]


def test_a_band_has_one_condition_and_a_box_over_everything_can_be_deleted(explorer, page, dataset, orders):
    dataset.post(orders[:500].to_parquet())
    explorer.open(dataset, x="items", y="kg", panel="rows")
    left, top, right, bottom = explorer.area()
    explorer.drag(((left + right) / 2 + 20, top + 1), (right + 5, bottom + 5))
    expect(page.locator("#chips span")).to_have_text(["items at least 4"])
    explorer.press("#clear")
    explorer.drag((left + 1, top + 1), (right + 5, bottom + 5))
    page.click("#delete")
    page.click("#confirm")
    expect(page.locator("#statement b")).to_have_text("0 rows")


def test_a_lasso_takes_what_is_drawn_in_it_on_whole_numbers(explorer, stored_orders, orders):
    explorer.open(stored_orders, x="items", y="kg", lasso=True, hide=["odd"])
    _, top, _, bottom = explorer.area()
    three = explorer.tick("3")
    assert explorer.painted((three + 5, top, three + 40, bottom)) == 0
    explorer.drag((three - 8, top + 1), (three + 8, top + 1), (three + 8, bottom + 4), (three - 8, bottom + 4))
    assert explorer.count == pytest.approx((orders["items"] == 3).sum(), abs=5)


def test_a_click_on_a_label_keeps_those_that_have_no_bar(explorer, stored_orders, orders):
    explorer.open(stored_orders)
    rare, common = orders.customer.value_counts().index[-1], next(iter(explorer.bars("customer")))
    explorer.type_range("customer", rare)
    explorer.press(f"[data-column=customer] .bar[title={common}]")
    explorer.expect_count(orders.customer.isin([rare, common]).sum())


def test_a_brush_that_is_moved_keeps_its_width(explorer, stored_orders):
    explorer.open(stored_orders, brush={"where": {"kg": {"min": 5, "max": 8}}})
    brush = explorer.chart("kg").locator(".selection")
    width = brush.bounding_box()["width"]
    for shift in [7, -7] * 3:
        box = brush.bounding_box()
        middle = box["x"] + box["width"] / 2
        explorer.drag((middle, box["y"] + 20), (middle + shift, box["y"] + 20))
    assert brush.bounding_box()["width"] == pytest.approx(width, abs=1.5)


def test_a_finger_that_goes_down_a_histogram_scrolls_and_one_that_goes_along_selects(browser, stored_orders):
    page = browser.new_page(viewport={"width": 400, "height": 700}, has_touch=True, is_mobile=True)
    explorer, session = Explorer(page), page.context.new_cdp_session(page)
    explorer.open(stored_orders)
    for across, down, selects in [(0, 12, False), (8, 0, True)]:
        left, top, *_ = explorer.area(explorer.chart("kg"))
        for step, kind in enumerate(["touchStart", *["touchMove"] * 6]):
            point = {"x": left + 20 + across * step, "y": top + 20 + down * step}
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        page.wait_for_timeout(700)
        assert (explorer.brush is not None) == selects
    page.close()


def test_infinities_long_integers_and_fine_numbers_are_shown_as_they_are(explorer, page, dataset):
    ids = 1469015845994403009 + np.arange(6)
    frame = pd.DataFrame({"id": ids, "v": [np.inf, -np.inf, None, 1, 2, 3], "lat": 40.712003 + np.arange(6) / 1e6})
    dataset.post(frame.to_parquet())
    explorer.open(dataset, x="v", y="lat", panel="rows", hide=["odd"])
    expect(page.locator("#table td:nth-child(3)")).to_have_text(["Infinity", "-Infinity", "", "1", "2", "3"])
    _, top, right, bottom = explorer.area()
    assert explorer.painted((right - 20, top, right, bottom)) > 0
    explorer.drag((right - 15, top + 1), (right + 5, bottom + 5))
    explorer.expect_count(1)
    explorer.press("#clear")
    explorer.type_range("id", ids[2], ids[1])
    expect(page.locator("#table td:nth-child(2)")).to_have_text([str(ids[1]), str(ids[2])])
    explorer.type_range("lat", 40.712003, 40.712006)
    expect(page.locator("#chips")).to_contain_text("lat from 40.712003 to 40.712006")
