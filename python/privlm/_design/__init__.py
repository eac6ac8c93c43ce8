"""From a formula or arrays to named numeric columns, each row encoded on its own."""

from .design import Design, Realized
from .encoding.baselines import Baseline
from .encoding.encoder import Encoder
from .inputs import design_from_arrays, design_from_formula

__all__ = ["Baseline", "Design", "Encoder", "Realized", "design_from_arrays", "design_from_formula"]
