"""`RowSketcher` and `ColSketcher`, by scikit-learn's own checks and against brute force."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from sketchd import ColSketcher, RowSketcher
from sklearn.datasets import load_wine
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

pytestmark = pytest.mark.filterwarnings("ignore::sketchd.SketchdWarning")


@pytest.mark.parametrize(
    "estimator", [RowSketcher(), RowSketcher(rows=3), ColSketcher(), ColSketcher(cols=1)], ids=repr
)
def test_scikit_learn_accepts_it(estimator):
    check_estimator(estimator, on_skip=None)


def test_rows_are_measured_from_real_exemplars(weather):
    table = weather[["temp", "humid", "pressure", "year"]].to_numpy()[:4000]
    fitted = RowSketcher(rows=40).fit(table)
    filled = np.where(np.isnan(table), np.nanmean(table, axis=0), table)
    points = filled / np.where(np.ptp(filled, axis=0) > 0, np.ptp(filled, axis=0), 1)
    distances = cdist(points, points[fitted.exemplar_indices_])
    np.testing.assert_allclose(fitted.transform(table), distances, atol=1e-6)
    np.testing.assert_allclose(distances[range(4000), fitted.predict(table)], distances.min(axis=1), atol=1e-9)
    np.testing.assert_array_equal(fitted.exemplars_, table[fitted.exemplar_indices_])
    assert distances[range(4000), fitted.labels_].max() <= fitted.radius_ + 1e-9
    assert len(fitted.counts_) <= 40 and fitted.counts_.sum() == 4000


def test_the_first_column_is_the_one_that_best_keeps_the_distances():
    wine = load_wine(as_frame=True).data
    points = ((wine - wine.min()) / (wine.max() - wine.min())).to_numpy()
    whole = pdist(points, "sqeuclidean")
    alone = [pdist(points[:, [at]], "sqeuclidean") for at in range(13)]
    cosines = [one @ whole / np.linalg.norm(one) / np.linalg.norm(whole) for one in alone]
    fitted = ColSketcher(cols=3).set_output(transform="pandas").fit(wine)
    assert (fitted.selected_[0], fitted.correlations_[0]) == (np.argmax(cosines), pytest.approx(max(cosines)))
    assert fitted.transform(wine).equals(wine.iloc[:, sorted(fitted.selected_)])


def test_both_work_in_a_pipeline_that_is_tuned_in_other_processes():
    wine, cultivar = load_wine(return_X_y=True, as_frame=True)
    pipeline = make_pipeline(ColSketcher(), RowSketcher(rows=20), LogisticRegression(max_iter=1000))
    search = GridSearchCV(pipeline, {"colsketcher__cols": [1, 6]}, cv=3, n_jobs=2).fit(wine, cultivar)
    assert search.best_params_ == {"colsketcher__cols": 6} and search.best_score_ > 0.85
