"""Names for array types."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

# The element types are loose on purpose: NumPy's stubs widen them in ordinary arithmetic.
Reals: TypeAlias = NDArray[Any]
Complexes: TypeAlias = NDArray[Any]
Integers: TypeAlias = NDArray[np.integer[Any]]


class NullAt(NamedTuple):
    """In a field's annotation: an array of whole numbers holds this value for None."""

    value: int
