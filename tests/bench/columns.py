"""ColSketcher on a table the shape of the paper's gene expression data, beside the same closed form in NumPy."""

from typing import Any

import numpy as np

from . import tables
from .report import await_rest, compare, median_time
from .service import serve
from .tables import Matrix

WANTED = 40


def closed_form(values: Matrix, wanted: int) -> tuple[list[int], float]:
    """Greedy selection for more columns than rows, with every product left to BLAS."""
    z = values - values.mean(0)
    z /= np.ptp(values, axis=0)
    rows, squares = len(z), z * z
    second = squares.sum(0)
    diagonal = rows * np.einsum("ij,ij->j", squares, squares) + 3 * second**2
    total = rows * (squares.sum(1) @ squares) + second * second.sum() + 2 * np.einsum("ij,ij->j", z @ z.T @ z, z)
    norm = np.sqrt(total.sum())

    chosen: list[int] = []
    with_each, with_total, with_itself, correlation = np.zeros(z.shape[1]), 0.0, 0.0, 0.0
    while len(chosen) < wanted:
        scores = (with_total + total) / np.sqrt(with_itself + 2 * with_each + diagonal) / norm
        scores[chosen] = -1
        best = int(scores.argmax())
        chosen.append(best)
        correlation, with_total = scores[best], with_total + total[best]
        with_itself += 2 * with_each[best] + diagonal[best]
        column = z[:, best].copy()
        with_each += rows * (column**2 @ squares) + second[best] * second + 2 * (column @ z) ** 2
    return chosen, correlation


def run() -> None:
    values = tables.mixture(801, 20_531, 5, seed=1)
    expected, correlation = closed_form(values, WANTED)

    def check(selection: Any) -> None:
        assert [column["name"] for column in selection["selected"]] == [f"x{at}" for at in expected]
        assert abs(selection["correlation"] - correlation) < 1e-9

    def same(answer: tuple[list[int], float]) -> None:
        assert answer[0] == expected

    theirs = median_time(lambda: closed_form(values, WANTED), same)
    with serve() as service:
        dataset = service.dataset()
        dataset.post(tables.arrow(values))
        await_rest()
        # The server remembers no selection, so each request does all the work.
        ours = median_time(lambda: dataset.get(f"/columns?cols={WANTED}"), check)
    compare("ColSketcher, 801 x 20,531 to 40", ours, "NumPy", theirs)
