"""Names shared by every layer."""

from typing import Final

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# The response is addressed like a predictor, so one routine regresses any column on others.
RESPONSE: Final = -1
