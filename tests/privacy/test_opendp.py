"""privlm beside other users of OpenDP, and under Ctrl-C."""

import gc
import threading

import numpy as np
import opendp.prelude as dp
import pytest
from opendp import _data
from privlm._privacy import noise


def draw_everything():
    source = noise.SecureNoise()
    draws = [source.gaussian(np.zeros(3)), source.laplace(np.zeros(300))]
    return draws, list(source.ranking(np.array([0.0, 1.0, 50.0])))


@pytest.mark.parametrize("contrib", [False, True])
def test_noise_neither_needs_nor_changes_the_users_features(contrib):
    draw_everything()
    noise._additive.cache_clear()
    noise._gumbel_max.cache_clear()
    (dp.enable_features if contrib else dp.disable_features)("contrib")
    draws, ranking = draw_everything()
    assert all(draw.all() for draw in draws)
    assert ranking[0] == 2
    assert ("contrib" in dp.GLOBAL_FEATURES) == contrib


def test_no_finalizer_runs_where_it_could_swallow_an_interrupt(monkeypatch):
    """Python raises an interrupt on the main thread alone, and drops one raised in a finalizer."""
    threads, free = set(), _data.object_free

    def watched(pointer):
        threads.add(threading.current_thread())
        free(pointer)

    gc.collect()
    monkeypatch.setattr(_data, "object_free", watched)
    draw_everything()
    gc.collect()
    assert threads
    assert threading.main_thread() not in threads
