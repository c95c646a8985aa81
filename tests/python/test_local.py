"""The functions that need no server, against the command line, NumPy and SciPy."""

import io
import pickle
import subprocess

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.stats
import sketchd
from real_tables import nycflights

pytestmark = pytest.mark.filterwarnings("ignore::sketchd.SketchdWarning")


def printed(binary, *arguments):
    output = subprocess.run([binary, *arguments, "--format", "parquet"], check=True, capture_output=True).stdout
    return pd.read_parquet(io.BytesIO(output))


def written(frame, path):
    frame.to_parquet(path)
    return path


KINDS = {
    "pandas": lambda frame, _: frame,
    "pandas on Arrow": lambda frame, _: pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": lambda frame, _: pl.from_pandas(frame),
    "lazy polars": lambda frame, _: pl.from_pandas(frame).lazy(),
    "arrow": lambda frame, _: pa.table(frame),
    "arrow stream": lambda frame, _: pa.table(frame).to_reader(1000),
    "arrow stream of views": lambda frame, _: pa.RecordBatchReader.from_stream(pl.from_pandas(frame)),
    "duckdb": lambda frame, _: duckdb.from_df(frame),
    "columns": lambda frame, _: dict(frame.items()),
    "path": written,
    "text path": lambda frame, path: str(written(frame, path)),
}


@pytest.fixture(scope="module")
def by_command(binary, tmp_path_factory):
    path = written(nycflights("weather").to_pandas(), tmp_path_factory.mktemp("weather") / "weather.parquet")
    return printed(binary, "sketch", path, "--rows", "100", "--cols", "3", "--max-exemplars", "300")


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_table_gives_the_sketch_of_the_command(kind, weather, by_command, tmp_path):
    result = sketchd.sketch(KINDS[kind](weather, tmp_path / "é t.parquet"), rows=100, cols=3, max_exemplars=300)
    pd.testing.assert_frame_equal(result.to_pandas().reset_index(drop=True), by_command)
    assert sorted(result.columns) == sorted(by_command.columns[3:])
    assert result.to_polars().to_arrow().equals(result.to_arrow().cast(result.to_polars().to_arrow().schema))


def test_a_table_of_many_batches_gives_the_sketch_of_one(weather, by_command, monkeypatch):
    monkeypatch.setattr("sketchd._local.BATCH_BYTES", 400_000)
    result = sketchd.sketch(weather, rows=100, cols=3, max_exemplars=300)
    assert result.rows.tolist() == by_command["_row"].tolist()


def test_every_row_is_within_the_radius_of_its_exemplar(weather):
    result = pickle.loads(pickle.dumps(sketchd.sketch(weather, rows=200, scale="standard")))
    units = result.fit["columns"]
    points = np.column_stack([weather[it["name"]].fillna(it["fill"]) / it["unit"] for it in units])
    assert 0 < np.linalg.norm(points - points[result.assignments], axis=1).max() <= result["max_radius"] + 1e-9
    exemplars, counts = np.unique(result.assignments, return_counts=True)
    assert (exemplars.tolist(), counts.tolist()) == (result.rows.tolist(), result.to_arrow()["_count"].to_pylist())


def test_more_rows_than_the_default_budget_can_be_asked_for(weather):
    assert 2000 < len(sketchd.sketch(weather, rows=4000)) <= 4000


@pytest.mark.parametrize("index", [None, "time_hour", ["origin", "hour"], "day"])
def test_rows_keep_their_index_and_it_is_no_measure(weather, index):
    frame = weather[weather.origin != "EWR"].head(3000)
    frame = frame.set_index(index) if index else frame
    result = sketchd.sketch(frame, rows=20)
    assert {it["name"] for it in result.fit["columns"]} == set(frame.select_dtypes("number"))
    back = result.to_pandas().drop(columns=["_row", "_count", "_radius"])
    pd.testing.assert_frame_equal(back, frame.iloc[result.rows], check_dtype=False)


def test_awkward_frames_are_read_and_left_as_they_were():
    frame = pd.DataFrame(
        {
            0: [1.5, np.nan, 3.0],
            "mixed": [1, "two", None],
            "kind": pd.Categorical(["a", "b", "a"]),
            "sparse": pd.arrays.SparseArray([0, 0, 7]),
            "nullable": pd.array([1, None, 3], dtype="Int8"),
            "complex": [1j, 2, 3],
        }
    )
    before = frame.copy()
    with pytest.warns(sketchd.SketchdWarning, match='"mixed"') as caught:
        table = sketchd.sketch(frame).to_arrow().to_pydict()
    assert caught[0].filename == __file__
    assert (table["0"], table["mixed"], table["sparse"]) == ([1.5, None, 3.0], ["1", "two", None], [0, 0, 7])
    assert (table["kind"], table["nullable"]) == (["a", "b", "a"], [1, None, 3])
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (np.array([[1.0, 2], [3, np.nan]]), {"x0": [1, 3], "x1": [2, None]}),
        (np.array([1, 5], dtype=">i4"), {"x0": [1, 5]}),
        (np.ma.array([[1, 2], [3, 4]], mask=[[0, 1], [0, 0]]), {"x0": [1, 3], "x1": [None, 4]}),
        (np.array([(1, "a"), (2, "b")], dtype=[("n", "i8"), ("s", "U1")]), {"n": [1, 2], "s": ["a", "b"]}),
        ([[1, "a"], [2, "b"]], {"x0": [1, 2], "x1": ["a", "b"]}),
        ([{"a": 1}, {"a": 2, "late": "x"}], {"a": [1, 2], "late": [None, "x"]}),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), {"a": [1], "a_2": [2]}),
        (pd.DataFrame({"n": [1, 2]}, index=[7, "b"]), {"n": [1, 2], "index": ["7", "b"]}),
        (pl.DataFrame({"n": pl.Series([1, 2], dtype=pl.Int128)}), {"n": [1, 2]}),
        (pl.DataFrame({"n": [1, 2], "o": pl.Series([1, "b"], dtype=pl.Object)}), {"n": [1, 2], "o": ["1", "b"]}),
        (pd.Series([1, 2], name="s"), {"s": [1, 2]}),
        (pd.DataFrame({"a": [1.0]}).head(0), {}),
    ],
)
def test_arrays_lists_and_series_are_tables(data, expected):
    assert sketchd.sketch(data).to_arrow().drop_columns(["_row", "_count", "_radius"]).to_pydict() == expected


def test_codes_scores_and_durations_are_no_measures_and_large_integers_keep_their_digits():
    frame = pd.DataFrame({"x": [0.0, 1, 5], "zip": pd.Categorical([10001, 94110, 10001])})
    frame["wait"] = pd.to_timedelta([1, 2, 3], unit="s")
    frame["id"] = pd.array([2**53 + 1, None, 7])
    with pytest.warns(sketchd.SketchdWarning, match='"wait" holds durations'):
        odd = sketchd.outliers(frame).to_pandas()
    assert odd.id[0] == 2**53 + 1
    again = sketchd.sketch(odd.astype({"zip": "category"}))
    assert [column["name"] for column in again.fit["columns"]] == ["x"]


def test_a_list_of_paths_is_one_table(tmp_path):
    for number in range(2):
        (tmp_path / f"{number}.csv").write_text(f"n\n{number}\n")
    assert sketchd.sketch(sorted(map(str, tmp_path.iterdir()))).to_pandas().n.tolist() == [0, 1]


def test_a_sample_is_that_of_the_command(binary, weather, tmp_path):
    expected = printed(binary, "sketch", written(weather, tmp_path / "t.parquet"), "--sample", "300", "--seed", "4")
    result = sketchd.sample(weather, 300, seed=4).to_pandas()
    pd.testing.assert_frame_equal(result.reset_index(drop=True), expected)


def test_the_wrong_wind_speed_is_the_oddest_row(weather):
    result = sketchd.outliers(weather, limit=5)
    first = result.to_pandas().iloc[0]
    assert first.name == weather.wind_speed.idxmax() == np.argmax(result.scores)
    assert first["_why"][0]["column"] == "wind_speed"
    assert (len(result), len(result.scores)) == (5, len(weather))


def test_a_comparison_has_scipys_distances(weather, tmp_path):
    winter, summer = weather[weather.month == 1], weather[weather.month == 7]
    winter.to_csv(tmp_path / "winter.csv", index=False, sep=";")
    for a in [winter, tmp_path / "winter.csv"]:
        result = sketchd.compare(a, pl.from_pandas(summer), column=["humid", "pressure"])
        assert (result["count_a"], result["count_b"]) == (len(winter), len(summer))
        assert result.joint["distance"] > 0.9
        for name, distance in result.to_pandas().set_index("name").distance.items():
            assert distance == pytest.approx(
                scipy.stats.ks_2samp(winter[name].dropna(), summer[name].dropna()).statistic
            )


def test_mistakes_are_named(weather, tmp_path):
    for call, error, words in [
        (lambda: sketchd.sketch(weather.head(9), column="tmp"), sketchd.SketchdError, "temp"),
        (lambda: sketchd.sketch(weather.head(9), scal="robust"), TypeError, "scale.*read="),
        (lambda: sketchd.sketch(tmp_path / "absent.csv"), sketchd.SketchdError, "absent.csv"),
        (lambda: sketchd.sketch(np.zeros((2, 2, 2))), ValueError, "3 dimensions"),
        (lambda: sketchd.sketch(None), TypeError, "not a table"),
        (lambda: sketchd.sketch(weather, retain={"rows": 5}), ValueError, "retain"),
    ]:
        with pytest.raises(error, match=words):
            call()
    assert sketchd._private._server().datasets() == []


def test_a_result_shows_text_as_text():
    assert "<b>" not in sketchd.sketch({"<b>": [1], "note": ["<b>"]})._repr_html_()
