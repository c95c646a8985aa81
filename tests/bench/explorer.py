"""Frames a second, and requests, under a brush in the explorer: on the flights, and on thirty copies of them."""

import shutil
import time
from collections.abc import Callable

from playwright.sync_api import Page, sync_playwright
from real_tables import nycflights

from . import tables
from .report import await_rest, head, record, row, timed
from .service import Dataset, serve

COPIES = [1, 30]
FRAMES = 150
PATIENCE = 300_000

# The display, and the area on which the drag begins.
BRUSHES = {
    "a small histogram": ("view=scatter", "[data-column=sched_dep_time] .overlay"),
    "a box on the scatter plot": ("view=scatter", "#plot .overlay"),
    "a lasso": ("view=scatter&lasso=true", "#plot .lasso-area"),
    "a panel of the matrix": ("view=matrix", "#plot .overlay"),
    "a parallel axis": ("view=parallel", "#plot .overlay"),
    "a boxplot": ("view=boxplots", "#plot .overlay"),
}

# One move in each frame, along an arc. Gives each frame's milliseconds, and how many counts were shown.
DRAG = """async ([{ x, y, width, height }, frames]) => {
  const [times, counts] = [[], new Set()];
  for (let frame = 0; frame <= frames; frame++) {
    const turn = (Math.PI * frame) / frames;
    const clientX = x + width * (0.1 + 0.8 * frame / frames);
    const clientY = y + height * (0.9 - 0.8 * Math.sin(0.75 * turn));
    dispatchEvent(new MouseEvent("mousemove", { clientX, clientY, buttons: 1, view: window }));
    times.push(await new Promise(requestAnimationFrame));
    counts.add(document.querySelector("#selected").textContent);
  }
  return [times.slice(1).map((time, at) => time - times[at]), counts.size];
}"""


def until_shown(page: Page, condition: str, act: Callable[[], object]) -> float:
    return timed(lambda: (act(), page.wait_for_function(condition, timeout=PATIENCE)))[0]


def drag(page: Page, area: str) -> tuple[float, float, int, float]:
    """Frames a second, the slowest frame, requests during the moves, and seconds from letting go to exact charts."""
    page.wait_for_selector("#plot[aria-busy=false]", timeout=PATIENCE)
    box = page.locator(area).first.bounding_box()
    assert box
    page.mouse.move(box["x"] + 0.1 * box["width"], box["y"] + 0.9 * box["height"])
    page.mouse.down()
    # The pointer's arrival, not its moves, fetches an index.
    time.sleep(0.3)
    await_rest()
    sent: list[str] = []
    page.on("request", lambda request: sent.append(request.url) if "/datasets/" in request.url else None)
    frames, counts = page.evaluate(DRAG, [box, FRAMES])
    assert counts > 10, "the count did not follow the brush"
    requests = len(sent)
    page.evaluate("document.querySelector('#plot').firstChild.id = 'before'")
    exact = until_shown(page, "() => !document.querySelector('#before')", page.mouse.up)
    return 1000 * len(frames) / sum(frames), max(frames), requests, exact


def explore(dataset: Dataset, rows: str) -> None:
    address = f"http://{dataset.address}/#dataset={dataset.name}"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--no-proxy-server"])
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        first = until_shown(page, "() => document.querySelector('#plot svg')", lambda: page.goto(address))
        record(f"Explorer, {rows} rows: seconds to the first screen", first)
        page.close()
        for name, (state, area) in BRUSHES.items():
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            page.goto(f"{address}&{state}")
            rate, slowest, requests, exact = drag(page, area)
            row(rows, name, f"{rate:.0f}", f"{slowest:.0f} ms", requests, f"{exact:.2f} s")
            record(f"Explorer, {rows} rows: frames a second under {name}", rate)
            page.close()


def run() -> None:
    flights = nycflights("flights")
    body = tables.encode_arrow(flights)
    head(["rows", "brush", "frames a second", "slowest frame", "requests", "from letting go to exact charts"])
    with serve() as service:
        for copies in COPIES:
            dataset = service.dataset()
            for _ in range(copies):
                dataset.post(body)
            await_rest()
            explore(dataset, f"{copies * flights.num_rows:,}")
            dataset.delete()
