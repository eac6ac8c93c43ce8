"""Whether the screens use `kernels`, which takes half a second to import."""

import importlib
import threading
from contextlib import suppress
from typing import Any

from .threads import no_warnings

# On this many cells, a call or two repay that.
LEAST_CELLS = 1 << 26

# None until a large matrix is met, and where Numba does not work.
kernels: Any = None
# The first caller takes it for good. Others use NumPy meanwhile, so no thread or fork can hang.
_first = threading.Lock()


def load() -> None:
    global kernels
    if _first.acquire(blocking=False):
        # The budget is charged by now, and NumPy gives the same answers, so nothing may fail.
        with no_warnings, suppress(Exception):
            kernels = importlib.import_module(".kernels", __package__)
