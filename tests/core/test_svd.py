"""The decomposition survives a failure of LAPACK's fast routine."""

import numpy as np
import pytest

from lodestone.core.svd import thin_svd


def test_a_failure_to_converge_falls_back(monkeypatch):
    def fail(*_, **__):
        raise np.linalg.LinAlgError("SVD did not converge")

    monkeypatch.setattr(np.linalg, "svd", fail)
    matrix = np.array([[0.0, 3.0], [-4.0, 0.0], [0.0, 0.0]])
    left, singular, right = thin_svd(matrix)
    assert singular == pytest.approx([4, 3])
    assert left * singular @ right == pytest.approx(matrix)
    with pytest.raises(np.linalg.LinAlgError):
        thin_svd(matrix * np.nan)
