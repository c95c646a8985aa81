"""Works the explorer as a user does, and reads what is on screen."""

import json
import re
from urllib.parse import parse_qs, urlencode, urlsplit

import pandas as pd
from playwright.sync_api import expect

VIEWS = ["scatter", "matrix", "parallel", "boxplots", "heatmap", "biplot", "fidelity"]


def selected(frame, brush):
    """Whether each row meets the conditions of a selection, by pandas."""
    taken = pd.Series(True, frame.index)
    for name, condition in brush["where"].items():
        values = frame[name]
        is_time = name in ("placed", "day")
        if is_time:
            values = pd.to_datetime(values, utc=True)

        def read(value, is_time=is_time):
            return pd.to_datetime(value, utc=True) if is_time else value

        def among(listed, values=values, read=read):
            return values.isin([read(it) for it in listed if it is not None]) | (values.isna() & (None in listed))

        meets = ~among(condition.get("not_in", []))
        if "in" in condition:
            meets &= among(condition["in"])
        if "min" in condition:
            meets &= values >= read(condition["min"])
        if "max" in condition:
            meets &= values <= read(condition["max"])
        if "missing" in condition:
            meets &= values.isna() == condition["missing"]
        taken &= meets | (values.isna() & condition.get("or_missing", False))
    return taken


class Explorer:
    def __init__(self, page):
        self.page = page

    def open(self, dataset, **state):
        server, name = dataset.url.split("v1/datasets/")
        parts = {key: value if isinstance(value, str) else json.dumps(value) for key, value in state.items()}
        self.page.goto("about:blank")
        self.page.goto(f"{server}#{urlencode({'dataset': name} | parts)}")
        self.settle()

    def settle(self):
        expect(self.page.locator("#plot")).to_have_attribute("aria-busy", "false")

    def press(self, selector):
        self.page.click(selector)
        self.settle()

    def choose(self, selector, value):
        self.page.select_option(selector, value)
        self.settle()

    @property
    def brush(self):
        return json.loads(parse_qs(urlsplit(self.page.url).fragment).get("brush", ["null"])[0])

    @property
    def count(self):
        return int(re.fullmatch(r"([\d,]+) rows?", self.page.inner_text("#selected b"))[1].replace(",", ""))

    def expect_count(self, count):
        expect(self.page.locator("#selected b")).to_have_text(f"{count:,} row{'' if count == 1 else 's'}")

    def type_range(self, column, *ends):
        self.page.select_option("#range-column", column)
        for field, end in zip(["#range-min", "#range-max"], ends, strict=False):
            self.page.fill(field, str(end))
        self.page.keyboard.press("Enter")
        self.settle()

    def chart(self, column):
        return self.page.locator(f".chart[data-column={json.dumps(column)}]")

    def bars(self, column):
        """The count beside each label of a small chart."""
        labels, counts = (self.chart(column).locator(part).all_inner_texts() for part in (".label", ".count"))
        return {label: int(count.replace(",", "")) for label, count in zip(labels, counts, strict=True)}

    def tick(self, text, axis=0):
        """The pixel of a tick of the plot: along the first axis, which is across, or the second, which is up."""
        tick = self.page.locator("#plot .axis").nth(axis).locator(".tick", has_text=re.compile(f"^{text}$"))
        return tick.locator("line").evaluate(f"line => line.getBoundingClientRect().{'xy'[axis]}")

    def area(self, within=None):
        """The left, top, right and bottom of where a brush can be drawn."""
        overlay = (within or self.page.locator("#plot")).locator(".overlay, .lasso-area").first
        overlay.scroll_into_view_if_needed()
        box = overlay.bounding_box()
        return box["x"], box["y"], box["x"] + box["width"], box["y"] + box["height"]

    def hold(self, start, *path):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        for point in path:
            self.page.mouse.move(*point, steps=4)

    def let_go(self):
        self.page.mouse.up()
        self.settle()

    def drag(self, *path):
        self.hold(*path)
        self.let_go()

    def painted(self, box=None, colour=None):
        """The pixels of the plot's upper layer that have paint, or just one colour, within a box of the page."""
        return self.page.locator("#plot canvas").last.evaluate(
            """(canvas, [box, colour]) => {
              const { x, y, right, bottom } = canvas.getBoundingClientRect();
              const [x0, y0, x1, y1] = box ?? [x, y, right, bottom];
              const { data } = canvas.getContext("2d").getImageData(x0 - x, y0 - y, x1 - x0, y1 - y0);
              const isIt = (at) => !colour || colour.every((part, i) => Math.abs(data[at - 3 + i] - part) < 12);
              return data.filter((alpha, at) => at % 4 === 3 && alpha > 40 && isIt(at)).length;
            }""",
            [box, colour],
        )
