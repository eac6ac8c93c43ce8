"""From a formula or arrays to named numeric columns, each row encoded on its own."""

from .absorbed import Control
from .codes import MOST_HELD
from .design import Design, Realized
from .encoding.baselines import Baseline
from .encoding.encoder import Encoder
from .inputs import design_from_arrays, design_from_formula

__all__ = [
    "MOST_HELD",
    "Baseline",
    "Control",
    "Design",
    "Encoder",
    "Realized",
    "design_from_arrays",
    "design_from_formula",
]
