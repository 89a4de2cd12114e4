"""The compiled products against the plain ones, and both against dense arithmetic."""

import numpy as np
import pytest
from scipy import sparse

from sitelake.analytics.numerics.sparse_products import lower_gram, quadratic_forms
from sitelake.etl.kernels import Kernel


def test_either_form_gives_the_dense_products(monkeypatch):
    random = np.random.default_rng(0)
    dense = random.random((90, 70)) * (random.random((90, 70)) < 0.06)
    dense[[0, -1]], dense[:, -1] = 0, 0
    symmetric, matrix, found = np.cov(random.random((70, 99))), sparse.csr_array(dense), []
    for patience_s in (np.inf, 0):
        monkeypatch.setattr(Kernel, "patience_s", patience_s)
        gram, forms = lower_gram(matrix), quadratic_forms(matrix, symmetric)
        np.testing.assert_allclose(gram, np.tril(dense.T @ dense), rtol=1e-13)
        assert forms == pytest.approx(np.diag(dense @ symmetric @ dense.T), rel=1e-6)
        found.append(np.append(gram, forms))
    np.testing.assert_array_equal(*found)
