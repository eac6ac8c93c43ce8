import numpy as np
import pytest
from privlm._queries.counting import counter


@pytest.mark.parametrize("n", [10, 10**6])
@pytest.mark.parametrize(
    "edges",
    [[9.0], [0.0, 1.0], [1.0, 1.0001, 2.0], [1.0, np.inf], 0.37 * 2 ** np.arange(-40, 60, 1 / 32)],
)
def test_counts_are_exact_at_beside_and_beyond_every_edge(edges, n):
    edges = np.array(edges)
    odd = [0.0, -0.0, 5e-324, 1e308, np.inf, np.nan, -np.nan]
    near = [edges, np.nextafter(edges, 0), np.nextafter(edges, np.inf)]
    sizes = np.concatenate([*near, odd, np.random.default_rng(0).lognormal(0, 20, 1000)])
    expected = [np.count_nonzero(~(sizes < edge)) for edge in edges]
    assert counter(edges, n)(sizes).tolist() == expected
    assert not counter(edges, n)(np.empty(0)).any()
