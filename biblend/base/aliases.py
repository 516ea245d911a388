"""Names for the types that every part uses."""

from typing import Any, Literal

import numpy as np

Floats = np.ndarray[Any, np.dtype[np.float64]]
Ints = np.ndarray[Any, np.dtype[np.int64]]
Flags = np.ndarray[Any, np.dtype[np.bool_]]
Record = Any  # one element of a structured array, which compiled code passes as a single pointer
Records = Any

StopReason = Literal["gap", "accuracy", "time", "memory", "interrupt", "failure"]
