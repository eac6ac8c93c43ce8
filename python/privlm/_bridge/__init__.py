"""The Python half of the R package: columns come in, and plain lists go out."""

from .calls import call
from .columns import Buffer

__all__ = ["Buffer", "call"]
