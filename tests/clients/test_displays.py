"""Principal components and clustered orders, against NumPy and SciPy."""

import numpy as np
import pandas as pd
import pytest
import requests
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import pdist, squareform


def load(dataset, rows, width):
    """Posts a table with a category, and returns its exemplars' coordinates, their counts and their ids."""
    rng = np.random.default_rng(rows)
    frame = pd.DataFrame(rng.normal(size=(rows, 3)) @ rng.normal(size=(3, width)) + rng.normal(size=(rows, width)))
    frame = frame.add_prefix("x").assign(kind=rng.choice(["a", "b", "c"], rows, p=[0.7, 0.2, 0.1]))
    settings = {"max_exemplars": 30, "columns": {"kind": {"role": "category", "unit": 4}}}
    assert requests.put(dataset.url, json=settings, timeout=60).status_code == 201
    dataset.post(frame.to_csv(index=False))
    sketch = dataset.call("GET", "/sketch").json()
    data = pd.DataFrame(sketch["data"])
    points = pd.DataFrame({c["name"]: data[c["name"]] / c["unit"] for c in sketch["fit"]["columns"][:-1]})
    dummies = pd.get_dummies(data["kind"], prefix="kind", prefix_sep="=") / 4 / np.sqrt(2)
    return points.join(dummies), data["_count"].to_numpy(), data["_row"].to_numpy()


@pytest.mark.parametrize("width", [5, 60])
def test_components_are_those_of_the_repeated_rows(dataset, width):
    points, counts, ids = load(dataset, 400, width)
    repeated = points.to_numpy().repeat(counts, axis=0)
    _, singular, directions = np.linalg.svd(repeated - repeated.mean(axis=0), full_matrices=False)

    answer = dataset.call("GET", "/projection", params={"components": 3}).json()
    loadings, scores = pd.DataFrame(answer["loadings"]).set_index("name"), pd.DataFrame(answer["data"])
    assert list(scores["_row"]) == list(ids)
    for rank, component in enumerate(answer["components"]):
        direction = directions[rank] * np.sign(directions[rank][np.abs(directions[rank]).argmax()])
        assert component["variance"] == pytest.approx(singular[rank] ** 2 / 400)
        assert component["share"] == pytest.approx(singular[rank] ** 2 / (singular**2).sum())
        np.testing.assert_allclose(loadings.loc[points.columns, component["name"]], direction, atol=1e-9)
        np.testing.assert_allclose(scores[component["name"]], (points - repeated.mean(axis=0)) @ direction, atol=1e-9)


def test_all_the_scores_together_keep_the_distances(dataset):
    load(dataset, 300, 4)
    scores = pd.DataFrame(dataset.call("GET", "/projection", params={"components": 9}).json()["data"]).filter(like="pc")
    pairs = dataset.call("GET", "/distances").json()["data"]
    np.testing.assert_allclose(pdist(scores, "sqeuclidean"), [pair["squared_distance"] for pair in pairs])


def test_orders_are_scipys_average_linkage(dataset):
    points, counts, ids = load(dataset, 500, 6)
    answer = dataset.call("GET", "/ordering").json()
    rows = linkage(points, "average")
    np.testing.assert_allclose(answer["row_linkage"], rows)
    assert [row["_row"] for row in answer["data"]] == list(ids[leaves_list(rows)])

    profiles = points.drop(columns=["kind=b", "kind=c"]).rename(columns={"kind=a": "kind"})
    correlations = np.corrcoef(profiles.to_numpy().repeat(counts, axis=0), rowvar=False)
    columns = linkage(squareform(1 - correlations, checks=False), "average")
    np.testing.assert_allclose(answer["column_linkage"], columns)
    assert answer["columns"] == list(profiles.columns[leaves_list(columns)])


@pytest.mark.parametrize(("table", "exemplars"), [("x,y\n", 0), ("x,y\n1,2\n1,2\n", 1)])
def test_a_table_without_spread_has_finite_answers(dataset, table, exemplars):
    dataset.post(table)
    answer = dataset.call("GET", "/projection").json()
    assert [component["variance"] for component in answer["components"]] == [0, 0]
    assert [row["pc1"] for row in answer["data"]] == [0] * exemplars
    assert len(dataset.call("GET", "/ordering").json()["data"]) == exemplars
