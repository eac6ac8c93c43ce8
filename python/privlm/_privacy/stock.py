"""Random numbers that other threads draw ahead of need. Each is handed out once."""

import os
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future, wait

import numpy as np

from .._base.types import Floats

# These affect speed alone.
_BATCH, _MOST_AHEAD = 128, 2048


class Stock:
    """`draw` gives as many independent numbers as it is asked for."""

    def __init__(self, draw: Callable[[int], Floats], threads: Executor) -> None:
        self._draw, self._threads = draw, threads
        self._ready = np.zeros(0)
        self._orders: deque[Future[Floats]] = deque()
        self._largest = 0
        self._lock, self._process = threading.Lock(), os.getpid()

    def take(self, count: int) -> Floats:
        if os.getpid() != self._process:
            raise RuntimeError("A fork would repeat its parent's noise. Start a new call there.")
        with self._lock:
            return self._take(count)

    def stop(self) -> None:
        """Leave no thread at work, whose locks a forked process would inherit."""
        with self._lock:
            wait([order for order in self._orders if not order.cancel()])
            self._orders.clear()
            self._ready = np.zeros(0)

    def _take(self, count: int) -> Floats:
        # An analysis asks for ever larger matrices, so its largest foretells the next.
        self._largest = max(self._largest, count)
        wanted = count + min(self._largest, _MOST_AHEAD)
        while self._ready.size + _BATCH * len(self._orders) < wanted:
            self._orders.append(self._threads.submit(self._draw, _BATCH))
        lacking = -((self._ready.size - count) // _BATCH)
        fresh = [self._orders.popleft().result() for _ in range(lacking)]
        taken, self._ready = np.split(np.concatenate([self._ready, *fresh]), [count])
        return taken
