"""Whether the screens use `kernels`, which takes half a second to import."""

import importlib
import threading
from contextlib import suppress
from typing import Any

# On this many cells, a call or two repay that.
LEAST_CELLS = 1 << 26

# None until a large matrix is met, and where Numba does not work.
kernels: Any = None
_lock, _was_tried = threading.Lock(), False


def load() -> None:
    global kernels, _was_tried
    with _lock:
        if not _was_tried:
            # The budget is charged by now, and NumPy gives the same answers, so nothing may fail.
            with suppress(Exception):
                kernels = importlib.import_module(".kernels", __package__)
            _was_tried = True
