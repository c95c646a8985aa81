"""`sketchd.connect`, against pandas and a server that fails."""

import datetime
import re
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import requests
import sketchd
import yaml
from source_servers import free_port
from unreliable import unreliable

pytestmark = pytest.mark.filterwarnings("ignore::sketchd.SketchdWarning")


def fresh(url, **options):
    return sketchd.connect(url, **options).dataset(f"t{uuid.uuid4().hex}")


def stored(dataset):
    return dataset.select().rows().to_pandas().drop(columns=["_row", "_exemplar"])


def test_refusals_and_lost_answers_double_no_row(server, weather, capsys):
    with unreliable(server) as (url, script):
        script += ["busy", "pass", "lose", "lose", "busy", "pass", "lose"]
        dataset = fresh(url).create(max_exemplars=100)
        receipt = dataset.post(weather, batch_bytes=500_000, progress=True)
        assert not script and receipt.batches > 4
        assert (receipt.first_row, receipt.rows, receipt.total_rows) == (0, len(weather), len(weather))
        assert re.search(r"100%.*26\.1k", capsys.readouterr().err)
        pd.testing.assert_frame_equal(stored(dataset.at(receipt.version)), weather, check_dtype=False)
        assert [len(page) for page in dataset.select().pages(10_000)] == [10_000, 10_000, 6115]


def test_a_post_that_gave_up_says_how_to_resume(server):
    frame = pd.DataFrame({"n": range(1000)})
    with unreliable(server) as (url, script):
        script += ["pass", "lose"]
        dataset = fresh(url, retry_for=0)
        with pytest.raises(sketchd.Unreachable) as caught:
            dataset.post(frame, batch_bytes=800)
        (note,) = caught.value.__notes__
        assert "The first 100 rows are stored" in note
        dataset.post(frame, batch_bytes=800, key=re.search(r"key='(.*)'", note)[1])
        pd.testing.assert_frame_equal(stored(dataset), frame)


def test_a_deletion_whose_answer_was_lost_is_not_sent_again(server):
    with unreliable(server) as (url, script):
        dataset = fresh(url)
        dataset.post({"n": [1, 2, 3]})
        script += ["lose", "pass"]
        with pytest.raises(sketchd.Unreachable):
            dataset.select({"n": {"min": 3}}).delete()
        assert script == ["pass"]


def test_files_bytes_and_keys(server, tmp_path):
    dataset = fresh(server)
    (tmp_path / "-t.csv").write_text("a;b\n1;-999\n")
    for key in [None, None, "é once", "é once"]:
        dataset.post(tmp_path / "-t.csv", key=key, null=["-999"], header=True)
        dataset.post(b"a|b\n2|5\n", key=key, delimiter="pipe")
    assert stored(dataset).fillna(0).to_numpy().tolist() == [[1, 0], [2, 5]] * 3


def test_reads_agree_with_pandas_and_hold_their_version(server, weather):
    live = fresh(server).create(max_exemplars=200)
    live.post(weather)
    dataset = live.at()
    live.post(weather.head(500))
    july = datetime.datetime(2013, 7, 1, tzinfo=datetime.UTC)
    where = {"time_hour": {"min": pd.Timestamp(july)}, "temp": {"max": np.float64(60)}, "origin": {"in": {"JFK"}}}
    expected = weather[(weather.time_hour >= july) & (weather.temp <= 60) & (weather.origin == "JFK")]
    selection = dataset.select(where)
    assert selection.count() == len(expected)
    assert selection.rows(values=False).to_pandas()["_row"].tolist() == expected.index.tolist()
    assert selection.summary(column="humid").to_pandas()["mean"][0] == pytest.approx(expected.humid.mean())
    assert selection.sample(50).to_pandas()["_count"].sum() == pytest.approx(len(expected), rel=0.05)
    assert selection.sketch(10).to_pandas()["_count"].sum() == len(expected)
    assert selection.compare(dataset.select())["count_both"] == len(expected)

    gusts = weather.wind_gust.head(50).unique()
    assert dataset.select({"wind_gust": {"in": gusts}}).count() == weather.wind_gust.isin(gusts).sum()
    assert dataset.select({"pressure": {"max": np.inf}}).count() == weather.pressure.notna().sum()

    counts = dataset.bins("origin").to_pandas().set_index("origin")["_count"]
    assert counts.to_dict() == weather.origin.value_counts().to_dict()
    sketch = dataset.sketch(rows=20, cols=2)
    view = live.at(sketch.version)
    assignments = view.assignments().to_pandas()
    exemplar = sketch.to_pandas()["_row"][3]
    members = assignments[assignments["_exemplar"] == exemplar]["_row"].tolist()
    assert view.members(exemplar).to_pandas()["_row"].tolist() == members
    assert view.select(exemplars=np.array([exemplar])).count() == len(members)
    assert dataset.row(7)["temp"] == weather.temp[7]
    assert dataset.columns(2).to_pandas().name.tolist() == dataset.sketch(cols=2).columns
    assert len(dataset.distances(rows=20)) == len(sketch) * (len(sketch) - 1) / 2
    assert len(dataset.projection(rows=20)) == len(dataset.ordering(rows=20)) == len(sketch)
    assert dataset.summary(column="temp").to_pandas()["max"][0] == weather.temp.max()
    assert len(dataset.sample(40)) == 40
    odd = dataset.outliers(3).to_pandas()
    assert dataset.score(weather.iloc[odd["_row"]]).to_pandas()["_score"].tolist() == odd["_score"].tolist()


def test_a_datasets_life(start_server):
    with sketchd.connect(start_server()) as server:
        draft = server.dataset("draft")
        draft.advance("log", None, "2", {"n": [1, 2]})
        with pytest.raises(sketchd.Conflict) as caught:
            draft.advance("log", None, "2", {"n": [1, 2]})
        assert caught.value.problem["cursor"] == "2"
        draft.forget("log", "2")
        assert draft.configure(scale="robust").version == draft.describe()["version"]
        assert draft.refit().total_rows == 2
        live = draft.rename("live")
        assert [entry["name"] for entry in server.datasets()] == ["live"]
        assert (live.describe()["settings"]["scale"], live.describe()["sources"]) == ("robust", {})
        pinned = live.at()
        assert live.select({"n": {"min": 2}}).delete() == 1
        with pytest.raises(sketchd.Gone):
            pinned.sketch()
        assert server.inspect(b"a;b\n1;2\n")["rows"] == 1
        live.delete()
        with pytest.raises(sketchd.NotFound):
            live.describe()


def test_events_come_as_rows_do_and_end_with_the_dataset(server):
    dataset = fresh(server)
    dataset.post({"n": [1]})
    totals = (event["total_rows"] for event in dataset.events())
    with ThreadPoolExecutor() as pool:
        assert pool.submit(next, totals).result(60) == 1
        dataset.post({"n": [2, 3]})
        assert pool.submit(next, totals).result(60) == 3
        dataset.delete()
        assert isinstance(pool.submit(next, totals).exception(60), sketchd.NotFound)


def test_a_refusal_keeps_the_servers_words(server):
    dataset = fresh(server)
    dataset.post({"n": [1]})
    raw = requests.post(f"{server}/v1/datasets/{dataset.name}/rows", data="n\nabc\n", timeout=60).json()
    with pytest.raises(sketchd.SketchdError) as caught:
        dataset.post(b"n\nabc\n")
    assert (str(caught.value), caught.value.code, caught.value.status) == (raw["detail"], "bad_value", 422)
    assert caught.value.problem == raw


def test_tokens_are_sent_and_never_shown(start_server, tmp_path, monkeypatch):
    (tmp_path / "c.toml").write_text('[[tokens]]\ntoken = "right-horse-0123456789"\naccess = "write"\n')
    (tmp_path / "t.csv").write_text("n\n1\n")
    url = start_server("--config", tmp_path / "c.toml")
    away = f"http://127.0.0.1:{free_port()}"
    for name in ["http_proxy", "HTTP_PROXY"]:
        monkeypatch.setenv(name, away)
    monkeypatch.setenv("no_proxy", "")
    for data in [np.zeros((500_000, 4)), tmp_path / "t.csv"]:
        with pytest.raises(sketchd.Denied) as caught:
            fresh(url, token="wrong-horse").post(data)
        assert "horse" not in str(caught.value)
    monkeypatch.setenv("SKETCHD_TOKEN", "right-horse-0123456789\n")
    assert fresh(url).post({"n": [1]}).rows == fresh(url).post(tmp_path / "t.csv").rows == 1
    with pytest.raises(sketchd.Unreachable, match="refused"):
        sketchd.connect(away, retry_for=3600).datasets()
    with pytest.raises(ValueError, match=r"^(?!.*horse).*token"):
        sketchd.connect("http://user:horse@127.0.0.1:1")


def test_every_setting_of_the_api_has_its_type():
    schemas = yaml.safe_load((Path(__file__).parents[2] / "openapi.yaml").read_text())["components"]["schemas"]
    assert set(sketchd.Settings.__annotations__) == set(schemas["Settings"]["properties"])
