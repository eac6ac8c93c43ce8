"""Names shared by every layer."""

from typing import Final

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# The response is addressed like a predictor, so one routine regresses any column on others.
RESPONSE: Final = -1
# Columns that lie beside the response, where the model has them. None is a predictor.
OFFSET: Final = -2
WEIGHT: Final = -3
# Equal within a unit, and different between adjacent units. A block holds whole units.
UNIT: Final = -4
