from collections import Counter

import numpy as np
import pytest
from privlm._data import split
from scipy import stats


@pytest.mark.parametrize("limit", [10**9, 0])
def test_every_partition_is_equally_likely(limit, monkeypatch):
    monkeypatch.setattr(split, "_BLOCK", 2)
    monkeypatch.setattr(split, "_HYPERGEOMETRIC_LIMIT", limit)
    seen = Counter(
        split.Partition(5, [2, 2, 1], seed).stretch(0, 5).labels().tobytes() for seed in range(1500)
    )
    assert len(seen) == 30
    assert stats.chisquare(list(seen.values())).pvalue > 0.001


def test_small_pieces_beside_a_large_one_fall_anywhere_alike(monkeypatch):
    monkeypatch.setattr(split, "_BLOCK", 8)
    seen = Counter(
        split.Partition(8, [1, 6, 1], seed).stretch(0, 8).labels().tobytes() for seed in range(1500)
    )
    assert {tuple(sorted(labels)) for labels in seen} == {(0, *[1] * 6, 2)}
    assert len(seen) == 56
    assert stats.chisquare(list(seen.values())).pvalue > 0.001


def test_every_stretch_agrees_with_the_whole(monkeypatch):
    monkeypatch.setattr(split, "_BLOCK", 4)
    partition = split.Partition(11, [5, 0, 6], seed=1)
    whole = partition.stretch(0, 11).labels()
    for start in range(12):
        for stop in range(start, 12):
            stretch = partition.stretch(start, stop)
            np.testing.assert_array_equal(stretch.labels(), whole[start:stop])
            assert stretch.sizes().tolist() == np.bincount(whole[start:stop], minlength=3).tolist()


def test_a_billion_rows_need_no_array_of_that_size():
    n = 10**9 + 200_000
    sizes = [n // 4, n - n // 4]
    assert split.Partition(n, sizes, seed=0).stretch(0, n).sizes().tolist() == sizes


def test_sizes_must_add_up():
    with pytest.raises(ValueError, match="do not partition"):
        split.Partition(5, [2, 2], seed=0)
