"""Noise that is drawn ahead: used once, added as OpenDP adds it, and not left running."""

import contextlib
import itertools
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import privlm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from privacy.examples import arrays
from privlm._base import cores
from privlm._privacy import noise
from privlm._privacy.stock import Stock

STEP = Fraction(2) ** noise.GRID_EXPONENT


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(cores, "thread_limit", lambda: 2)


@given(st.lists(st.tuples(st.none() | st.integers(0, 700), st.booleans()), max_size=12))
def test_no_number_is_handed_out_twice(requests):
    numbers, lock, taken = itertools.count(), threading.Lock(), []

    def draw(size):
        with lock:
            return np.fromiter(numbers, float, size)

    with ThreadPoolExecutor(3) as idle, ThreadPoolExecutor(1) as urgent:
        stock = Stock(draw, idle, urgent)
        for count, is_reading in requests:
            with cores.using_all_cores() if is_reading else contextlib.nullcontext():
                if count is None:
                    stock.stop()
                else:
                    taken += stock.take(count).tolist()
    assert len(set(taken)) == len(taken) == sum(count or 0 for count, _ in requests)


def test_a_slow_batch_is_not_passed_over(two_cores):
    """Passing it over would favour the values that are quick to draw."""
    free, begun, batches = threading.Event(), threading.Event(), itertools.count()

    def draw(size):
        if (batch := next(batches)) == 1:
            begun.set()
            time.sleep(0.2)
        return np.full(size, batch)

    with ThreadPoolExecutor(1) as idle, ThreadPoolExecutor(1) as urgent:
        stock = Stock(draw, idle, urgent)
        idle.submit(free.wait, 10)
        stock.take(128)
        free.set()
        assert begun.wait(10)
        assert stock.take(1000)[0] == 1


@pytest.mark.parametrize(("threads", "is_reading"), [(1, False), (2, True), (2, False)])
def test_only_an_idle_core_draws_ahead(threads, is_reading, monkeypatch):
    monkeypatch.setattr(cores, "thread_limit", lambda: threads)
    drawn = []
    with (
        cores.using_all_cores() if is_reading else contextlib.nullcontext(),
        ThreadPoolExecutor(1) as idle,
        ThreadPoolExecutor(1) as urgent,
    ):
        Stock(lambda size: drawn.append(size) or np.ones(size), idle, urgent).take(256)
    assert (sum(drawn) > 256) == (threads > 1 and not is_reading)


def test_nor_to_two_threads_at_once():
    def draw(size):
        time.sleep(0.001)  # Lets another taker in midway.
        return np.random.default_rng(next(seeds)).random(size)

    seeds = itertools.count()
    with ThreadPoolExecutor(2) as drawing, ThreadPoolExecutor(4) as taking:
        taken = np.concatenate(list(taking.map(Stock(draw, drawing, drawing).take, [50] * 200)))
    assert np.unique(taken).size == 10_000


def test_nor_to_a_forked_process(monkeypatch):
    source = noise.SecureNoise()
    monkeypatch.setattr(os, "getpid", lambda: -1)
    with pytest.raises(RuntimeError, match="repeat its parent's noise"):
        source.gaussian(np.zeros(1))


def test_a_forked_process_waits_for_no_thread_of_its_parent(monkeypatch):
    begun, is_over = threading.Event(), threading.Event()

    def draw(count):
        begun.set()
        is_over.wait(5)
        return np.zeros(count)

    with ThreadPoolExecutor(1) as pool:
        stock = Stock(draw, pool, pool)
        stock._orders.append(order := pool.submit(draw, 1))
        begun.wait()
        monkeypatch.setattr(os, "getpid", lambda: -1)
        stock.stop()
        assert not order.done()
        is_over.set()


@given(
    st.floats(allow_nan=False, allow_infinity=False) | st.floats(-9000, 9000),
    st.integers(-(2**46), 2**46),
)
def test_a_sum_is_the_float_nearest_to_the_exact_one_on_the_grid(value, steps):
    with np.errstate(all="raise"):
        (found,) = noise._added(np.array([value]), np.array([float(steps * STEP)]))
    assert found == float((round(Fraction(value) / STEP) + steps) * STEP)


def test_a_zero_has_no_sign():
    assert not np.signbit(noise._added(np.array([-0.0, -1e-20]), np.array([-0.0, -0.0]))).any()


def test_opendp_draws_on_that_grid():
    draws = noise.SecureNoise().gaussian(np.zeros(300)) / float(STEP)
    assert (draws % 1 == 0).all()
    assert (draws % 2 == 1).any()


@pytest.mark.parametrize("fails", [False, True])
def test_nothing_is_drawn_once_a_call_has_ended(fails, two_cores, monkeypatch):
    ended, draw = [], noise._about_zero

    def slowly(kind, size):
        time.sleep(0.02)
        found = draw(kind, size)
        ended.append(time.monotonic())
        return found

    def broken(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(noise, "_about_zero", slowly)
    if fails:
        monkeypatch.setattr(noise, "_pick", broken)
    with pytest.raises(KeyboardInterrupt) if fails else contextlib.nullcontext():
        privlm.LinearModel(*arrays()).fit(4)
    returned = time.monotonic()
    time.sleep(0.1)
    assert max(ended) < returned
