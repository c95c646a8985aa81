"""Comparisons agree with SciPy and pandas, and seldom find a difference between random parts of one table."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from exact import PostedTable
from real_tables import nycflights
from scipy import stats

# In a table of more rows than this, a distance may fall short of the true one by so much.
EXACT_ROWS = 524_288
SHORTFALL = 0.004
ROUNDING = 1e-9
TRIES = 200


def compare(posted, a, b=None, **parameters):
    return posted.dataset.call("POST", "/compare", json={"a": a, "b": b}, params=parameters).json()


def by_name(answer):
    return {column["name"]: column for column in answer["columns"]}


def first_rows(count):
    return {"where": {"_row": {"max": count - 1}}}


def shares(values, weights):
    return pd.Series(weights).groupby(values).sum() / weights.sum()


def total_variation(column, sides, weights):
    """Missing is one more label."""
    labels = np.where(column.missing, -1, column.values)
    a, b = (shares(labels[side], weights[side]) for side in sides)
    return a.sub(b, fill_value=0).abs().sum() / 2


def kolmogorov_smirnov(column, sides, weights):
    present = [side & ~column.missing for side in sides]
    if not all(side.any() for side in present):
        return float(np.any(present))
    if (weights == 1).all():
        return stats.ks_2samp(*(column.values[side] for side in present), method="asymp").statistic
    # SciPy takes no weights.
    a, b = (shares(column.values[side], weights[side]) for side in present)
    return a.sub(b, fill_value=0).sort_index().cumsum().abs().max()


def assert_distances_agree(posted, a, b=None, shortfall=ROUNDING):
    answer = compare(posted, a, b)
    in_a = posted.select(a)
    sides = in_a, ~in_a if b is None else posted.select(b)
    weights = posted.weights()
    assert [answer["count_a"], answer["count_b"]] == [weights[side].sum() for side in sides]
    assert by_name(answer).keys() == set(posted.table.column_names) - {posted.weight}
    distances = [found["distance"] for found in answer["columns"]]
    assert distances == sorted(distances, reverse=True)

    for name, found in by_name(answer).items():
        column = posted.column(name)
        is_label = column.type in (pa.string(), pa.bool_())
        true = (total_variation if is_label else kolmogorov_smirnov)(column, sides, weights)
        assert true - shortfall <= found["distance"] <= true + ROUNDING, name
        assert [found["missing_a"], found["missing_b"]] == [weights[side & column.missing].sum() for side in sides]
        assert 0 <= found["p_value"] <= 1, name


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (first_rows(60_000), None),
        ({"where": {"city": {"in": ["Oslo", None]}}}, None),
        ({"where": {"fare": {"min": 2000}}}, {"where": {"paid": {"in": [True]}}}),
        ({"where": {"stops": {"max": 4}}}, {"where": {"stops": {"min": 3}}}),
    ],
    ids=["by arrival", "by label", "few against many", "overlapping"],
)
@pytest.mark.parametrize("table", ["trips", "weighted_trips"])
def test_distances_are_those_of_scipy_and_pandas(request, table, a, b):
    assert_distances_agree(request.getfixturevalue(table), a, b)


def test_distances_agree_on_flights(dataset):
    flights = PostedTable(dataset, nycflights("flights"), max_exemplars=100)
    assert_distances_agree(flights, {"where": {"month": {"in": [5]}}}, {"where": {"month": {"in": [6]}}})
    assert_distances_agree(flights, {"where": {"origin": {"in": ["JFK"]}}})


def awkward_columns(rows, rows_in_a):
    """In each column, the first rows differ from the others at a scale that is far below the column's range."""
    random = np.random.default_rng(2)
    in_a = np.arange(rows) < rows_in_a

    def shifted():
        return random.normal(size=rows) + 0.2 * in_a

    def among(values, wild, share):
        return np.where(random.random(rows) < share, random.choice(wild, rows), values)

    largest = np.finfo(float).max
    return {
        "ties": shifted().round(),
        "mostly zero": among(np.exp(shifted()), [0.0, -0.0], 0.9),
        "every magnitude": random.choice([-1, 1], rows) * 10 ** np.clip(80 * shifted(), -300, 300),
        "wild": among(shifted(), [-largest, -1e100, 1e30, largest], 0.002),
        "infinite": among(shifted(), [-np.inf, np.inf, np.nan], 0.1 + 0.2 * in_a),
        "subnormal": (50 * shifted()).round() * 5e-324,
        "adjacent floats": 1 + (20 * shifted()).round() * 2**-52,
        "far clusters": shifted() * 1e-6 + random.choice([0, 1, 1e6], rows),
        "ascending": np.arange(rows) % (rows_in_a + 7),
    }


@pytest.mark.parametrize(("rows", "rows_in_a"), [(40, 15), (20_000, 300), (EXACT_ROWS + 5000, 200_000)])
def test_distances_agree_on_awkward_columns(dataset, rows, rows_in_a):
    posted = PostedTable(dataset, awkward_columns(rows, rows_in_a), max_exemplars=20)
    assert_distances_agree(posted, first_rows(rows_in_a), shortfall=SHORTFALL)


@pytest.mark.parametrize(("rows_in_a", "rows_in_b"), [(200, 200), (100, 5000), (5000, 5000)])
def test_p_values_of_numbers_are_close_to_scipys_exact_ones(dataset, rows_in_a, rows_in_b):
    random = np.random.default_rng(3)
    in_a = np.arange(rows_in_a + rows_in_b) < rows_in_a
    error = np.sqrt(1 / rows_in_a + 1 / rows_in_b)
    table = {f"x{shift}": random.normal(size=len(in_a)) + shift * error * in_a for shift in range(7)}
    found = by_name(compare(PostedTable(dataset, table, max_exemplars=20), first_rows(rows_in_a)))
    for name, values in table.items():
        exact = stats.ks_2samp(values[in_a], values[~in_a], method="exact").pvalue
        # The server's come from a limit, so a tiny one is right only in its order of magnitude.
        assert np.log(found[name]["p_value"]) == pytest.approx(np.log(exact), rel=0.05, abs=0.1), name


@pytest.mark.parametrize("rows_in_a", [12, 400, 2000])
def test_p_values_of_labels_and_gaps_are_scipys(dataset, rows_in_a):
    random = np.random.default_rng(4)
    in_a = np.arange(4000) < rows_in_a
    flag = random.random(4000) < 0.3 + 0.05 * in_a
    posted = PostedTable(dataset, {"flag": flag, "gaps": pa.array(np.ones(4000), mask=flag)})
    found = by_name(compare(posted, first_rows(rows_in_a)))

    counts = pd.crosstab(flag, in_a)
    fisher = 2 * min(stats.fisher_exact(counts, alternative=tail).pvalue for tail in ("less", "greater"))
    assert found["flag"]["p_value"] == pytest.approx(min(fisher, 1), rel=1e-6)
    # A column with gaps takes two tests, one of its values and one of its gaps.
    assert found["gaps"]["p_value"] == pytest.approx(min(2 * fisher, 1), rel=1e-6)


def test_the_p_value_of_many_labels_is_twice_pearsons(dataset):
    """The change is spread over all the labels, so the test of the single likeliest label finds less."""
    random = np.random.default_rng(5)
    in_a = np.arange(8000) < 3000
    label = 2 * random.integers(10, size=8000) + (random.random(8000) < 0.5 + 0.08 * in_a)
    (found,) = compare(PostedTable(dataset, {"label": label.astype(str)}), first_rows(3000))["columns"]
    pearson = stats.chi2_contingency(pd.crosstab(label, in_a)).pvalue
    assert found["p_value"] / pearson == pytest.approx(2)


@pytest.fixture(scope="module", params=["weather", "flights"])
def real_table(request, new_dataset):
    """Some rows of a real table, in their order of arrival."""
    table = nycflights(request.param)
    rows = np.sort(np.random.default_rng(6).choice(len(table), 3000, replace=False))
    return PostedTable(new_dataset(), table.take(rows), max_exemplars=300)


@pytest.mark.parametrize("rows_in_a", [1500, 30])
def test_random_parts_of_a_real_table_seldom_differ(real_table, rows_in_a):
    random = np.random.default_rng(7)
    alarms = 0
    for _ in range(TRIES):
        rows = random.choice(len(real_table.table), rows_in_a, replace=False)
        answer = compare(real_table, {"where": {"_row": {"in": rows.tolist()}}}, column="origin")
        assert answer["count_a"] == rows_in_a
        alarms += answer["joint"]["p_value"] < 0.05
    assert alarms <= 0.08 * TRIES


@pytest.mark.parametrize("month", [1, 7])
def test_a_few_rows_of_one_month_do_differ(new_dataset, real_table, month):
    """A test that never raised an alarm would pass the one above. A middle month needs the default's finer balls."""
    if month == 7:
        real_table = PostedTable(new_dataset(), real_table.table)
    rows = np.flatnonzero(real_table.select({"where": {"month": {"in": [month]}}}))
    rows = np.random.default_rng(8).choice(rows, 30, replace=False)
    assert compare(real_table, {"where": {"_row": {"in": rows.tolist()}}})["joint"]["p_value"] < 0.001
