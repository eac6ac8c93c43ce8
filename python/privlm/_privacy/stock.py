"""Random numbers that idle cores draw ahead of need. Each is handed out once.

Batches keep their places in line, and only one that was never begun is replaced. A sampler's time
depends on what it draws, so taking whichever finished first would bias the noise.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, wait

import numpy as np

from .._base.cores import has_idle_core
from .._base.types import Floats

# These affect speed alone.
_BATCH, _FORESIGHT, _MOST_AHEAD = 128, 6, 2048


class Stock:
    """`draw` gives as many independent numbers as it is asked for.

    It runs on the `idle` threads, and on `urgent` while the taker waits.
    """

    def __init__(self, draw: Callable[[int], Floats], idle: Executor, urgent: Executor) -> None:
        self._draw, self._idle, self._urgent = draw, idle, urgent
        self._ready = np.zeros(0)
        self._orders: list[Future[Floats]] = []  # An order that found no idle core gives nothing.
        self._largest = 0
        self._lock, self._process = threading.Lock(), os.getpid()

    def take(self, count: int) -> Floats:
        if os.getpid() != self._process:
            raise RuntimeError("A fork would repeat its parent's noise. Start a new call there.")
        with self._lock:
            return self._take(count)

    def stop(self) -> None:
        """Leave no thread at work, whose locks a forked process would inherit."""
        if os.getpid() != self._process:
            return  # A fork has none of those threads, and would wait for them forever.
        with self._lock:
            wait([order for order in self._orders if not order.cancel()])
            self._orders.clear()
            self._ready = np.zeros(0)

    def _take(self, count: int) -> Floats:
        # An analysis asks for ever larger matrices, so its largest foretells the next few.
        self._largest = max(self._largest, count)
        ahead = min(_FORESIGHT * self._largest, _MOST_AHEAD) if has_idle_core() else 0
        self._order(count + ahead)
        orders, due = self._orders, max(-((self._ready.size - count) // _BATCH), 0)
        for place in reversed(range(due)):  # The idle threads work from the other end.
            if orders[place].cancel() or not orders[place].result().size:
                orders[place] = self._urgent.submit(self._draw, _BATCH)
                orders[place].result()
        fresh, self._orders = [order.result() for order in orders[:due]], orders[due:]
        taken, self._ready = np.split(np.concatenate([self._ready, *fresh]), [count])
        return taken

    def _order(self, wanted: int) -> None:
        for place, order in enumerate(self._orders):
            if order.done() and (order.cancelled() or not order.result().size):
                self._orders[place] = self._idle.submit(self._draw_if_idle)
        while self._ready.size + _BATCH * len(self._orders) < wanted:
            self._orders.append(self._idle.submit(self._draw_if_idle))

    def _draw_if_idle(self) -> Floats:
        return self._draw(_BATCH) if has_idle_core() else np.zeros(0)
