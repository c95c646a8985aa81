"""A page that fails on errors, and a table that behaves like a real one."""

import numpy as np
import pandas as pd
import pytest
from explorer_page import Explorer
from playwright.sync_api import expect

expect.set_options(timeout=30_000)


@pytest.fixture
def page(browser):
    """Fails the test on any dialog or console error that does not hold a text from `page.expected`."""
    # A zone far from UTC shows up any time that is read as a local one.
    page = browser.new_page(viewport={"width": 1280, "height": 900}, timezone_id="Asia/Kolkata")
    errors = []
    page.expected = []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.stack or str(error)))
    page.on("dialog", lambda dialog: (errors.append(f"dialog: {dialog.message}"), dialog.dismiss()))
    yield page
    page.close()
    assert [error for error in errors if not any(text in error for text in page.expected)] == []


@pytest.fixture
def explorer(page):
    return Explorer(page)


@pytest.fixture(scope="session")
def orders():
    """Has more rows than the page's sample, in order of time. Row 7000 has a wild price."""
    rows = 12_000
    draw = np.random.default_rng(1)
    placed = pd.Timestamp("2006-01-01") + pd.to_timedelta(np.sort(draw.integers(0, 4 * 365 * 86400, rows)), unit="s")
    shop = draw.choice(["north", "south", "east", "web", None], rows, p=[0.55, 0.25, 0.1, 0.05, 0.05])
    kg = draw.lognormal(1.5, 0.5, rows).round(2)
    price = (10 + 4 * kg + draw.normal(0, 3, rows)).round(2)
    price[7000] = 1e6
    wait = draw.gamma(4, np.where(shop == "web", 12, 5)).round(1)
    columns = {
        "year": placed.year,
        "month": placed.month,
        "placed": placed,
        "day": placed.date,
        "shop": shop,
        "customer": [f"c{number}" for number in draw.integers(0, 3000, rows)],
        "kg": kg,
        "price": price,
        "wait": np.where(draw.random(rows) < 0.1, np.nan, wait),
        "items": draw.integers(1, 7, rows),
    }
    return pd.DataFrame(columns)


@pytest.fixture(scope="session")
def stored_orders(orders, new_dataset):
    """For tests that change nothing."""
    dataset = new_dataset()
    dataset.post(orders.to_parquet())
    return dataset
