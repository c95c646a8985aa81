"""What the explorer shows, against pandas."""

import re

import numpy as np
import pandas as pd
import pytest
from explorer_page import VIEWS
from playwright.sync_api import expect

BLUE, ORANGE, ODD, MARKED = [0, 114, 178], [230, 159, 0], [209, 65, 12], [181, 23, 158]


def ticks(page, axis):
    return page.locator("#plot .axis").nth(axis).locator("text").all_text_contents()


def test_the_first_screen_has_real_measures_exact_bars_and_the_wild_row(explorer, page, stored_orders, orders):
    explorer.open(stored_orders)
    assert {page.input_value("#x"), page.input_value("#y")} <= {"kg", "price", "wait"}
    expect(page.locator("#statement")).to_have_text("12,000 rows, 10 columns")
    expect(page.locator(".chart[data-column]")).to_have_count(10)
    assert explorer.bars("shop") == orders.shop.fillna("missing").value_counts().to_dict()
    expect(explorer.chart("wait").locator(".head")).to_contain_text(f"{100 * orders.wait.isna().mean():.2g}% missing")
    expect(page.locator(".odd").first).to_contain_text(re.compile(r"Row 7000.*price 1,000,000 \(usual \d"))


def test_a_bar_and_a_cell_give_exact_counts(explorer, page, stored_orders, orders):
    explorer.open(stored_orders, x="items", y="month", hide=["sample", "odd"])
    page.mouse.move(explorer.tick("3"), explorer.tick("6", axis=1))
    expect(page.locator("#tip")).to_contain_text(f"{((orders['items'] == 3) & (orders.month == 6)).sum()} rows")
    left, top, right, _ = explorer.area(explorer.chart("items"))
    page.mouse.move(left + (right - left) * 0.25, top + 20)
    expect(explorer.chart("items").locator(".head span")).to_have_text(f"2: {(orders['items'] == 2).sum():,}")


def test_one_wild_value_does_not_squash_the_picture_and_axes_read_well(explorer, page, stored_orders, orders):
    explorer.open(stored_orders, x="price", y="year")
    *numbers, last = sorted(ticks(page, 0), key=lambda text: text == "more")
    assert last == "more"
    assert max(map(float, numbers)) < orders.price.drop(7000).max()
    assert ticks(page, 1) == ["2006", "2007", "2008", "2009"]

    explorer.choose("#x", "placed")
    assert all(re.fullmatch(r"([A-Z][a-z]{2} )?20\d\d", text) for text in ticks(page, 0))
    explorer.choose("#x", "kg")
    explorer.press("#log-x")
    assert explorer.tick("10") - explorer.tick("5") == pytest.approx(explorer.tick("2") - explorer.tick("1"), abs=2)


def test_changing_one_axis_leaves_the_other(explorer, page, stored_orders):
    explorer.open(stored_orders)
    up = page.input_value("#y")
    for across in ["items", up, "customer", "kg"]:
        explorer.choose("#x", across)
        assert page.input_value("#y") == up


def test_each_layer_can_be_turned_off(explorer, page, stored_orders):
    explorer.open(stored_orders, x="kg", y="wait")
    assert explorer.painted(colour=ODD) > 0
    explorer.press("#show-odd")
    assert explorer.painted(colour=ODD) == 0 < explorer.painted()
    explorer.press("#show-sample")
    assert explorer.painted() == 0
    has_density = "canvas => canvas.getContext('2d').getImageData(0, 0, 999, 999).data.some(Boolean)"
    assert page.locator("#plot canvas").first.evaluate(has_density)
    explorer.press("#show-density")
    assert not page.locator("#plot canvas").first.evaluate(has_density)


def test_colours_have_the_shares_of_the_rows_though_a_rare_label_is_more_spread(explorer, dataset):
    draw = np.random.default_rng(2)
    kind = np.where(draw.random(60_000) < 0.1, "rare", "common")
    frame = pd.DataFrame(draw.random((60_000, 2)), columns=["a", "b"]).assign(kind=kind)
    for name in "cde":
        frame[name] = draw.normal(0, np.where(kind == "rare", 1, 0.01))
    dataset.post(frame.to_parquet())
    exemplars = pd.DataFrame(dataset.call("GET", "/sketch").json()["data"])
    assert (exemplars.kind == "rare").mean() > 0.5
    explorer.open(dataset, x="a", y="b", colour="kind", hide=["odd"])
    common, rare = (explorer.painted(colour=colour) for colour in (BLUE, ORANGE))
    assert rare / (common + rare) == pytest.approx(0.1, abs=0.05)


def test_labels_keep_their_colours_as_rows_arrive(explorer, page, dataset):
    dataset.post("k,x\n" + "a,1\n" * 54 + "b,2\n" * 46)
    explorer.open(dataset, colour="k")
    dataset.post("k,x\n" + "b,2\n" * 100)
    expect(page.locator("#statement b")).to_have_text("200 rows")
    expect(page.locator("#legend .key").last.locator("> span")).to_have_text(["a", "b"])


def test_magnifying_fetches_finer_cells_and_a_new_sample(explorer, page, stored_orders, orders):
    explorer.open(stored_orders, x="kg", y="price")
    wide = explorer.tick("6") - explorer.tick("4")
    with page.expect_response(lambda response: "/brush/sample" in response.url) as sampled:
        explorer.press("#closer")
    assert explorer.tick("6") - explorer.tick("4") > 1.7 * wide
    sample = pd.DataFrame(sampled.value.json()["data"])
    assert len(sample) == 4000
    assert sample.kg.max() < orders.kg.quantile(0.995)
    explorer.press("#fit")
    assert explorer.tick("6") - explorer.tick("4") == wide


def test_boxplots_are_exact(explorer, page, dataset, orders):
    dataset.post(orders[["kg"]].to_parquet())
    explorer.open(dataset, view="boxplots")
    left, top, *_ = explorer.area()
    page.mouse.move(left + 50, top + 10)
    shown = dict(line.split(": ") for line in page.inner_text("#tip").splitlines())
    figures = [float(shown[name]) for name in ("first quartile", "median", "third quartile")]
    assert figures == pytest.approx(orders.kg.quantile([0.25, 0.5, 0.75]).tolist(), abs=0.005)


def test_an_odd_row_is_found_in_every_chart(explorer, page, stored_orders, orders):
    explorer.open(stored_orders)
    explorer.press(".odd >> nth=0")
    expect(explorer.chart("price").locator(".head span")).to_have_text("1,000,000")
    expect(explorer.chart("customer").locator(".head span")).to_have_text(orders.customer[7000])
    expect(page.locator(".chart:has(.marker, .bar.marked)")).to_have_count(10)
    for view in VIEWS:
        explorer.press(f"#tab-{view}")
        assert explorer.painted(colour=MARKED) > 0, view


COLLISIONS = """() => [...document.querySelectorAll("main svg")].flatMap((svg) => {
  const frame = svg.getBoundingClientRect();
  const boxes = [...svg.querySelectorAll("text")].map((text) => [text.firstChild?.data, text.getBoundingClientRect()]);
  const meet = (a, b) => a.left + 1 < b.right && b.left + 1 < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
  const isCut = (box) => box.left < frame.left - 2 || box.right > frame.right + 2;
  return boxes.flatMap(([text, box], at) => [
    ...(isCut(box) ? [[text]] : []),
    ...boxes.slice(0, at).filter(([, other]) => meet(box, other)).map(([other]) => [text, other]),
  ]);
})"""


@pytest.mark.parametrize("width", [400, 1280])
def test_no_labels_collide_and_the_page_does_not_scroll_sideways(explorer, page, dataset, orders, width):
    dataset.post(orders[:3000].add_suffix(" as it was recorded at the till").to_parquet())
    page.set_viewport_size({"width": width, "height": 800})
    brush = {"where": {"kg as it was recorded at the till": {"min": 5}}}
    explorer.open(dataset, cols=8, brush=brush, panel="differences")
    for view in VIEWS:
        explorer.press(f"#tab-{view}")
        assert page.locator("#plot text").count() > 3, view
        assert page.evaluate(COLLISIONS) == [], view
        assert page.evaluate("document.documentElement.scrollWidth") <= width, view


def test_a_table_of_text_alone_warns_once_and_in_plain_words(explorer, page, dataset):
    draw = np.random.default_rng(3)
    frame = pd.DataFrame({name: draw.choice(list("abcdefghijkl"), 4000) for name in ["one", "two", "three", "four"]})
    dataset.post(frame.to_csv(index=False))
    explorer.open(dataset)
    expect(page.locator(".notice")).to_have_count(1)
    assert not re.search("ball|exemplar|radius|sketch", page.inner_text("main"))
    for view in VIEWS:
        explorer.press(f"#tab-{view}")
    page.click(".notice button >> nth=0")
    expect(page.locator(".notice")).to_have_count(0)


@pytest.mark.parametrize(
    "table",
    [
        "a,b\n",
        "a\n1\n",
        "a\n1\n2\n2\n9\n",
        "word\nx\ny\nx\n",
        "a,b\n5,\n5,\n",
        "t\n2024-01-01\n2024-03-01\n",
        "flag,x\ntrue,1e300\nfalse,-1e300\n,inf\ntrue,1e-300\n",
        "constructor,__proto__\n1,2\n3,5\n4,4\n",
    ],
)
def test_every_display_and_answer_copes_with_a_meagre_table(explorer, page, dataset, table):
    dataset.call("POST", "/rows?header=true", data=table)
    explorer.open(dataset)
    for tab in [*VIEWS, "differences", "rows"]:
        explorer.press(f"#tab-{tab}")
        expect(page.locator("#plot > :is(svg, p)")).to_be_visible()
        expect(page.locator(".notice.error")).to_have_count(0)
    expect(page.locator("#table tbody tr")).to_have_count(table.count("\n") - 1)


def test_a_dataset_with_no_columns_is_drawn_once_it_has_rows(explorer, page, dataset):
    dataset.create({})
    explorer.open(dataset)
    expect(page.locator("#plot")).to_contain_text("no rows")
    dataset.post("a,b\n1,2\n3,4\n")
    expect(page.locator("#plot svg")).to_be_visible()


def test_any_of_twenty_thousand_columns_can_be_found_and_brushed(explorer, page, dataset):
    frame = pd.DataFrame(np.random.default_rng(4).integers(0, 50, (40, 20_000))).add_prefix("gene")
    dataset.post(frame.to_csv(index=False))
    explorer.open(dataset)
    expect(page.locator("#chart-page")).to_have_text("1\N{EN DASH}24 of 20,000")
    page.fill("#find", "gene19876")
    expect(page.locator(".chart[data-column]")).to_have_count(1)
    explorer.type_range("gene19876", 10, 30)
    explorer.expect_count(frame.gene19876.between(10, 30).sum())
    explorer.press("#ask")
    expect(page.locator(".differences figure")).to_have_count(6)
    explorer.press("#list")
    assert page.locator("main *").count() < 5000
