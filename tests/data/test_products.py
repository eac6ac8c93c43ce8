"""A row's product is right, and has the same bits wherever the row lies."""

import numpy as np
import pytest
from privlm._data import products
from privlm._data.threads import reading

RUNS = [(start, 2000 - start % 3) for start in range(9)] + [(5, 6), (3, 5), (7, 500), (1, 769)]


@pytest.fixture(params=["tiles", "uneven tiles"])
def _blas(request, monkeypatch):
    def uneven(rows, transposed):
        result = transposed @ rows.T
        result[:, -1:] *= 1 + 2.0**-52
        return result

    if request.param == "uneven tiles":
        monkeypatch.setattr(products, "_by_tiles", uneven)
    products._tiles_are_even.cache_clear()
    with reading():
        yield
    products._tiles_are_even.cache_clear()


@pytest.mark.usefixtures("_blas")
@pytest.mark.parametrize("shape", [(0,), (3,), (21,), (0, 2), (4, 0), (5, 5), (21, 2), (70, 70)])
def test_products_do_not_depend_on_position(shape):
    rng = np.random.default_rng(0)
    rows, matrix = rng.normal(size=(2000, shape[0])), rng.normal(size=shape)
    whole, squares = products.product(rows, matrix), products.row_squares(rows)
    np.testing.assert_allclose(whole, rows @ matrix, atol=1e-12)
    np.testing.assert_allclose(squares, (rows**2).sum(axis=1))
    for start, stop in [*RUNS, (0, 0)]:
        run = np.array(rows[start:stop], order="CF"[start % 2])
        assert np.array_equal(products.product(run, matrix), whole[start:stop])
        assert np.array_equal(products.row_squares(run), squares[start:stop])
