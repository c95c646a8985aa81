"""Selections, bins and boxplots worked out in NumPy, to set beside the server's."""

import json
import math
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
BOXPLOT = ["lower_whisker", "q1", "median", "q3", "upper_whisker"]


def read(dataset, method, route, body=None, **parameters):
    """An answer's fields and its table. Arrow keeps the infinities and the types."""
    answer = dataset.call(method, route, json=body, params={"format": "arrow", **parameters})
    table = pa.ipc.open_stream(answer.content).read_all()
    return json.loads(table.schema.metadata[b"sketchd"]), table


class Column:
    """Times are in microseconds, and text is its place among the column's values."""

    def __init__(self, array):
        self.type = array.type
        self.is_time = pa.types.is_temporal(array.type)
        self.missing = array.is_null(nan_is_null=True).to_numpy()
        if self.is_time:
            array = array.cast(pa.timestamp("us", getattr(array.type, "tz", None))).cast(pa.int64())
        elif pa.types.is_string(array.type):
            self.texts = pc.unique(array).drop_null()
            array = pc.index_in(array, self.texts)
        if not pa.types.is_floating(array.type):
            array = array.cast(pa.int64())
        self.values = array.fill_null(0).to_numpy()

    def key(self, value):
        """What a value in JSON is among `values`."""
        if pa.types.is_string(self.type):
            return self.texts.index(value).as_py()
        if self.is_time and isinstance(value, str):
            time = datetime.fromisoformat(value)
            time = time.replace(tzinfo=time.tzinfo or ZoneInfo(getattr(self.type, "tz", None) or "UTC"))
            return (time - EPOCH) // timedelta(microseconds=1)
        return round(value * 10**6) if self.is_time else value

    # NumPy compares integers with a float by rounding them, and with a Python integer exactly.
    def at_least(self, value):
        return self.values >= (math.ceil if self.values.dtype == np.int64 else float)(self.key(value))

    def at_most(self, value):
        return self.values <= (math.floor if self.values.dtype == np.int64 else float)(self.key(value))

    def equals(self, value):
        return self.missing if value is None else self.at_least(value) & self.at_most(value) & ~self.missing

    def meets(self, condition):
        if "missing" in condition:
            return self.missing == condition["missing"]
        meets = np.ones(len(self.values), bool)
        if "min" in condition:
            meets &= self.at_least(condition["min"]) & ~self.missing
        if "max" in condition:
            meets &= self.at_most(condition["max"]) & ~self.missing
        if "in" in condition:
            meets &= np.any([self.equals(value) for value in condition["in"]], axis=0)
        for value in condition.get("not_in", []):
            meets &= ~self.equals(value)
        return meets | (self.missing & condition.get("or_missing", False))

    def bins(self, axis):
        """Each row's `_bin:NAME` under an axis as it was reported, with -2 for null."""
        if "edges" in axis:
            *lower_edges, last = axis["edges"]
            bins = sum(map(self.at_least, lower_edges), ~self.at_most(last) - 1)
        else:
            places = {self.key(value): place for place, value in enumerate(axis["values"])}
            distinct, of_row = np.unique(self.values, return_inverse=True)
            bins = np.array([places.get(value, len(places)) for value in distinct.tolist()], int)[of_row]
        return np.where(self.missing, -2, bins)

    def number(self, value):
        return self.key(value) / 1e6 if self.is_time else value

    def numbers(self):
        """As a summary has them: times in seconds, and NaN where missing."""
        return np.where(self.missing, np.nan, self.values / 1e6 if self.is_time else self.values)


def inside(points, x, y):
    """The even-odd rule, as in Franklin's PNPOLY."""
    odd = np.zeros(len(x), bool)
    with np.errstate(all="ignore"):
        for (x0, y0), (x1, y1) in zip(points, [*points[1:], points[0]], strict=True):
            odd ^= ((y0 > y) != (y1 > y)) & (x < (x1 - x0) * (y - y0) / (y1 - y0) + x0)
    return odd & np.isfinite(x) & np.isfinite(y)


class PostedTable:
    """A dataset, and the rows that were posted to it."""

    def __init__(self, dataset, *tables, **settings):
        self.dataset = dataset
        self.weight = settings.get("weight")
        self.table = pa.table({})
        dataset.create(settings)
        for table in tables:
            self.post(table)

    def post(self, table):
        table = pa.table(table)
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)
        version = self.dataset.post(sink.getvalue().to_pybytes())["version"]
        self.table = pa.concat_tables([self.table, table], promote_options="permissive")
        self.columns = {}
        return version

    def column(self, name, version=None):
        if name == "_exemplar":
            return Column(read(self.dataset, "GET", "/assignments", version=version)[1]["_exemplar"])
        if name not in self.columns:
            array = pa.chunked_array([np.arange(len(self.table))]) if name == "_row" else self.table[name]
            self.columns[name] = Column(array)
        return self.columns[name]

    def weights(self):
        return self.column(self.weight).values if self.weight else np.ones(len(self.table))

    def select(self, selection):
        selected = np.ones(len(self.table), bool)
        for name, condition in selection.get("where", {}).items():
            selected &= self.column(name).meets(condition)
        if "exemplars" in selection:
            selected &= np.isin(self.column("_exemplar", selection.get("version")).values, selection["exemplars"])
        if polygon := selection.get("polygon"):
            x, y = self.column(polygon["x"]), self.column(polygon["y"])
            points = [(x.number(at), y.number(up)) for at, up in polygon["points"]]
            selected &= inside(np.array(points, float), x.numbers(), y.numbers())
        return selected

    def bins(self, *by, within=True, **body):
        """Checks every cell of an answer, and returns its axes. `within` is the rows that the version has."""
        fields, cells = read(self.dataset, "POST", "/bins", {"by": by, **body})
        selected = self.select(body) & within
        assert math.isclose(fields["count"], self.weights()[selected].sum(), rel_tol=1e-9)
        assert [axis["column"] for axis in fields["by"]] == [axis["column"] for axis in by]
        names = [f"_bin:{axis['column']}" for axis in by]
        self.check_cells(cells, names, fields["by"], body.get("stats", []), selected, fields["version"])
        for name, axis in zip(names, fields["by"], strict=True):
            self.check_marks(cells[name], Column(cells[axis["column"]]), axis)
        return fields["by"]

    def check_cells(self, cells, names, axes, stats, selected, version):
        expected, answered = np.zeros(len(selected), int), np.zeros(len(cells), int)
        for name, axis in zip(names, axes, strict=True):
            expected = expected * 2**20 + self.column(axis["column"], version).bins(axis) + 2
            answered = answered * 2**20 + cells[name].fill_null(-2).to_numpy() + 2
        cells = cells.take(np.argsort(answered))
        occupied, cell_of_row = np.unique(expected[selected], return_inverse=True)
        weights = self.weights()[selected]
        np.testing.assert_array_equal(np.sort(answered), occupied, "the cells that are not empty")
        np.testing.assert_allclose(cells["_count"], np.bincount(cell_of_row, weights), rtol=1e-9)
        for name in stats:
            self.check_stats(cells, name, selected, cell_of_row)

    def check_stats(self, cells, name, selected, cell_of_row):
        column = self.column(name)
        present = ~column.missing[selected]
        values, cell_of_row = column.values[selected][present], cell_of_row[present]
        has_any = np.bincount(cell_of_row, minlength=len(cells)) > 0
        for figure, extreme in (("_min", np.minimum), ("_max", np.maximum)):
            expected = np.zeros(len(cells), values.dtype)
            expected[cell_of_row] = values
            extreme.at(expected, cell_of_row, values)
            answered = Column(cells[f"{figure}:{name}"])
            np.testing.assert_array_equal(answered.missing, ~has_any, figure)
            np.testing.assert_array_equal(answered.values[has_any], expected[has_any], figure)
        # A mean is that of the finite values, as in a summary.
        numbers = column.numbers()[selected][present]
        weights = self.weights()[selected][present] * np.isfinite(numbers)
        with np.errstate(invalid="ignore"):
            shares = weights / np.bincount(cell_of_row, weights)[cell_of_row]
        means = np.bincount(cell_of_row, shares * np.nan_to_num(numbers), len(cells))
        answered = Column(cells[f"_mean:{name}"]).numbers()
        np.testing.assert_allclose(answered, np.where(has_any, means, np.nan), rtol=1e-9, atol=1e-9, err_msg="_mean")

    @staticmethod
    def check_marks(bins, marks, axis):
        """`NAME` is a bin's lower edge or its value, and null where there is neither."""
        listed = axis["edges"][:-1] if "edges" in axis else axis["values"]
        for place, row in zip(*np.unique(bins.fill_null(-2).to_numpy(), return_index=True), strict=True):
            if 0 <= place < len(listed):
                assert not marks.missing[row] and marks.values[row].item() == marks.key(listed[place]), (axis, place)
            elif place < 0 or "values" in axis:
                assert marks.missing[row], (axis, place)

    def boxplots(self, selection=None, within=True, **parameters):
        """Checks a summary's exact figures, and returns its rows."""
        route = ("GET", "/summary") if selection is None else ("POST", "/brush/summary")
        rows = read(self.dataset, *route, selection, quantiles="true", **parameters)[1].to_pylist()
        selected = self.select(selection or {}) & within
        by = parameters.get("by")
        seen = {}
        for row in rows:
            value = row["group"].isoformat() if by and hasattr(row["group"], "isoformat") else row.get("group")
            group = selected & (self.column(by).equals(value) if by else True)
            seen[row["column"]] = seen.get(row["column"], 0) + group.sum()
            values, weights = self.column(row["column"]).numbers()[group], self.weights()[group]
            finite = np.isfinite(values)
            expected = boxplot(values[finite], weights[finite] if self.weight else None)
            assert [row[figure] for figure in ["min", *BOXPLOT, "max"]] == expected, (row, expected)
            assert (row["count"], row["missing"]) == (finite.sum(), (~finite).sum()), row
        assert all(count == selected.sum() for count in seen.values()), "the groups leave rows out"
        return rows


def boxplot(values, weights):
    """The minimum, the figures of `BOXPLOT` and the maximum."""
    if not len(values):
        return [None] * 7
    q1, median, q3 = np.quantile(values, [0.25, 0.5, 0.75], method="inverted_cdf", weights=weights).tolist()
    fenced = values[(values >= q1 - 1.5 * (q3 - q1)) & (values <= q3 + 1.5 * (q3 - q1))]
    return [values.min(), fenced.min(), q1, median, q3, fenced.max(), values.max()]
