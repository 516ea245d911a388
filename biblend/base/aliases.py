"""Names for the types that every part uses."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Record = Any  # one element of a structured array, which compiled code passes as a single pointer
Records = Any

StopReason = Literal["gap", "accuracy", "time", "memory", "interrupt", "failure"]
